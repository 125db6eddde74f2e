"""A Python process of our own: starting it, exchanging messages, noticing that it has died or hung, and ending it.

Arms, grippers, cameras, speech and listening each run in one. Their owners differ only in when they start another:
an arm's waits for Recover, perception's tries again every second, speech backs off, and listening waits for the next
question. The child's end is `robot.channel`.
"""

import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from robot.channel import LONGEST_UNINTERRUPTED, Channel, Codec

_log = logging.getLogger(__name__)

_JOIN_TIMEOUT = 1.0
"""Seconds to wait for a pipe's thread. It ends at once, unless a process that the child started holds the pipe open."""


def child_command(module: str) -> list[str]:
    """Return the command line that runs a module's `main` in a new interpreter.

    The child imports what we would, and not a folder such as ./robot in the working directory.

    Args:
        module: Its dotted name, such as "app.voice.worker".
    """
    return [
        sys.executable,
        "-c",
        f"import sys; sys.path[:] = {sys.path!r}; from {module} import main; main()",
    ]


class ChildProcess:
    """One run of a child process. Only `close` ever waits.

    Its messages are taken in one of two ways. With `on_message`, two threads read and write the pipes. Without it
    there is no thread that could compete with a control loop, and the owner calls `receive` in every tick.

    Args:
        module: The dotted name of a module whose `main` calls `robot.channel.connect_to_parent`.
        on_message: Called on the reading thread with each message, and last with None when no more can come.
        patience: The first value of that attribute.
        codec: How messages are encoded.
        quiet: Whether to discard what the child writes to standard error.
        detached: Whether to keep the terminal's signals from the child, so that it outlives us long enough to brake.

    Attributes:
        patience: The seconds of `silence` after which the child counts as `hung`. The owner may change it.
        process: The operating system's process.

    Raises:
        OSError: The process cannot be started.
    """

    def __init__(
        self,
        module: str,
        on_message: Callable[[Any], None] | None = None,
        patience: float = math.inf,
        codec: Codec = pickle,
        quiet: bool = False,
        detached: bool = False,
    ) -> None:
        self.patience = patience
        self.process = process = subprocess.Popen(
            child_command(module),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=detached,
        )
        assert process.stdin is not None and process.stdout is not None
        self._to_child, self._from_child = process.stdin, process.stdout
        self._threaded = on_message is not None
        self._channel = Channel(process.stdout.fileno(), process.stdin.fileno(), self._threaded, codec)
        self._heard_at = self._polled_at = time.perf_counter()
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._released = False
        self._threads: list[threading.Thread] = []
        if on_message is not None:
            self._threads = [
                threading.Thread(target=self._write, name=f"tandem-{module}-write", daemon=True),
                threading.Thread(
                    target=self._read, args=(on_message,), name=f"tandem-{module}-read", daemon=True
                ),
            ]
        for thread in self._threads:
            thread.start()

    @property
    def ended(self) -> bool:
        """Whether no more messages can come, and all that came have been handed over."""
        return self._from_child.closed if self._threaded else self._channel.closed

    @property
    def silence(self) -> float:
        """The seconds since the child's last message or its start. Time that we spend not listening is no silence."""
        return max(0.0, (time.perf_counter() if self._threaded else self._polled_at) - self._heard_at)

    @property
    def hung(self) -> bool:
        """Whether the child has been silent for longer than `patience`."""
        return self.silence > self.patience

    @property
    def backlog(self) -> int:
        """How many messages wait for the writing thread, because the child is not reading."""
        return self._outbox.qsize()

    def send(self, message: object) -> bool:
        """Pass a message on, without waiting even if the child has stopped reading.

        Args:
            message: Anything but None that the codec can encode. With threads it is encoded later, so it must not
                be changed afterwards.

        Returns:
            False if the child has been released or, without threads, if its pipe is full.
        """
        if self._released:
            return False
        if not self._threaded:
            return self._channel.send(message)
        self._outbox.put(message)
        return True

    def receive(self) -> list[Any]:
        """Return the messages that have arrived, oldest first. It is for a child without `on_message`."""
        self._polled_at = (
            time.perf_counter()
        )  # before reading, so that a pause of ours is not blamed on the child
        if messages := self._channel.receive():
            self._heard_at = self._polled_at
        return messages

    def release(self) -> None:
        """Close the pipe to the child, which then ends as it would if we had died. This does not wait for it."""
        self._released = True
        if self._threaded:
            self._outbox.put(None)
        else:
            self._to_child.close()

    def close(self, grace: float = 0.0) -> None:
        """Release the child, and return once it has ended.

        Args:
            grace: The seconds that it has to end by itself, before it is killed.
        """
        self.release()
        try:
            self.process.wait(grace)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(_JOIN_TIMEOUT)
        if not self._threaded:
            self._channel.closed = True
            self._from_child.close()

    def terminate(self) -> None:
        """End the child at once, unless it is in an `uninterrupted` block, and return once it has ended."""
        self.process.terminate()
        self.close(LONGEST_UNINTERRUPTED)

    def _write(self) -> None:
        with suppress(OSError), self._to_child:
            while (message := self._outbox.get()) is not None:
                self._channel.send(message)

    def _read(self, on_message: Callable[[Any], None]) -> None:
        with self._from_child:
            try:
                while (message := self._channel.wait()) is not None:
                    self._heard_at = math.inf
                    on_message(message)
                    self._heard_at = time.perf_counter()
            except Exception:  # whatever it was, a fresh process is the way on
                _log.exception("A message from a child process could not be handled")
        on_message(None)
