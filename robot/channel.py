"""Messages between Tandem and a child process of its own, and the child's end of that link.

`robot.child_process` has the parent's end. A child imports only this module.
"""

import os
import pickle
import signal
import struct
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

# A message is this marker, the length of its body, and the body. Anything before a marker is skipped, because a
# site's start-up script may print before the child has taken its pipes.
_MARKER = b"\0TDM"
_HEADER = struct.Struct("<4sI")
_READ_SIZE = 1 << 16
_PR_SET_PDEATHSIG = 1
LONGEST_UNINTERRUPTED = 1.0
"""The seconds for which `uninterrupted` can put off a child's end."""

_uninterrupted = threading.Lock()


class Codec(Protocol):
    """Turns messages into bytes and back. The module `pickle` is one, and is safe since both ends are ours."""

    def dumps(self, message: Any, /) -> bytes:
        """Return the bytes for a message."""
        ...

    def loads(self, data: bytes, /) -> Any:
        """Return the message that the other end's `dumps` turned into `data`."""
        ...


class Channel:
    """One end of a pair of pipes. One thread may send while another receives. A message is never None.

    Args:
        incoming: The file descriptor to read from.
        outgoing: The file descriptor to write to.
        blocking: If true, `send` waits for room in the pipe, and messages are taken with `wait`. If false, nothing
            ever waits, and they are taken with `receive`. On Windows that needs Python 3.12.
        codec: How messages are encoded. Both ends need the same kind.

    Attributes:
        closed: Whether reading has found that the other end has gone.
    """

    def __init__(self, incoming: int, outgoing: int, blocking: bool = False, codec: Codec = pickle) -> None:
        self._incoming, self._outgoing, self._codec = incoming, outgoing, codec
        if not blocking:
            os.set_blocking(incoming, False)
            os.set_blocking(outgoing, False)
        self._received, self._unsent = bytearray(), memoryview(b"")
        self.closed = False

    def send(self, message: object) -> bool:
        """Send a message. If the other end has gone, the message is dropped.

        Args:
            message: Anything but None that the codec can encode.

        Returns:
            False if it was refused, because the pipe is still too full for the rest of the message before it.
        """
        self._flush()
        if self._unsent:
            return False
        body = self._codec.dumps(message)
        self._unsent = memoryview(_HEADER.pack(_MARKER, len(body)) + body)
        self._flush()
        return True

    def receive(self) -> list[Any]:
        """Return the messages that have arrived on a channel that does not block, oldest first."""
        try:
            while not self.closed:
                self._read()
        except BlockingIOError:
            pass
        messages = []
        while (message := self._next_message()) is not None:
            messages.append(message)
        return messages

    def wait(self) -> Any:
        """Return the next message of a blocking channel, or None once the other end has gone."""
        while (message := self._next_message()) is None and not self.closed:
            self._read()
        return message

    def _read(self) -> None:
        chunk = os.read(self._incoming, _READ_SIZE)
        self._received += chunk
        self.closed = not chunk

    def _next_message(self) -> Any:
        data = self._received
        if (start := data.find(_MARKER)) < 0 or len(data) < start + _HEADER.size:
            return None
        begin = start + _HEADER.size
        if len(data) < (end := begin + _HEADER.unpack_from(data, start)[1]):
            return None
        body = bytes(data[begin:end])
        del data[:end]
        return self._codec.loads(body)

    def _flush(self) -> None:
        try:
            while self._unsent and (written := os.write(self._outgoing, self._unsent)):
                self._unsent = self._unsent[written:]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent = memoryview(b"")  # reading finds that it is closed, after the last messages


def connect_to_parent(blocking: bool, codec: Codec = pickle) -> Channel:
    """In a child, return the channel to the parent. Call it before starting any thread.

    The pipes are moved out of the reach of libraries: afterwards standard input is empty, and standard output goes
    to standard error. So what a library prints cannot get among the messages. And a library can be loaded while a
    thread waits for a message: on Windows, NumPy and SciPy inspect standard input as they load, which blocks for as
    long as a read of that pipe is pending.

    The child ignores Ctrl+C from then on, since ending it is the parent's decision.

    Args:
        blocking: Whether the channel's calls wait, as for `Channel`.
        codec: The same kind that the parent uses.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    incoming, outgoing = os.dup(0), os.dup(1)
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    os.dup2(2, 1)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # A library with a C runtime of its own asks Windows, which `dup2` tells only in a console program.
        for descriptor, standard_handle in ((0, -10), (1, -11)):
            ctypes.windll.kernel32.SetStdHandle(
                standard_handle, ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
            )
    return Channel(incoming, outgoing, blocking, codec)


def listen_to_parent(
    channel: Channel,
    on_message: Callable[[Any], None],
    on_close: Callable[[], None] | None = None,
    grace: float = 0.0,
) -> None:
    """In a child, take the parent's messages on a new thread, and end the process when the parent has gone.

    Args:
        channel: A blocking channel from `connect_to_parent`.
        on_message: Called on that thread with each message.
        on_close: Called on that thread when the parent has gone, so that the child can tidy up. Without it the
            child has nothing to lose, and Linux kills it as soon as the thread that started it ends.
        grace: The seconds after `on_close` at which the process is ended, whatever it is doing.
    """
    if on_close is None and sys.platform == "linux":
        import ctypes

        # The end of the pipe is not enough if native code hangs with the GIL, or a fork holds the pipe open.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))

    def listen() -> None:
        try:
            while (message := channel.wait()) is not None:
                on_message(message)
            if on_close is not None:
                on_close()
                time.sleep(grace)
        finally:
            _uninterrupted.acquire(timeout=LONGEST_UNINTERRUPTED)
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """In a child, put off its end while a library holds a lock that other programs share.

    This covers the parent's closing of the link and, on the main thread, `ChildProcess.terminate`.
    """
    asked: list[int] = []
    on_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, lambda number, _: asked.append(number)) if on_main else None
    try:
        with _uninterrupted:
            yield
    finally:
        if on_main:
            signal.signal(signal.SIGTERM, before)
        if asked:
            signal.raise_signal(signal.SIGTERM)
