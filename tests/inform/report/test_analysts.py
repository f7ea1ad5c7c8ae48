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
    assert names["means"].quantile(0.9) == pytest.approx(names["average"]["hi80"], rel=0.01)
    assert all(of["value"] < of["last_value"] for of in names["scenarios"])


def test_the_budget_guide_runs_with_the_dates_of_the_home(reported, monkeypatch):
    guide = (ROOT / "docs/how-to/plan-a-budget.md").read_text()
    guide = guide.replace("2025-01", "2023-07").replace("2025-02", "2023-08")
    for line in re.findall(r"(?m)^emas (.*)", guide):
        assert "Rp" in call(reported, *shlex.split(line))
    monkeypatch.setenv("EMAS_HOME", str(reported.root))
    exec(re.search(r"```python\n(.*?)```", guide, re.S)[1], names := {})
    last_value = Emas().explain("antam_sell")["last_value"]
    assert names["budget"][0.5] == pytest.approx(2000 * last_value, rel=0.03)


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
