import sys

from schemas.lean_imports import import_without

LIBRARY = """
try:
    import invented_plots
except ImportError:
    invented_plots = None
"""


def test_a_companion_is_missing_only_to_the_library(tmp_path, monkeypatch):
    (tmp_path / "invented_library.py").write_text(LIBRARY)
    (tmp_path / "invented_plots.py").write_text("COLOUR = 'gold'")
    monkeypatch.syspath_prepend(tmp_path)
    assert import_without("invented_library", "invented_plots").invented_plots is None
    assert "invented_plots" not in sys.modules
    assert import_without("invented_plots").COLOUR == "gold"
