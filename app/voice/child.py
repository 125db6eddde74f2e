"""The child's end of the speech process and of the listening process."""

import ctypes
import dataclasses
import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from robot.child_process import take_pipes

T = TypeVar("T")
_PR_SET_PDEATHSIG = 1


def connect(kind: Callable[..., T]) -> tuple["queue.SimpleQueue[T]", Callable[[Any], None]]:
    """Return the requests that arrive on stdin, and a function that sends a report."""
    # Ctrl-C in a terminal reaches this process too, but ending it is the application's decision.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        # The end of stdin is not enough if native code hangs with the GIL, or a fork holds the pipe open.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    incoming, outgoing = take_pipes()
    lines, reports = os.fdopen(incoming, "rb"), os.fdopen(outgoing, "w", encoding="utf-8")
    requests: queue.SimpleQueue[T] = queue.SimpleQueue()

    def receive() -> None:
        try:
            for line in lines:
                requests.put(kind(**json.loads(line)))
        finally:
            os._exit(0)

    def send(report: Any) -> None:
        print(json.dumps(dataclasses.asdict(report)), file=reports, flush=True)

    threading.Thread(target=receive, daemon=True).start()
    return requests, send
