"""TODO-MERGED The application's end of the speech process.

Keeping a speech process alive: starting it, and replacing one that crashes or hangs.
"""

import contextlib
import dataclasses
import json
import math
import os
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from typing import Any

from app.voice.messages import ListenRequest, SpeechReport, SpeechRequest
from robot.child_process import child_command

START_LIMIT = 30.0
"""Seconds allowed for the first report. Windows generates its speech bindings on first use."""


ANSWER_LIMIT = 8.0
"""Seconds of silence, beyond the length of the speech, after which the process counts as hung."""


_RESTART_DELAYS = (0.1, 1.0, 5.0, 30.0)
"""Seconds, for failures in a row: an engine that can never start must not take a core from the robot."""


class SpeechProcess:
    """One child process. `receive` gets each report on a thread of its own, then None when it has ended.

    On Linux the child also ends with the thread that made it.
    """

    def __init__(
        self, receive: Callable[[Any], None], module: str = "worker", report: type = SpeechReport
    ) -> None:
        self._report = report
        self._child = subprocess.Popen(
            child_command(f"app.voice.{module}"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA complains about every device that it lacks.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests: queue.SimpleQueue[SpeechRequest | ListenRequest | None] = queue.SimpleQueue()
        threading.Thread(target=self._write, name="tandem-voice-write", daemon=True).start()
        threading.Thread(target=self._read, args=(receive,), name="tandem-voice-read", daemon=True).start()

    def send(self, request: SpeechRequest | ListenRequest) -> None:
        """Pass a request on, without waiting even if the child has stopped reading."""
        self._requests.put(request)

    def close(self) -> None:
        """End the child. It holds nothing that is worth asking it nicely for."""
        self._requests.put(None)
        self._child.kill()
        self._child.wait()

    def _write(self) -> None:
        assert self._child.stdin is not None
        # The reader tells of a child that has ended.
        with contextlib.suppress(OSError), self._child.stdin as pipe:
            for request in iter(self._requests.get, None):
                pipe.write(json.dumps(dataclasses.asdict(request)).encode() + b"\n")
                pipe.flush()

    def _read(self, receive: Callable[[Any], None]) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as pipe:
            for line in pipe:
                # A crash can cut a line short, and a site's start-up script may print one of its own.
                with contextlib.suppress(ValueError, TypeError):
                    receive(self._report(**json.loads(line)))
        receive(None)


class SpeechSupervisor:
    """Does on its own thread all that could wait. `publish` is called on that thread."""

    def __init__(self, publish: Callable[[SpeechReport], None]) -> None:
        self._publish = publish
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._process: SpeechProcess | None = None
        self._generation = 0
        self._request: SpeechRequest | None = None
        self._last = SpeechReport(0)
        self._failures = 0
        self._deadline = math.inf
        """When to give up on the process or, if there is none, to start one."""

        self._thread = threading.Thread(target=self._run, name="tandem-voice", daemon=True)
        self._thread.start()

    def want(self, request: SpeechRequest | None) -> None:
        """Have a request carried out; with None, have no process at all."""
        self._jobs.put(lambda: self._adopt(request))

    def close(self) -> None:
        """End the process and the thread."""
        self._jobs.put(None)
        # A process stuck in a sound driver cannot be reaped, and must not keep the window open.
        self._thread.join(ANSWER_LIMIT)

    def _run(self) -> None:
        try:
            while True:
                wait = None if self._deadline == math.inf else max(0.0, self._deadline - time.perf_counter())
                try:
                    job = self._jobs.get(timeout=wait)
                except queue.Empty:
                    job = self._fail if self._process else self._start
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
            if self._deadline == math.inf:
                self._deadline = time.perf_counter() + ANSWER_LIMIT
        elif self._deadline == math.inf or request.text:
            self._start()

    def _start(self) -> None:
        assert self._request is not None
        generation = self._generation
        try:
            self._process = SpeechProcess(
                lambda report: self._jobs.put(lambda: self._receive(generation, report))
            )
        except OSError as error:
            self._fail(f"the speech engine cannot be started ({error.strerror})")
            return
        self._process.send(self._request)
        self._deadline = time.perf_counter() + START_LIMIT

    def _receive(self, generation: int, report: SpeechReport | None) -> None:
        if generation != self._generation or self._request is None:
            return
        if report is None:
            self._fail()
            return
        done = report.number == self._request.number and not report.seconds
        self._deadline = math.inf if done else time.perf_counter() + report.seconds + ANSWER_LIMIT
        if self._last.seconds and not report.seconds:
            self._failures = 0
        self._last = report
        self._publish(report)

    def _fail(self, problem: str = "the speech engine stopped and is being restarted") -> None:
        assert self._request is not None
        self._stop()
        # The text may be what made it fail, so it is not tried again.
        self._request = dataclasses.replace(self._request, text="", tone="")
        self._deadline = time.perf_counter() + _RESTART_DELAYS[min(self._failures, len(_RESTART_DELAYS) - 1)]
        self._failures += 1
        self._last = dataclasses.replace(
            self._last, number=self._request.number, seconds=0.0, problem=problem
        )
        self._publish(self._last)

    def _stop(self) -> None:
        self._generation += 1
        self._deadline = math.inf
        if self._process:
            self._process.close()
            self._process = None
