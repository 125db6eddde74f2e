import subprocess
import sys
import time
from pathlib import Path

import pytest

from robot.child_process import child_command


def test_a_library_neither_sees_the_parents_messages_nor_prints_among_the_childs(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(
        "import os, sys\n"
        "from robot.child_process import take_pipes\n"
        "def main():\n"
        "    incoming, outgoing = take_pipes()\n"
        "    print('a library read', repr(sys.stdin.read()), flush=True)\n"
        "    os.write(outgoing, os.read(incoming, 100))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    done = subprocess.run(child_command("echo"), input=b"a\r\n\x1a", capture_output=True, check=True)
    assert done.stdout == b"a\r\n\x1a" and b"a library read ''" in done.stderr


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
