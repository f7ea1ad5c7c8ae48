from datetime import datetime

import pytest

from schemas.common.clock import parse_as_of
from schemas.errors import InputRefusedError
from tasks.forecast.models.registry import DEFAULT_MODELS, select_models
from tasks.forecast.run_settings import settings_for_run


def test_a_flag_beats_a_variable_which_beats_the_file(home, monkeypatch):
    home.settings_file.write_text("horizon = 10\nworkers = 3\n[tuning]\ntrials = 4\n")
    monkeypatch.setenv("EMAS_HORIZON", "20")
    monkeypatch.setenv("EMAS_TARGETS", "antam_sell, gold_lbma_pm")
    settings = settings_for_run(home)
    assert (settings.horizon, settings.workers, settings.targets) == (
        20,
        3,
        ("antam_sell", "gold_lbma_pm"),
    )
    flagged = settings_for_run(home, horizon=30, tuning={"sampler": "grid"})
    assert (flagged.horizon, flagged.tuning.trials, flagged.tuning.sampler) == (30, 4, "grid")


@pytest.mark.parametrize(
    ("toml", "named"),
    [
        ("horizn = 3", "horizn: there is no such setting"),
        ("horizon = 0", "horizon"),
        ("horizon = ", "not valid TOML"),
        ('targets = ["silver"]', r"\[series.silver\]"),
        ('targets = ["bi_rate"]', "not a daily price"),
        ('models = ["oracle"]', "Choose from naive"),
        ("[model.parity]\ndepth = 2", "half_life_postings"),
        ('[series."<b>"]\nunit = "g"', "malformed"),
    ],
)
def test_a_bad_setting_is_refused_by_name(home, toml, named):
    home.settings_file.write_text(toml)
    with pytest.raises(InputRefusedError, match=named):
        settings_for_run(home)


def test_tokens_are_neither_recorded_nor_shown(home, monkeypatch):
    monkeypatch.setenv("EMAS_ALERTS__URLS", "tgram://secret/1 json://localhost/secret")
    settings = settings_for_run(home, horizon=5)
    assert len(settings.alerts.urls) == 2
    assert "secret" not in settings.to_record() + repr(settings)


def test_naive_is_always_selected_and_recommended_alone_selects_the_default():
    assert select_models(["parity"]) == ["naive", "parity"]
    assert select_models(["recommended"]) == select_models([]) == [*DEFAULT_MODELS, "recommended"]
    assert "vecm" not in DEFAULT_MODELS
    assert select_models(["vecm", "recommended"]) == ["naive", "vecm", "recommended"]


@pytest.mark.parametrize("text", ["2024-12-30", "2024-12-30T06:00", "2024-12-29T23:00:00Z"])
def test_times_are_jakarta_time(text):
    assert parse_as_of(text) == datetime(2024, 12, 30, 6)


@pytest.mark.parametrize(
    ("variable", "value", "named", "nearest"),
    [
        ("EMAS_HORIZN", "secret", "EMAS_HORIZN", "EMAS_HORIZON"),
        ("EMAS_ALERTS_URLS", "secret", "EMAS_ALERTS_URLS", "EMAS_ALERTS__URLS"),
        ("emas_source__ecb__enabled", "secret", "emas_source__", "EMAS_SOURCES__ECB__ENABLED"),
        ("EMAS_HOM", "secret", "EMAS_HOM ", "EMAS_HOME"),
        ("EMAS_ALERTS__DRIFT_MODELS", "naive,recomended", "'recomended'", "recommended"),
    ],
)
def test_a_misspelt_name_draws_one_warning_with_the_nearest(
    home, monkeypatch, caplog, variable, value, named, nearest
):
    monkeypatch.setenv(variable, value)
    settings_for_run(home)
    settings_for_run(home)
    (warning,) = caplog.messages
    assert named in warning
    assert warning.endswith(f"Did you mean {nearest}?")
    assert "secret" not in warning


def test_variables_that_take_effect_draw_no_warning(home, monkeypatch, caplog):
    monkeypatch.setenv("emas_horizon", "7")
    monkeypatch.setenv("EMAS_TUNING", '{"trials": 3}')
    monkeypatch.setenv("EMAS_MODEL__PARITY__HALF_LIFE_POSTINGS", "100")
    monkeypatch.setenv("EMAS_SERIES__TOKO__UNIT", "IDR/g")
    settings = settings_for_run(home)
    assert (settings.horizon, settings.tuning.trials, list(settings.series)) == (7, 3, ["toko"])
    assert not caplog.messages
