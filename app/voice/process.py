"""The application's end of the speech process."""

import contextlib
import dataclasses
import json
import os
import queue
import subprocess
import threading
from collections.abc import Callable
from typing import Any

from app.voice.messages import Listen, Report, Request
from robot.child_process import child_command

START_LIMIT = 30.0
"""Seconds allowed for the first report. Windows generates its speech bindings on first use."""


class SpeechProcess:
    """One child process. `receive` gets each report on a thread of its own, then None when it has ended.

    On Linux the child also ends with the thread that made it.
    """

    def __init__(self, receive: Callable[[Any], None], module: str = "worker", report: type = Report) -> None:
        self._report = report
        self._child = subprocess.Popen(
            child_command(f"app.voice.{module}"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA complains about every device that it lacks.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests: queue.SimpleQueue[Request | Listen | None] = queue.SimpleQueue()
        threading.Thread(target=self._write, name="tandem-voice-write", daemon=True).start()
        threading.Thread(target=self._read, args=(receive,), name="tandem-voice-read", daemon=True).start()

    def send(self, request: Request | Listen) -> None:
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
