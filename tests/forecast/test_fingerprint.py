"""The modelling digest, under which trials and cached folds are kept."""

import shutil

import pytest

from tasks.forecast import fingerprint
from tasks.forecast.engines import box_cox
from tests.commands import ROOT

pytestmark = pytest.mark.slow


def digests():
    fingerprint._digest_modelling_modules.cache_clear()
    fingerprint.modelling_code_digest.cache_clear()
    return fingerprint.modelling_code_digest(), fingerprint.modelling_layout_digest()


@pytest.fixture
def copy(tmp_path):
    """Gives the file of a module, in a copy of the code that the digests are taken of."""
    shutil.copytree(ROOT / "tasks", tmp_path / "tasks", ignore=shutil.ignore_patterns("*.pyc"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fingerprint, "_ROOT", tmp_path)
        yield fingerprint._file_of
    digests()


def test_moving_a_file_changes_only_the_layout_digest(copy, tmp_path):
    code, layout = digests()
    copy(box_cox.__name__).rename(copy("tasks.elsewhere"))
    for path in tmp_path.rglob("*.py"):
        path.write_text(path.read_text().replace(box_cox.__name__, "tasks.elsewhere"))
    code_after, layout_after = digests()
    assert code_after == code
    assert layout_after != layout


@pytest.mark.parametrize(
    ("module", "line", "is_modelling"),
    [
        ("tasks.forecast.models.drift", "ADDED = 1", True),
        ("tasks.forecast.engines.networks", "ADDED = 1", True),
        ("tasks.forecast.panel.history", "ADDED = 1", True),
        ("tasks.forecast.panel.splits", "ADDED = 1", True),
        ("tasks.forecast.diagnostics.granger", "ADDED = 1", True),
        ("tasks.forecast.diagnostics.holm", "ADDED = 1", True),
        ("tasks.forecast.fits.training", "ADDED = 1", True),
        ("tasks.forecast.models.drift", "# A comment.", False),
        ("tasks.inform.report.page", "ADDED = 1", False),
    ],
)
def test_the_digest_changes_with_the_modelling_code_alone(copy, module, line, is_modelling):
    before = digests()
    copy(module).write_text(f"{copy(module).read_text()}{line}\n")
    assert (digests() != before) == is_modelling
