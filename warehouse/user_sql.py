"""Running a user's own SQL, which may read the warehouse and change nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from schemas.errors import InputRefusedError
from schemas.home import Home
from warehouse.connection import is_damage
from warehouse.published import open_published


@contextmanager
def run_user_sql(home: Home, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yields the result, ready to be fetched."""
    with open_published(home) as warehouse:
        # Even on a read-only database, COPY could write over files.
        warehouse.execute(
            "SET TimeZone = 'Asia/Jakarta'; SET enable_external_access = false; "
            "SET lock_configuration = true"
        )
        try:
            statements = warehouse.connection.extract_statements(sql)
            if not statements or not all(map(_is_query, statements)):
                raise InputRefusedError(
                    "Only queries are allowed: the warehouse is read-only here. Write a SELECT, "
                    "and use `emas export` to save its result."
                )
            yield warehouse.connection.execute(sql)
        except duckdb.Error as error:
            if is_damage(error):
                raise
            raise InputRefusedError(
                f'{error}\nList the views with `emas sql "SHOW TABLES"`.'
            ) from None


def _is_query(statement: duckdb.Statement) -> bool:
    if statement.type != duckdb.StatementType.MULTI:
        return statement.type == duckdb.StatementType.SELECT
    # Anything that holds a PIVOT has this type. Only a query can stand inside FROM.
    try:
        duckdb.extract_statements(f"FROM ({statement.query.strip().rstrip(';')}\n)")
    except duckdb.ParserException:
        return False
    return True
