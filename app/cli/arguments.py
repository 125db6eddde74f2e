"""The arguments that several commands share, and the configuration or renderer that they ask for."""

import argparse
import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import resources
from app.config import RANDOM_SCENE, Config, Overrides
from app.runtime.options import check_overrides
from assist import engine_class, engine_names
from robot.errors import TandemError

if TYPE_CHECKING:
    from app.ui.offscreen import Offscreen


Number = TypeVar("Number", int, float)


def number(kind: type[Number], low: float, high: float) -> Callable[[str], Number]:
    """Return an argparse `type` that accepts a number within a range.

    Args:
        kind: `int` or `float`.
        low: The least value allowed.
        high: The greatest value allowed.
    """

    def parse(text: str) -> Number:
        with contextlib.suppress(ValueError):
            if low <= kind(text) <= high:
                return kind(text)
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f'expected {noun} from {low:.10g} to {high:.10g}, got "{text}"')

    return parse


def add_setup_arguments(parser: argparse.ArgumentParser, assist: str) -> None:
    """Add `--rig`, `--scene`, `--assist`, `--seed`, `--guard`, `--record` and `--set`, which `read_setup` reads.

    Args:
        parser: The command's parser.
        assist: The command's default engine.
    """
    rigs, scenes = ", ".join(resources.names("rigs")), ", ".join([*resources.names("scenes"), RANDOM_SCENE])
    parser.add_argument("--rig", help=f"{rigs}, or a file (default: the scene's rig)")
    parser.add_argument("--scene", default=Config.scene, help=f"{scenes}, or a file (default: %(default)s)")
    parser.add_argument(
        "--assist",
        default=assist,
        metavar="ENGINE",
        help=f"{', '.join(engine_names())} (default: {assist})",
    )
    parser.add_argument(
        "--seed",
        type=number(int, 0, 2**32 - 1),
        default=0,
        help="for the simulated operator and the random scene",
    )
    parser.add_argument(
        "--guard", choices=("on", "off"), default="on", help="off is for baselines in simulation"
    )
    parser.add_argument("--record", type=Path, metavar="DIR", help="record into this folder")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override an option; may be repeated"
    )


def add_window_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--screenshot` and `--duration`, for a command that opens a window."""
    parser.add_argument(
        "--screenshot", type=Path, metavar="FILE", help="save the window as an image, then exit"
    )
    parser.add_argument(
        "--duration", type=number(float, 0, 1e6), metavar="S", help="exit after this many seconds"
    )


def read_setup(arguments: argparse.Namespace) -> Config:
    """Return the configuration that the arguments describe, or raise `InputError` for a bad engine or option."""
    engine_class(arguments.assist)
    overrides = Overrides(arguments.set)
    if arguments.set:
        check_overrides(overrides)
    guard = arguments.guard == "on"
    return Config(
        arguments.scene,
        arguments.rig,
        arguments.assist,
        guard=guard,
        seed=arguments.seed,
        overrides=overrides,
        record=arguments.record,
    )


def open_offscreen(width: int, height: int) -> "Offscreen":
    """Return a renderer that needs no window. Qt is imported only here, so that other uses of a command do without
    it.

    Args:
        width: Of its pictures, in pixels.
        height: Of its pictures, in pixels.

    Raises:
        TandemError: Qt or OpenGL cannot be loaded.
    """
    try:
        from app.ui.offscreen import Offscreen
    except (ImportError, OSError) as error:
        raise TandemError(f'cannot draw: {error}. Run "tandem doctor" to see what is missing') from None
    return Offscreen(width, height)
