"""Starting a Python process of ours, and talking to it over its standard input and output."""

import os
import sys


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
