"""A pytest plug-in that reruns a failed real-time test only if the whole machine stalled while it ran.

Tests of windows and devices run by the wall clock, and a machine that freezes for a tenth of a second rightly stops
the arms. A stall is measured by a separate process, as the lateness of its wake-ups. So a pause of our own, such as
a long garbage collection or a call that holds the GIL, is no excuse: that test fails.
"""

import subprocess
import sys
from pathlib import Path

import pytest

MIN_STALL = 0.07
"""Seconds. Tandem's tightest deadline is 80 ms for one 5 ms cycle of an xArm, so a shorter stall explains nothing."""

RERUNS = 2


class StallWatcher:
    """The process of `stall_watcher.py`, which starts when it is first asked."""

    def __init__(self):
        self.process = None

    def longest(self):
        """Return the seconds of the longest stall since the last call."""
        if self.process is None:
            self.process = subprocess.Popen(
                [sys.executable, "-I", "-S", Path(__file__).with_name("stall_watcher.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
            )
        self.process.stdin.write(b"\n")
        return float(self.process.stdout.readline())

    def close(self):
        if self.process is not None:
            self.process.kill()
            self.process.communicate()


watcher = StallWatcher()
_STALL = pytest.StashKey[float]()  # of a real-time test: the longest in this attempt, up to its first failure
_FAILED = pytest.StashKey[bool]()


def pytest_collection_modifyitems(items):
    for item in items:
        if "qapp" in item.fixturenames or any(map(item.get_closest_marker, ("device", "real_time"))):
            item.stash[_STALL] = 0.0
            item.add_marker(pytest.mark.flaky(reruns=RERUNS, condition=_stalled(item)))


def _stalled(item):
    return lambda: item.stash[_STALL] >= MIN_STALL


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if _STALL in item.stash:
        watcher.longest()
        item.stash[_STALL], item.stash[_FAILED] = 0.0, False


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed and _FAILED in item.stash:
        if not item.stash[_FAILED]:  # a stall after the failure cannot have caused it
            item.stash[_STALL], item.stash[_FAILED] = watcher.longest(), True
        report.machine_stall = item.stash[_STALL]  # on the report, which reaches us from a worker of xdist
    return report


def pytest_terminal_summary(terminalreporter):
    lines = []
    for outcome in ("rerun", "failed", "error"):
        for report in terminalreporter.stats.get(outcome, ()):
            if (stall := getattr(report, "machine_stall", None)) is None:
                continue
            if outcome == "rerun":
                verdict = "was rerun, because the machine stalled for"
            elif stall >= MIN_STALL:
                verdict = "failed its last attempt too, in which the machine stalled for"
            else:
                verdict = "failed without a stall: the machine was late by at most"
            lines.append(f"{report.nodeid} {verdict} {1000 * stall:.0f} ms")
    if lines:
        terminalreporter.section("stalls of the machine")
        terminalreporter.line("\n".join(lines))


def pytest_unconfigure():
    watcher.close()
