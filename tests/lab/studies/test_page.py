"""The studies' page in a real browser."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller

from emas import Emas
from tasks.lab.studies import world_lstm, world_protocol
from tasks.lab.studies.contract import Options
from tasks.lab.studies.page import write_page
from tests.forecast.models.simulated_panels import noise, prices_from

MARKUP = "<img src=x onerror=alert(1)>.csv"


@pytest.mark.tensorflow
def test_the_lstm_studys_tables_and_figures_are_drawn_without_a_network(
    browser, tmp_path, monkeypatch
):
    small = world_protocol.BEST_SETTINGS.model_copy(update={"units": 3})
    monkeypatch.setattr(world_protocol, "BEST_SETTINGS", small)
    monkeypatch.setitem(world_protocol._SHIFT_DAYS, "yearly", 3000)
    days = np.arange("2003-01-01", "2023-01-21", dtype="datetime64[D]")
    observed = {"gold_lbma_pm": (days, prices_from(0.5 * noise(len(days))))}
    options = Options(epochs=2, batch_size=728, seeds=1, window_seeds=2, grid=True)
    comparisons = world_lstm.run(observed, options)
    *settings, best = comparisons[1].rows
    assert best["round 0"] == min(row["round 0"] for row in settings)
    *_, over_windows, _ = comparisons[2].rows
    first, second = (row[world_protocol.HONEST] for row in comparisons[3].rows[:2])
    assert second != first == pytest.approx(over_windows[world_protocol.HONEST])
    write_page(tmp_path / "page.html", MARKUP, [], {world_lstm.STUDY.title: comparisons})

    faults = []
    with browser.new_page() as page:
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith("file:") or faults.append(r.url))
        page.goto((tmp_path / "page.html").as_uri())
        drawn = page.locator(".chart:has(.trace)")
        assert drawn.count() == sum(len(comparison.charts) for comparison in comparisons) == 8
        text = page.inner_text("body")
    assert faults == []
    assert all(shown in text for shown in ("12.41", "253.80", "1,486", "naive", MARKUP))


@pytest.mark.slow
def test_a_studys_page_has_a_thesis_tables_and_saves_its_figures(browser, tmp_path):
    days = pd.date_range("2015-01-01", periods=60, freq="MS")
    frame = pd.DataFrame({"Emas": prices_from(3 * noise(60)), MARKUP: noise(60, 1)}, days)
    options = {"column": "Emas", "drivers": [MARKUP], "models": "arima,holt", "language": "id"}
    Emas().study(frame, out=tmp_path, **options)

    faults = []
    with browser.new_page() as page:
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((tmp_path / "study.html").as_uri())
        assert page.locator(".chart:has(.trace)").count() == 6
        assert page.locator("button[value=png]").count() == 6
        assert page.locator(".annotation-text").first.text_content() == MARKUP
        text = page.inner_text("body")
        for format, start in (("png", b"\x89PNG"), ("svg", b"<svg")):
            with page.expect_download() as download:
                page.locator(f"button[value={format}]").first.click()
            assert download.value.path().read_bytes().startswith(start)
    assert faults == []
    statistic, _, _, _, critical_values, _ = adfuller(
        frame["Emas"][:48], 6, autolag="BIC", result_object=False
    )
    figures = [f"{of:.3f}".replace(".", ",") for of in (statistic, critical_values["5%"])]
    titles = ["Statistik deskriptif", "Kandidat orde", "Q Ljung-Box", "MASE", "Ramalan akhir"]
    assert [shown for shown in (*figures, *titles, MARKUP) if shown not in text] == []
