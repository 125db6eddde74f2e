"""The sign that says a recording is being made, or shown."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Badge:
    """The sign for a recording or a playback, shown alike in the window and the headset.

    Attributes:
        state: Sets its colours.
        title: Its first line, such as "REC 0:05".
        detail: Its second line, if it has one.
    """

    state: Literal["recording", "failed", "playback"]
    title: str
    detail: str = ""
    problem: str = ""
    """A sentence on what is wrong with the recording."""


def clock_text(seconds: float, decimals: int = 0) -> str:
    """Return a time as 1:05 or 1:02:03, rounded down like a clock's.

    Args:
        seconds: The time, which must not be negative.
        decimals: How many digits of a second to add.
    """
    whole, fraction = divmod(int(seconds * 10**decimals + 1e-4), 10**decimals)
    hours, minutes = divmod(whole // 60, 60)
    text = f"{hours}:{minutes:02}" if hours else str(minutes)
    return f"{text}:{whole % 60:02}" + (f".{fraction:0{decimals}}" if decimals else "")
