import pytest

from assist import Engine, engine_class, engine_names, engine_summary, register_engine
from assist import engine as registry
from assist.engines.manual import Manual
from robot import InputError, TandemError
from robot.plugins import Registry


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Install a distribution's entry points on the path."""
    info = tmp_path / "theirs-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[tandem.engines]\ncopy = assist.engines.manual:Manual\nbroken = not_there:Engine\nwrong = pathlib:Path\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(
        registry, "_ENGINES", Registry("engine", "tandem.engines", Engine, registry._BUILT_IN)
    )


def test_engines_come_from_entry_points_and_a_broken_one_spoils_only_itself(installed):
    assert engine_names()[0] == "manual" and {"copy", "broken"} < set(engine_names())
    assert engine_class("copy") is Manual
    assert "cannot be loaded" in engine_summary("broken")
    with pytest.raises(TandemError, match="not a subclass"):
        engine_class("wrong")


def test_a_name_cannot_be_taken_twice(installed):
    register_engine("mine", Manual)
    assert engine_class("mine") is Manual
    with pytest.raises(InputError, match="already"):
        register_engine("hindsight", Manual)
