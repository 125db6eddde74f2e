"""Start-up time, frame rate, memory and loop rate of the real application, in a process of its own."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.benchmark
SECONDS = 10.0


def cpu_seconds():
    """Return the CPU time of all threads but the control loop's, and what a virtual machine's host has taken."""
    loops = [thread for thread in threading.enumerate() if thread.name == "tandem-control"]
    control = sum(time.clock_gettime(time.pthread_getcpuclockid(thread.ident)) for thread in loops)
    stolen = int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
    return time.process_time() - control, stolen


def measure():
    """Run the demo and print its figures. This is the child process."""
    from app.cli.main import main
    from app.ui import window as application

    figures = {}

    class MeasuredWindow(application.MainWindow):
        def __init__(self, workbench):
            super().__init__(workbench)
            self.usable.connect(self.begin)

        def begin(self):
            figures["usable_at"] = time.time()
            self.began = time.perf_counter(), self.view.frames_shown, self.workbench.client.snapshot.time
            self.cpu_began = cpu_seconds()

        def closeEvent(self, event):
            began, frames, robot_time = self.began
            elapsed, snapshot = time.perf_counter() - began, self.workbench.client.snapshot
            figures["fps"] = (self.view.frames_shown - frames) / elapsed
            drawing, stolen = (now - then for now, then in zip(cpu_seconds(), self.cpu_began, strict=True))
            figures["frame_cpu_ms"] = 1000 * drawing / max(self.view.frames_shown - frames, 1)
            figures["stolen_share"] = stolen / elapsed / os.cpu_count()
            figures["picture"] = "{1}×{0}".format(*self.view.frame.front.shape)
            figures["edges"] = "smooth" if self.view.render_thread.smooth_edges else "plain"
            figures["loop_hz"] = self.workbench.client.status.rate_hz
            figures["real_time_share"] = (snapshot.time - robot_time) / elapsed
            figures["halt"] = snapshot.guard.halt
            super().closeEvent(event)

    application.MainWindow = MeasuredWindow
    main(["--scene", "clear-table", "--demo", "--duration", sys.argv[1]])
    # getrusage would give the parent's peak, if that was higher.
    figures["memory_mb"] = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    print(json.dumps(figures))


def run(seconds):
    root = Path(__file__).parents[2]
    environment = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1", "PYTHONPATH": str(root)}
    environment.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # `main` does this, but NumPy is imported before it here
    started = time.time()
    child = subprocess.run(
        [sys.executable, __file__, str(seconds)], env=environment, stdout=subprocess.PIPE, check=True
    )
    figures = json.loads(child.stdout)
    return figures | {"usable_s": figures["usable_at"] - started}


@pytest.mark.skipif(sys.platform != "linux", reason="reads memory and forces software GL the Linux way")
def test_the_window_is_quick_and_leaves_the_loop_its_rate(capsys):
    run(0.1)  # fills the caches of kernels and shaders
    figures = run(SECONDS)
    with capsys.disabled():
        print(
            "\nwindow, dual-panda, clear-table, 1280×720, software GL: usable after {usable_s:.1f} s, "
            "{fps:.1f} fps, {memory_mb:.0f} MB, loop {loop_hz:.1f} Hz, "
            "robot time {real_time_share:.1%} of wall time\n"
            "  drawn: a {picture} view with {edges} edges, inset and shadows on objects every other frame; "
            "{frame_cpu_ms:.1f} ms of CPU per frame; the host took {stolen_share:.0%} of the CPU".format(
                **figures
            )
        )
    assert figures["halt"] is None
    assert figures["usable_s"] <= 5
    assert figures["fps"] >= 20
    assert figures["memory_mb"] < 1000
    assert figures["real_time_share"] >= 0.99


if __name__ == "__main__":
    measure()
