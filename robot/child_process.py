"""TODO-MERGED Starting a Python process of ours, and talking to it over its standard input and output.

Messages over a pair of pipes, with no thread and no waiting at either end.
"""

import os
import pickle
import struct
import sys

_LENGTH = struct.Struct("<I")


def child_command(module: str) -> list[str]:
    """Return the command line that runs a module's `main` in a new interpreter.

    The child imports what we would, and not a folder such as ./robot in the working directory.
    """
    return [
        sys.executable,
        "-c",
        f"import sys; sys.path[:] = {sys.path!r}; from {module} import main; main()",
    ]


def take_pipes() -> tuple[int, int]:
    """In a child, move the parent's pipes out of the reach of libraries. Call it before starting any thread.

    Afterwards standard input is empty, and standard output goes to standard error. So what a library prints cannot
    get among the messages. And a library can be loaded while a thread waits for a message: on Windows, NumPy and
    SciPy inspect standard input as they load, which blocks for as long as a read of that pipe is pending.

    Returns:
        The file descriptors of the pipe from the parent, and of the pipe to it.
    """
    pipes = os.dup(0), os.dup(1)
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
    return pipes


class Channel:
    """One end. Both ends are processes of ours, which is why pickle will do."""

    def __init__(self, incoming: int, outgoing: int) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        os.set_blocking(incoming, False)
        os.set_blocking(outgoing, False)
        self._received = bytearray()
        self._unsent = b""
        self.closed = False
        """Whether the other end has gone."""

    def send(self, message: object) -> bool:
        """Return whether the message was taken. It is not if the other end has long stopped reading."""
        self._flush()
        if self._unsent:
            return False
        data = pickle.dumps(message)
        self._unsent = _LENGTH.pack(len(data)) + data
        self._flush()
        return True

    def receive(self) -> list[object]:
        """Return the messages that have come."""
        try:
            while chunk := os.read(self._incoming, 1 << 16):
                self._received += chunk
            self.closed = True
        except BlockingIOError:
            pass
        messages, data = [], self._received
        while len(data) >= _LENGTH.size and len(data) >= (end := _LENGTH.size + _LENGTH.unpack_from(data)[0]):
            messages.append(pickle.loads(data[_LENGTH.size : end]))
            del data[:end]
        return messages

    def _flush(self) -> None:
        try:
            if self._unsent:
                self._unsent = self._unsent[os.write(self._outgoing, self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent = b""  # `receive` finds that it is closed, once it has read the last words
