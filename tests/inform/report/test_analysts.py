"""The analysts' notebook and guide, run on a simulated home."""

import json
import re
import shlex

import matplotlib.pyplot as plt
import pytest

from tests.commands import ROOT, call
from warehouse.api import Emas

pytestmark = pytest.mark.xdist_group("page")


def test_the_notebook_is_stored_without_outputs_and_runs(reported, home, monkeypatch):
    cells = json.loads((ROOT / "docs/analysis.ipynb").read_text())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code)
    (home.root / "demo").symlink_to(reported.root)
    titles, names = [], {}
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: (titles.append(plt.gca().get_title()), plt.close()))
    for cell in code:
        exec("".join(cell["source"]), names)
    assert [title.endswith("(simulated data)") for title in titles] == [True, True]
    own_ratio = names["errors"]["recommended"].mean() / names["errors"]["naive"].mean()
    assert own_ratio == pytest.approx(names["ratios"].loc["recommended", 1], abs=0.02)
    assert names["known"]["available_at"].max() <= names["origin"]
    assert 0 < names["odds"]["on_date"] < names["odds"]["by_date"] < 1


def test_each_example_of_the_guide_gives_rows(reported, tmp_path, monkeypatch):
    guide = (ROOT / "docs/how-to/query-the-warehouse.md").read_text()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EMAS_HOME", str(reported.root))
    examples = re.findall(r"```(\w+)\n(.*?)```", guide, re.S)
    assert {language for language, _ in examples} == {"sh", "sql", "python"}
    for language, text in examples:
        if language == "sql":
            assert len(Emas().sql(text)), text
        elif language == "python":
            exec(text, names := {})
            assert len(names["forecast"]) and len(names["errors"])
        else:
            for line in text.splitlines():
                assert "Wrote 0" not in call(reported, *shlex.split(line)[1:])
