"""Half an hour of the real application, with the demo, a recording and a new engine every 20 seconds."""

import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

pytestmark = pytest.mark.benchmark
MINUTES = float(os.environ.get("TANDEM_SOAK_MINUTES", 30))
TURN = 20


def soak(folder):
    """Print a line of JSON per turn, and one once the window has closed. This is the child process."""
    from PyQt6.QtCore import QTimer

    from app.cli.main import main
    from app.ui import window as application
    from assist import engine_names

    engines, me = itertools.cycle(engine_names()), psutil.Process()

    class SoakedWindow(application.MainWindow):
        def __init__(self, workbench):
            super().__init__(workbench)
            self.turns = QTimer(self)
            self.turns.timeout.connect(self.turn)
            self.usable.connect(lambda: self.turns.start(1000 * TURN))

        def turn(self):
            client, children = self.workbench.client, me.children(recursive=True)
            line = {
                "engine": client.snapshot.engine,
                "halt": client.snapshot.guard.halt,
                "hz": client.status.rate_hz,
                "frames": self.view.frames_shown,
                "mb": sum(process.memory_info().rss for process in (me, *children)) / 2**20,
                "threads": me.num_threads(),
                "files": me.num_fds(),
                "children": [child.pid for child in children],
            }
            print(json.dumps(line), flush=True)
            self.workbench.resume()
            self.workbench.choose_engine(next(engines))

    application.MainWindow = SoakedWindow
    status = main(["--demo", "--record", folder])
    left = [t.name for t in threading.enumerate() if not isinstance(t, threading._DummyThread)]
    print(json.dumps({"status": status, "threads": left}), flush=True)


@pytest.mark.skipif(sys.platform != "linux", reason="counts open files the Linux way")
def test_memory_stays_flat_the_rate_holds_and_nothing_is_left(tmp_path):
    from mcap.reader import make_reader

    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [sys.executable, __file__, tmp_path], env=environment, stdout=subprocess.PIPE
    ) as child:
        try:
            turns = []
            while len(turns) < 60 * MINUTES / TURN:
                turns.append(json.loads(child.stdout.readline()))
                print(turns[-1], flush=True)
            child.send_signal(signal.SIGINT)
            last = json.loads(child.communicate(timeout=30)[0].splitlines()[-1])
        finally:
            child.kill()
    time.sleep(1)
    assert last == {"status": 130, "threads": ["MainThread"]}
    assert not any(psutil.pid_exists(pid) for turn in turns for pid in turn["children"])
    (path,) = tmp_path.iterdir()
    with path.open("rb") as file:
        statistics = make_reader(file).get_summary().statistics  # only a finished file has a summary
    ticks = max(statistics.channel_message_counts.values())
    rate = ticks / ((statistics.message_end_time - statistics.message_start_time) / 1e9)
    settled = turns[len(turns) // 5 :]  # by then every engine has loaded its kernels
    early, late = (
        {key: np.median([t[key] for t in part]) for key in ("mb", "threads", "files")}
        for part in (settled[:8], settled[-8:])
    )
    halts = [turn["halt"] for turn in turns if turn["halt"]]
    worst, fps = min(turn["hz"] for turn in turns), turns[-1]["frames"] / (TURN * len(turns))
    print(
        f"{len(turns)} turns; from {early} to {late}; {rate:.1f} Hz overall, {worst:.1f} at worst;",
        f"{fps:.1f} fps; {path.stat().st_size / 1e6:.0f} MB recorded; halts {halts}",
    )
    assert (
        late["mb"] <= 1.05 * early["mb"]
        and late["threads"] <= early["threads"]
        and late["files"] <= early["files"]
    )
    assert rate >= 99
    # The simulated operator may jam an arm against an object, and be stopped for it.
    assert all("not following" in halt for halt in halts)


if __name__ == "__main__":
    soak(sys.argv[1])
