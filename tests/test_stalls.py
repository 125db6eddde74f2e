"""The rule for reruns, in a pytest of its own. Suspending the watcher's process stands in for a frozen machine."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="suspends a process with a signal")

TESTS = """
import ctypes, signal, time
from pathlib import Path
import pytest
from tests import stalls

stalls.MIN_STALL = 0.8  # above what a busy machine does by itself

def attempt(name):
    with Path(__file__).with_name("attempts").open("a+") as file:
        print(name, file=file)
        file.seek(0)
        return file.read().split().count(name)

def freeze():
    stalls.watcher.process.send_signal(signal.SIGSTOP)
    time.sleep(1.0)
    stalls.watcher.process.send_signal(signal.SIGCONT)

@pytest.fixture
def qapp():
    pass

@pytest.fixture
def frozen_afterwards():
    yield
    freeze()

def test_stalled(qapp):
    if attempt("stalled") == 1:
        freeze()
        assert False

@pytest.mark.device
def test_broken_as_well():
    if attempt("broken") == 1:
        freeze()
    assert False

@pytest.mark.device
def test_holding_the_gil():
    attempt("gil")
    ctypes.PyDLL(None).sleep(1)
    assert False

def test_not_in_real_time():
    attempt("untimed")
    freeze()
    assert False

@pytest.mark.device
def test_stalled_only_before_and_after(frozen_afterwards):
    attempt("outside")
    assert False
"""


@pytest.mark.parametrize("options", [[], ["-p", "xdist.plugin", "-n", "1"]], ids=["alone", "xdist"])
def test_only_a_stall_of_the_machine_earns_a_rerun_and_its_length_is_told(tmp_path, monkeypatch, options):
    (tmp_path / "test_inner.py").write_text(TESTS)
    (tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = device")
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    command = [sys.executable, "-m", "pytest", "-p", "pytest_rerunfailures", "-p", "tests.stalls", *options]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    attempts = Counter((tmp_path / "attempts").read_text().split())
    assert attempts == {"stalled": 2, "broken": 2, "gil": 1, "untimed": 1, "outside": 1}, output
    assert re.search("4 failed, 1 passed, .*2 rerun", output)
    told = re.search(r"test_stalled was rerun, because the machine stalled for (\d+) ms", output)
    assert int(told[1]) >= 800
    assert "test_holding_the_gil failed without a stall" in output
