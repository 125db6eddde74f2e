import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from robot.child_process import ChildProcess, child_command
from tests.support import wait_for

ECHO = """
import os, sys, time
from robot.channel import connect_to_parent

print("a start-up script's greeting", flush=True)

def main():
    channel = connect_to_parent(blocking=True)
    assert sys.stdin.read() == ""
    print("\\0TDM, says a library", flush=True)
    while (message := channel.wait()) is not None:
        if message == "hang":
            time.sleep(600)
        channel.send(message)
        if message == "crash":
            os._exit(3)
"""


@pytest.fixture(params=["polled", "threaded"])
def echo(request, tmp_path, monkeypatch):
    """A child that sends back what it gets, and a function that returns all that has come back so far."""
    if request.param == "polled" and not hasattr(os, "set_blocking"):
        pytest.skip("needs pipes that do not block")
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)
    come = []
    child = ChildProcess("echo", come.append if request.param == "threaded" else None)

    def received():
        if request.param == "polled":
            come.extend(child.receive())
        return [message for message in come if message is not None]

    yield child, received
    child.close()


def test_messages_cross_whole_and_a_library_neither_sees_them_nor_prints_among_them(echo):
    child, received = echo
    messages = [b"a\r\n\x1a\0TDM", 0.0, {"text": "\ud800"}, bytes(3000)]
    assert all(map(child.send, messages))
    wait_for(lambda: received() == messages)
    child.close(grace=60)
    assert child.process.returncode == 0 and not child.send("more")


def test_a_death_is_noticed_after_the_last_message(echo):
    child, received = echo
    child.send("crash")
    wait_for(lambda: received() and child.ended)
    assert received() == ["crash"] and not child.hung


def test_a_hang_is_noticed_never_blocks_the_sender_and_ends_in_a_kill(echo):
    child, received = echo
    child.send("hang")
    taken = [child.send(bytes(100_000)) for _ in range(30)]  # more than a pipe holds
    assert not all(taken) or child.backlog
    child.patience = 0.05
    wait_for(lambda: not received() and child.hung)
    assert not child.ended
    child.close(grace=0.05)
    assert child.process.returncode not in (None, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
@pytest.mark.parametrize(
    "module",
    ["app.voice.worker", "app.voice.hearing", "app.sensing.worker", "robot.drivers.hardware.worker"],
)
def test_no_child_waits_on_its_standard_input_and_each_ends_with_its_pipe(module):
    with subprocess.Popen(child_command(module), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        deadline = time.perf_counter() + 60
        while Path(f"/proc/{child.pid}/fd/0").readlink() != Path("/dev/null"):
            assert time.perf_counter() < deadline
            time.sleep(0.02)
        child.stdin.close()
        assert child.wait(60) == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot ask a process to end")
def test_a_child_that_is_terminated_first_finishes_what_must_not_be_cut_short(tmp_path, monkeypatch):
    (tmp_path / "careful.py").write_text(
        "import pathlib, time\n"
        "from robot.channel import connect_to_parent, listen_to_parent, uninterrupted\n"
        "def main():\n"
        "    listen_to_parent(channel := connect_to_parent(blocking=True), print)\n"
        "    with uninterrupted():\n"
        "        channel.send('locked')\n"
        "        time.sleep(0.1)\n"
        f"        pathlib.Path({str(tmp_path / 'unlocked')!r}).touch()\n"
        "    time.sleep(60)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    messages = []
    child = ChildProcess("careful", messages.append)
    wait_for(lambda: messages)
    child.terminate()
    assert (tmp_path / "unlocked").exists() and child.process.returncode != -9
