"""The modelling digest, under which trials and cached folds are kept."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from unittest.mock import patch

import pytest

from schemas.settings import Settings
from tasks.forecast import fingerprint
from tasks.forecast.engines import box_cox
from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.tuning.chosen import ChosenParams
from tests.commands import ROOT
from tests.markets import market, spans_of

pytestmark = pytest.mark.slow


def digests():
    fingerprint._digest_modelling_modules.cache_clear()
    fingerprint.modelling_code_digest.cache_clear()
    return fingerprint.modelling_code_digest(), fingerprint.modelling_layout_digest()


@pytest.fixture
def copy(tmp_path):
    """Gives the file of a module, in a copy of the code that the digests are taken of."""
    for package in ("tasks", "schemas"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(fingerprint, "_ROOT", tmp_path)
        yield fingerprint._file_of
    digests()


def test_tasks_that_start_together_parse_the_code_once_and_not_at_the_same_time():
    fingerprint._digest_modelling_modules.cache_clear()
    with patch("ast.parse", wraps=fingerprint.ast.parse) as parse, ThreadPoolExecutor() as threads:
        list(threads.map(lambda _: fingerprint.modelling_layout_digest(), range(3)))
    assert parse.call_count == len(fingerprint._digest_modelling_modules())


def test_moving_a_file_changes_only_the_layout_digest(copy, tmp_path):
    code, layout = digests()
    copy(box_cox.__name__).rename(copy("tasks.elsewhere"))
    for path in tmp_path.rglob("*.py"):
        path.write_text(path.read_text().replace(box_cox.__name__, "tasks.elsewhere"))
    code_after, layout_after = digests()
    assert code_after == code
    assert layout_after != layout


def test_the_digest_changes_with_the_modelling_code_alone(copy):
    digested = fingerprint._digest_modelling_modules()
    assert {"tasks.forecast.panel.splits", "tasks.forecast.diagnostics.holm"} <= set(digested)
    for module, line, is_modelling in [
        ("tasks.forecast.models.drift", "ADDED = 1", True),
        # Imported only inside a function.
        ("tasks.forecast.engines.arma", "ADDED = 1", True),
        ("tasks.forecast.models.drift", "# A comment.", False),
        ("tasks.inform.report.page", "ADDED = 1", False),
    ]:
        before = fingerprint.modelling_code_digest()
        copy(module).write_text(f"{copy(module).read_text()}{line}\n")
        assert (digests()[0] != before) == is_modelling, module


def test_reordering_the_world_prices_discards_the_cached_folds(copy, tmp_path):
    as_of, cache = datetime(2023, 6, 27, 6), tmp_path / "cache"
    spans = spans_of(market(date(2023, 1, 1), date(2023, 6, 26)))
    settings = Settings(targets="antam_sell", models="parity", horizon=1)
    job = plan_run(spans, settings, ChosenParams({}), as_of).targets[0].jobs[-1]
    keep_folds(cache, job, train(job))
    assert not recall_folds(cache, job).folds[0].missing_origins

    catalogue = copy("schemas.series")
    catalogue.write_text(f"{catalogue.read_text()}WORLD_PRICES = WORLD_PRICES[::-1]\n")
    digests()
    assert not recall_folds(cache, job).folds[0].forecasts
