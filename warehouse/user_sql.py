"""Running a user's own SQL, which may read the warehouse and change nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from schemas.errors import InputRefusedError
from schemas.home import Home
from warehouse.reader import open_published

# PIVOT is run as a CREATE of a temporary type; the read-only file refuses any other CREATE.
_HARMLESS = (duckdb.StatementType.SELECT, duckdb.StatementType.CREATE)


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
            kinds = [statement.type for statement in warehouse.connection.extract_statements(sql)]
            if (
                not kinds
                or kinds[-1] != _HARMLESS[0]
                or any(kind not in _HARMLESS for kind in kinds)
            ):
                raise InputRefusedError(
                    "Only queries are allowed: the warehouse is read-only here. Write a SELECT, "
                    "and use `emas export` to save its result."
                )
            yield warehouse.connection.execute(sql)
        except duckdb.IOException:
            raise
        except duckdb.Error as error:
            raise InputRefusedError(
                f'{error}\nList the views with `emas sql "SHOW TABLES"`.'
            ) from None
