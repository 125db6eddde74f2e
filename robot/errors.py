"""Errors and notes that Tandem reports to a person as one message."""

import difflib
import logging
from collections.abc import Iterable

NOTES = logging.getLogger("robot.notes")
"""Warns of a file that loads, but perhaps not as its author meant. Commands print a note once; the window shows it."""

_MAX_QUOTED = 200


class TandemError(Exception):
    """Root of every error whose message is meant for the user."""


class InputError(TandemError, ValueError):
    """A file, name or option is wrong."""


class MissingExtraError(TandemError, ImportError):
    """An optional dependency is not installed. The message says how to install it.

    Args:
        feature: What needs it, as the start of a sentence, such as "Calibration".
        extra: The extra in `pyproject.toml` that provides it.
    """

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(
            f'{feature} needs the "{extra}" extra: run pip install ".[{extra}]" in the Tandem folder'
            " (with ./run, pip is .venv/bin/pip)"
        )


def shortened(text: str) -> str:
    """Return a user's text, cut if it would swamp a message."""
    return text if len(text) <= _MAX_QUOTED else text[: _MAX_QUOTED - 3] + "..."


def unknown(kind: str, name: str, choices: Iterable[str]) -> str:
    """Return the message for a name that is not valid, which lists the choices and suggests the nearest.

    Args:
        kind: What was being named, such as "rig".
        name: What the user gave.
        choices: The valid names.
    """
    valid, name = list(choices), shortened(name)
    nearest = difflib.get_close_matches(name.lower(), valid, n=1)
    hint = f' (did you mean "{nearest[0]}"?)' if nearest else ""
    return f'unknown {kind} "{name}"{hint}; valid choices: {", ".join(valid) or "none"}'


def require_within(options: object, **ranges: tuple[float, float]) -> None:
    """Raise `InputError` if a field of an options object is outside its range.

    Args:
        options: Any object with numeric attributes.
        **ranges: For each attribute to check, its lowest and highest allowed value.
    """
    for name, (low, high) in ranges.items():
        value = getattr(options, name)
        if not low <= value <= high:
            raise InputError(f"{name}: {value:g} is not within {low:g} to {high:g}")
