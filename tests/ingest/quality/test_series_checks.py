from datetime import date, datetime

import pandas as pd
import pytest

from schemas.errors import EmasError
from schemas.series import BUILT_IN_SERIES
from tasks.ingest.quality.series_checks import CheckedSeries, check_series
from tests.markets import market, spans_of

pytestmark = pytest.mark.slow
AS_OF = datetime(2023, 7, 1, 6)


@pytest.fixture
def values():
    return spans_of(market(date(2022, 7, 1), date(2023, 6, 30)))


def run(values, folder, revisions=None):
    revisions = values if revisions is None else revisions
    checked = check_series(values, revisions, BUILT_IN_SERIES, [*BUILT_IN_SERIES], AS_OF)
    checked.write_docs(folder)
    return checked.checks


def rows(values, series, first, last=None):
    return (values["series"] == series) & values["date"].between(first, last or first)


def test_sound_series_pass_despite_an_old_fault_and_docs_are_replaced(
    values, tmp_path, capfd, monkeypatch
):
    monkeypatch.setenv("TZ", "WIB-7")
    values.loc[rows(values, "antam_sell", "2023-01-09", "2023-01-10"), "value"] *= 2
    docs = tmp_path / "docs"
    docs.mkdir()
    (docs / "earlier.html").touch()
    checks = run(values, docs)
    assert [check.message for check in checks if not check.is_passed] == []
    assert {c.series for c in checks if c.check_name == "freshness"} == set(values["series"])
    assert (docs / "index.html").read_text() and not (docs / "earlier.html").exists()
    assert list(tmp_path.iterdir()) == [docs]
    assert capfd.readouterr() == ("", "")


def test_docs_that_could_not_be_drawn_are_an_error_and_replace_nothing(tmp_path):
    (earlier := tmp_path / "index.html").write_text("Yesterday's.")
    with pytest.raises(EmasError, match="could not draw"):
        CheckedSeries([], {"index.html": b""}).write_docs(tmp_path)
    assert earlier.read_text() == "Yesterday's."


def test_each_fault_fails_its_own_check(values, tmp_path):
    values = values[~rows(values, "gold_lbma_pm", "2023-06-16", "2023-06-30")]
    values = values[~rows(values, "gold_futures_close", "2023-06-08", "2023-06-21")]
    values.loc[rows(values, "gold_futures_close", "2023-06-28"), "value"] *= 1.2
    values.loc[rows(values, "usd_idr_buy", "2023-06-28"), "value"] *= 1.02
    values.loc[values["series"] == "antam_sell", "value"] *= 0.7
    other = values[rows(values, "usd_idr_jisdor", "2023-06-28")].assign(source="file", value=9000)
    checks = run(values, tmp_path / "docs", pd.concat([values, other]))
    failed = {(c.check_name, c.series): c.message for c in checks if not c.is_passed}
    assert set(failed) == {
        ("freshness", "gold_lbma_pm"),
        ("gaps", "gold_futures_close"),
        ("jumps", "gold_futures_close"),
        ("buying_below_selling", "usd_idr_buy"),
        ("buyback_below_selling", "antam_buyback"),
        ("premium_over_parity", "antam_sell"),
        ("source_agreement", "usd_idr_jisdor"),
    }
    assert "2023-06-28" in failed["buying_below_selling", "usd_idr_buy"]


def test_nothing_known_means_no_checks(values, tmp_path):
    assert run(values[:0], tmp_path / "docs") == []
    assert run(values.assign(available_at=datetime(2024, 1, 1)), tmp_path / "docs") == []
