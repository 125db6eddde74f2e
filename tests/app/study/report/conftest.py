import pytest

from app.study.report.plots import Plotter


@pytest.fixture(autouse=True)
def unsynced(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is most of a report's time, so tests of its words and tables go without."""
    for name in ("means", "curves"):
        monkeypatch.setattr(Plotter, name, lambda *_: "<svg></svg>")
