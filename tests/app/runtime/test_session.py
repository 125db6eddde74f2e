import subprocess
import sys
import threading

import pytest

from app.config import Config
from app.runtime.session import Session
from tests.support import SAMPLES, Stick, wait_for


@pytest.fixture
def running():
    before = set(threading.enumerate())
    session, stick = Session(Config(str(SAMPLES / "scene.toml"), assist="manual")), Stick()
    session.start(stick)
    yield session, stick
    session.close()
    assert not any(command.velocities.any() for command in session.snapshot.commands.values())
    assert set(threading.enumerate()) <= before


def test_a_stop_outlasts_a_reset_and_a_change_of_engine(running):
    session, _ = running
    session.stop()
    session.reset()
    session.set_engine("hindsight")
    wait_for(lambda: session.snapshot.engine == "hindsight")
    assert session.snapshot.guard.halt == "Stop was pressed"
    session.resume()
    wait_for(lambda: session.snapshot.guard.halt is None)


@pytest.mark.parametrize("engine", ["hindsight", "pointing"])
def test_nothing_is_compiled_once_the_loop_has_started(engine):
    script = f"""
import numba.core.dispatcher as dispatcher
from app.config import Config
from app.runtime.session import Session
from app.trials.runner import Trials
Session(Config("random", "panda", "{engine}"))
def refuse(self, *arguments, **keywords):
    raise SystemExit(f"compiled {{self.__name__}} late")
dispatcher.Dispatcher.compile = refuse
assert next(Trials(Config("random", "panda", "{engine}")).by_operator("vr", 1)).success
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
