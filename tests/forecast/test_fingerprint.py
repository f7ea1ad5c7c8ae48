"""The modelling digest, under which trials and cached folds are kept."""

import shutil
from datetime import date, datetime

import grimp
import pytest

from schemas.settings import Settings
from tasks.forecast import fingerprint
from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.tuning.chosen import ChosenParams
from tests.commands import ROOT
from tests.markets import market, spans_of


def digest_anew():
    fingerprint.modelling_code_digest.cache_clear()
    return fingerprint.modelling_code_digest()


def file_of(module, root=ROOT):
    return root.joinpath(*module.split(".")).with_suffix(".py")


@pytest.fixture
def copy(tmp_path):
    """Gives the file of a module, in a copy of the code that the digest is taken of."""
    for package in ("tasks", "schemas"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(fingerprint, "_ROOT", tmp_path)
        yield lambda module: file_of(module, tmp_path)
    digest_anew()


def test_the_digest_covers_all_that_training_and_the_models_import():
    graph = grimp.build_graph("tasks", "schemas", "warehouse", cache_dir=None)
    imported = {
        file_of(module)
        for start in ("tasks.forecast.fits.training", "tasks.forecast.models.registry")
        for module in graph.find_upstream_modules(start)
    }
    digested = {path for pattern in fingerprint._MODELLING_CODE for path in ROOT.glob(pattern)}
    assert file_of("tasks.forecast.engines.arma") in imported
    assert not {path for path in imported - digested if path.exists()}


def test_the_digest_changes_with_the_modelling_code_alone(copy):
    installed_elsewhere = fingerprint.modelling_code_digest()
    copy("tasks.inform.report.page").write_text("")
    assert digest_anew() == installed_elsewhere
    copy("tasks.forecast.models.drift").write_text("")
    edited = digest_anew()
    copy("tasks.forecast.models.drift").rename(copy("tasks.forecast.models.drifts"))
    assert len({installed_elsewhere, edited, digest_anew()}) == 3


def test_reordering_the_world_prices_discards_the_cached_folds(copy, tmp_path):
    as_of, cache = datetime(2023, 6, 27, 6), tmp_path / "cache"
    spans = spans_of(market(date(2023, 1, 1), date(2023, 6, 26)))
    settings = Settings(targets="antam_sell", models="parity", horizon=1)
    job = plan_run(spans, settings, ChosenParams({}), as_of).targets[0].jobs[-1]
    keep_folds(cache, job, train(job))
    assert not recall_folds(cache, job).folds[0].missing_origins

    catalogue = copy("schemas.series")
    catalogue.write_text(f"{catalogue.read_text()}WORLD_PRICES = WORLD_PRICES[::-1]\n")
    digest_anew()
    assert not recall_folds(cache, job).folds[0].forecasts
