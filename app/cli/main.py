"""The entry point of `tandem`: choosing the command, and turning errors into exit statuses."""

import argparse
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from robot.errors import NOTES, InputError, TandemError, unknown

# A command's module is imported only when it runs, so that `doctor` works even if MuJoCo or Qt is broken.
_COMMANDS = {
    "simulate": "Run trials without a display.",
    "replay": "Play a recording back.",
    "export": "Turn recordings into CSV tables, MP4 videos or a LeRobot data set.",
    "study": "Run a user study, pilot it with simulated participants, or report on it.",
    "perceive": "Find objects and grasps in a frame folder, a RealSense recording or a camera.",
    "calibrate": "Find where a camera is from a printed board, and save that with the rig.",
    "train": "Train the networks of the engine sampler for a rig.",
    "bench": "Time the geometry core, the control tick and the engines on this machine.",
    "doctor": "Report what is installed, what is missing and how to mend it.",
}
_BAD_INPUT, _INTERRUPTED = 2, 130


def import_without_gc(name: str) -> ModuleType:
    """Import the module `name` with the garbage collector paused, and exempt all that exists from later
    collections.

    Modules live until exit anyway, and scanning them slows both start-up and every later collection.
    """
    if name in sys.modules or not gc.isenabled():
        return importlib.import_module(name)
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _NewNotes(logging.Filter):
    """Passes each note about a file once, although every trial reads the file again."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name != NOTES.name:
            return True
        new = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        return new


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line.

    Args:
        argv: The words after `tandem`. By default, this process's.

    Returns:
        The exit status: the command's own, 2 for bad input, or 130 after Ctrl+C.
    """
    # Our matrices are tiny: BLAS threads would only compete with the control loop and the renderer.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    _prepare_output()
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except TandemError as error:
        print(f"tandem: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # such as `tandem simulate | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _prepare_output() -> None:
    # Windows encodes a pipe or a file in a code page such as cp1252, which lacks most of the world's letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.addFilter(_NewNotes())
    logging.basicConfig(format="tandem: %(message)s", level=logging.WARNING, handlers=[handler])


def _dispatch(words: list[str]) -> int:
    if words and not words[0].startswith("-"):
        name = words.pop(0)
        if name not in _COMMANDS:
            raise InputError(unknown("command", name, _COMMANDS))
        parser = _Parser(prog=f"tandem {name}", description=_COMMANDS[name], allow_abbrev=False)
    else:
        name = "window"
        commands = "\n".join(f"  tandem {command:<10}{text}" for command, text in _COMMANDS.items())
        parser = _Parser(
            prog="tandem",
            description="Assisted robot teleoperation. With no command, open the window.",
            epilog=f"commands:\n{commands}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
    module = import_without_gc(f"app.cli.{name}")
    module.add_arguments(parser)
    status: int = module.run(parser.parse_args(words))
    return status
