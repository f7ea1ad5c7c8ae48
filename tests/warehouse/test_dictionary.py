"""Run this file as a module to rewrite the dictionary in docs/warehouse.md."""

from itertools import groupby
from pathlib import Path

import pytest

from warehouse.api import Emas

DOC = Path(__file__).parents[2] / "docs" / "warehouse.md"
FORECAST = "run_id kind target model as_of target_date step value lo80 hi80 lo95 hi95"
# Users' SQL depends on these. Add to them freely, and never take away.
PROMISED = {
    "observations": "series date value source available_at",
    "observation_history": "series date value source available_at",
    "quarantine": "series source raw reason",
    "runs": "run_id kind as_of status",
    "forecasts": FORECAST,
    "latest_forecasts": FORECAST,
    "forecast_errors": f"{FORECAST} actual",
    "metric_history": "run_id kind target model step metric value n",
    "leaderboard": "target model step smape ratio_to_naive n",
    "granger_tests": "run_id cause effect lag p_value",
    "alerts": "alert_id kind target model opened_at resolved_at message",
}


def render_dictionary():
    columns = Emas().sql(
        "SELECT view_name, v.comment, column_name, data_type, c.comment "
        "FROM duckdb_views() v JOIN duckdb_columns() c ON c.table_oid = v.view_oid "
        "WHERE v.schema_name = 'main' AND NOT v.internal ORDER BY view_name, column_index"
    )
    assert columns.notna().all(axis=None), "every view and column has a comment"
    sections, described = [], {}
    for (view, about), rows in groupby(columns.to_numpy(), lambda row: tuple(row[:2])):
        table = "".join(f"| `{name}` | {kind} | {meaning} |\n" for *_, name, kind, meaning in rows)
        twin = next((name for text, name in described.items() if table.startswith(text)), None)
        if twin:
            table = table.removeprefix(next(text for text in described if described[text] == twin))
        else:
            described[table] = view
        lead = f"### {view}\n\n{about}." + (
            f" It has the columns of `{twin}`{', and:' if table else '.'}" if twin else ""
        )
        sections.append(
            f"{lead}\n"
            + (f"\n| Column | Type | Meaning |\n|---|---|---|\n{table}" if table else "")
        )
    return "\n".join(sections)


@pytest.mark.parametrize("view", PROMISED)
def test_the_promised_columns_stay(writer, view):
    assert set(PROMISED[view].split()) <= set(writer.frame(f"FROM {view}").columns)


def test_the_documented_dictionary_is_the_databases_own(writer):
    writer.publish()
    assert DOC.read_text("utf-8").endswith(render_dictionary())


if __name__ == "__main__":
    DOC.write_text(DOC.read_text("utf-8").partition("### ")[0] + render_dictionary(), "utf-8")
