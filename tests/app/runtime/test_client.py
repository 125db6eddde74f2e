import subprocess
import sys
import threading

import pytest

from app.config import Config
from app.runtime.client import connect
from app.runtime.commands import Reset, Resume, SetEngine, Stop
from tests.support import SAMPLES, Stick, wait_for


@pytest.fixture
def running():
    before = set(threading.enumerate())
    client, stick = connect(Config(str(SAMPLES / "scene.toml"), assist="manual")), Stick()
    client.start(stick)
    yield client, stick
    client.close()
    assert not any(command.velocities.any() for command in client.snapshot.commands.values())
    assert set(threading.enumerate()) <= before


def test_a_stop_outlasts_a_reset_and_a_change_of_engine(running):
    client, _ = running
    client.send(Stop())
    client.send(Reset())
    client.send(SetEngine("hindsight"))
    wait_for(lambda: client.snapshot.engine == "hindsight")
    assert client.snapshot.guard.halt == "Stop was pressed"
    client.send(Resume())
    wait_for(lambda: client.snapshot.guard.halt is None)


@pytest.mark.parametrize("engine", ["hindsight", "pomdp", "pbp", "pointing", "inference", "sampler"])
def test_nothing_is_compiled_once_the_loop_has_started(engine):
    script = f"""
import numba.core.dispatcher as dispatcher
from app.config import Config
from app.runtime.client import connect
from app.trials.runner import Trials
connect(Config("random", "panda", "{engine}"))
def refuse(self, *arguments, **keywords):
    raise SystemExit(f"compiled {{self.__name__}} late")
dispatcher.Dispatcher.compile = refuse
assert next(Trials(Config("random", "panda", "{engine}")).by_operator("vr", 1)).success
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
