"""The sign that says a recording is being made, or shown."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Badge:
    """The window and the headset show the same."""

    state: Literal["recording", "failed", "playback"]
    title: str
    detail: str = ""
    problem: str = ""
    """A sentence on what is wrong with the recording."""


def clock_text(seconds: float, decimals: int = 0) -> str:
    """Return a time as 1:05 or 1:02:03, rounded down like a clock's."""
    whole, fraction = divmod(int(seconds * 10**decimals + 1e-4), 10**decimals)
    hours, minutes = divmod(whole // 60, 60)
    text = f"{hours}:{minutes:02}" if hours else str(minutes)
    return f"{text}:{whole % 60:02}" + (f".{fraction:0{decimals}}" if decimals else "")
