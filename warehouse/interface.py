"""Lays the views, their descriptions and the catalogue into the warehouse."""

import tomllib
from pathlib import Path

from schemas.series import Catalogue
from warehouse.connection import Warehouse, quote

_FOLDER = Path(__file__).parent


def lay_interface(warehouse: Warehouse, catalogue: Catalogue) -> None:
    with warehouse.transaction():
        warehouse.execute((_FOLDER / "views.sql").read_text("utf-8"))
        _describe_views(warehouse)
        # A series that is no longer declared keeps its row, as it keeps its observations.
        warehouse.execute("DELETE FROM store.series WHERE series IN ?", [list(catalogue)])
        for spec in catalogue.values():
            warehouse.append_row(
                "series",
                series=spec.id,
                title=spec.title,
                unit=spec.unit,
                calendar=spec.calendar,
                stale_after_days=spec.stale_after_days,
                sources=list(spec.sources),
            )


def _describe_views(warehouse: Warehouse) -> None:
    dictionary = tomllib.loads((_FOLDER / "dictionary.toml").read_text("utf-8"))
    statements = []
    for view, entry in dictionary["views"].items():
        statements.append(f"COMMENT ON VIEW {view} IS {quote(entry['about'])}")
        meanings = dictionary["columns"] | entry.get("columns", {})
        for column in warehouse.connection.sql(f"FROM {view}").columns:
            statements.append(f'COMMENT ON COLUMN {view}."{column}" IS {quote(meanings[column])}')
    warehouse.execute(";".join(statements))
