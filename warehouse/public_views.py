"""Creates the views and their descriptions in the warehouse, and stores the catalogue.

Each topic is a file `views/NN_topic.sql`, run in name order, which must stay within what DuckDB
1.4 understands. `NN_topic.toml` describes its public views, as SQL comments and as the tables of
docs/warehouse.md.
"""

import hashlib
import tomllib
from pathlib import Path

from schemas.series import Catalogue
from warehouse.connection import Warehouse, quote
from warehouse.format import MIGRATIONS

_FOLDER = Path(__file__).parent / "views"
_TOPICS = sorted(_FOLDER.glob("[0-9][0-9]_*.sql"))


def update_views_and_catalogue(warehouse: Warehouse, catalogue: Catalogue) -> None:
    with warehouse.transaction():
        if not has_current_views(warehouse):
            create_views(warehouse)
        # A series that is no longer declared keeps its row, as it keeps its observations.
        warehouse.execute("DELETE FROM store.series WHERE series IN ?", [list(catalogue)])
        # `Warehouse.append` needs pandas, which would slow the start of every command that writes.
        rows = [
            (spec.id, spec.title, spec.unit, spec.calendar, spec.stale_after_days, [*spec.sources])
            for spec in catalogue.values()
        ]
        warehouse.execute(
            "INSERT INTO store.series (series, title, unit, calendar, stale_after_days, sources) "
            f"SELECT {', '.join(['unnest(?)'] * len(rows[0]))}",
            [list(column) for column in zip(*rows, strict=True)],
        )


def create_views(warehouse: Warehouse) -> None:
    common = tomllib.loads((_FOLDER / "columns.toml").read_text("utf-8"))
    for topic in _TOPICS:
        warehouse.execute(topic.read_text("utf-8"))
    for descriptions in sorted(_FOLDER.glob("[0-9][0-9]_*.toml")):
        views = tomllib.loads(descriptions.read_text("utf-8"))["views"]
        for view, entry in views.items():
            # `like` names a view whose columns mean the same.
            columns = views[entry.get("like", view)].get("columns", {})
            _describe_view(warehouse, view, entry["about"], common | columns)
    warehouse.execute(f"COMMENT ON TABLE store.format IS {quote(_digest_views())}")


def has_current_views(warehouse: Warehouse) -> bool:
    """Whether this release created the views. They can change without a new format."""
    digest: str | None = warehouse.value(
        "SELECT comment FROM duckdb_tables() WHERE schema_name = 'store' AND table_name = 'format'"
    )
    return digest == _digest_views()


def _digest_views() -> str:
    # A migration counts too, since a view keeps the columns that its table had at first.
    files = [*_TOPICS, *sorted(_FOLDER.glob("*.toml")), *MIGRATIONS]
    return hashlib.sha256("".join(f.read_text("utf-8") for f in files).encode()).hexdigest()


def _describe_view(warehouse: Warehouse, view: str, about: str, meanings: dict[str, str]) -> None:
    statements = [f"COMMENT ON VIEW {view} IS {quote(about)}"]
    for column in warehouse.connection.sql(f"FROM {view}").columns:
        statements.append(f'COMMENT ON COLUMN {view}."{column}" IS {quote(meanings[column])}')
    warehouse.execute(";".join(statements))
