"""Run this file as a module to rewrite the dictionary in docs/warehouse.md."""

import re
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.home import Home
from schemas.settings import load_settings
from warehouse.api import Emas
from warehouse.writer import open_writer

DOC = Path(__file__).parents[2] / "docs" / "warehouse.md"


def render_dictionary(home):
    """From a new warehouse in `home`, since an existing one may have older views."""
    with open_writer(home, load_settings(home)) as writer:
        writer.publish()
    columns = Emas(home.root).sql(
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


def test_the_documented_dictionary_is_the_databases_own(home):
    assert DOC.read_text("utf-8").endswith(render_dictionary(home))


def test_no_view_uses_the_function_if_which_duckdb_1_4_cannot_read_from_a_file():
    views = (DOC.parents[1] / "warehouse" / "views").glob("*.sql")
    assert [file.name for file in views if re.search(r"\bif\(", file.read_text("utf-8"))] == []


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        dictionary = render_dictionary(Home(Path(folder)))
    DOC.write_text(DOC.read_text("utf-8").partition("### ")[0] + dictionary, "utf-8")
