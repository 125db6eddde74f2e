"""Keeping a speech process alive: starting it, and replacing one that crashes or hangs."""

import dataclasses
import math
import queue
import threading
import time
from collections.abc import Callable

from app.voice.messages import SpeechReport, SpeechRequest
from robot.child_process import ChildProcess

START_LIMIT = 30.0
"""Seconds allowed for the first report. Windows generates its speech bindings on first use."""

ANSWER_LIMIT = 8.0
"""Seconds of silence, beyond the length of the speech, after which the process counts as hung."""

_RESTART_DELAYS = (0.1, 1.0, 5.0, 30.0)
"""Seconds, for failures in a row: an engine that can never start must not take a core from the robot."""


def start_speech_process(on_report: Callable[[SpeechReport | None], None]) -> ChildProcess:
    """Start a process that takes `SpeechRequest`s. On Linux it ends with the thread that calls this.

    Args:
        on_report: Called on another thread with each report, and with None once the process has ended.
    """
    # Quiet, because ALSA complains about every device that it lacks.
    return ChildProcess("app.voice.worker", on_report, START_LIMIT, quiet=True)


class SpeechSupervisor:
    """Passes requests to the speech process from a thread of its own, and replaces a process that dies or hangs.

    The pause before a restart grows with each failure in a row, but a new text to speak ends it.

    Args:
        publish: Called on that thread with each report, including those that tell of a failed process.
    """

    def __init__(self, publish: Callable[[SpeechReport], None]) -> None:
        self._publish = publish
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._process: ChildProcess | None = None
        self._generation = 0
        self._request: SpeechRequest | None = None
        self._last = SpeechReport(0)
        self._failures = 0
        self._restart_at = math.inf
        self._thread = threading.Thread(target=self._run, name="tandem-voice", daemon=True)
        self._thread.start()

    def want(self, request: SpeechRequest | None) -> None:
        """Have `request` carried out, without waiting. With None, end the process and start no other."""
        self._jobs.put(lambda: self._adopt(request))

    def close(self) -> None:
        """End the process and the thread."""
        self._jobs.put(None)
        # A process stuck in a sound driver cannot be reaped, and must not keep the window open.
        self._thread.join(ANSWER_LIMIT)

    def _run(self) -> None:
        try:
            while True:
                process = self._process
                wait = (
                    process.patience - process.silence if process else self._restart_at - time.perf_counter()
                )
                try:
                    job = self._jobs.get(timeout=None if wait == math.inf else max(0.0, wait))
                except queue.Empty:
                    if process and not process.hung:
                        continue
                    job = self._fail if process else self._start
                if job is None:
                    return
                job()
        finally:
            self._stop()

    def _adopt(self, request: SpeechRequest | None) -> None:
        self._request = request
        if request is None:
            self._stop()
        elif self._process:
            self._process.send(request)
            if self._process.patience == math.inf:  # it was idle, and so far had no need to speak up
                self._process.patience = self._process.silence + ANSWER_LIMIT
        elif self._restart_at == math.inf or request.text:
            self._start()

    def _start(self) -> None:
        assert self._request is not None
        generation = self._generation
        try:
            self._process = start_speech_process(
                lambda report: self._jobs.put(lambda: self._receive(generation, report))
            )
        except OSError as error:
            self._fail(f"the speech engine cannot be started ({error.strerror})")
            return
        self._process.send(self._request)

    def _receive(self, generation: int, report: SpeechReport | None) -> None:
        if generation != self._generation or self._request is None or self._process is None:
            return
        if report is None:
            self._fail()
            return
        done = report.number == self._request.number and not report.seconds
        self._process.patience = math.inf if done else report.seconds + ANSWER_LIMIT
        if self._last.seconds and not report.seconds:
            self._failures = 0
        self._last = report
        self._publish(report)

    def _fail(self, problem: str = "the speech engine stopped and is being restarted") -> None:
        assert self._request is not None
        self._stop()
        # The text may be what made it fail, so it is not tried again.
        self._request = dataclasses.replace(self._request, text="", tone="")
        self._restart_at = (
            time.perf_counter() + _RESTART_DELAYS[min(self._failures, len(_RESTART_DELAYS) - 1)]
        )
        self._failures += 1
        self._last = dataclasses.replace(
            self._last, number=self._request.number, seconds=0.0, problem=problem
        )
        self._publish(self._last)

    def _stop(self) -> None:
        self._generation += 1
        self._restart_at = math.inf
        if self._process:
            self._process.terminate()
            self._process = None
