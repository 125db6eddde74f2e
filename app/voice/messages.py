"""TODO-MERGED What the application and the speech process say to each other, as one line of JSON each.

Keeping users' words from being taken as commands by a speech engine.
"""

from dataclasses import dataclass, field

MAX_SPOKEN = 400
"""Characters: room for a question with two object names of the greatest length."""


@dataclass(frozen=True, slots=True)
class SpeechRequest:
    """All that is wanted now. It replaces the request before it, and cuts that one's speech off."""

    number: int
    voice: str
    rate: int
    device: str
    text: str = ""
    """Empty for silence."""

    rescan: bool = False
    """Whether to look for devices that were plugged in or out."""

    tone: str = ""
    """One of `app.voice.sound.TONES`, played before the text."""


@dataclass(frozen=True, slots=True)
class SpeechReport:
    """How a request is going."""

    number: int
    seconds: float = 0.0
    """The length of the speech that is starting; zero once the request is done with."""

    problem: str | None = None
    """Why there is no sound."""

    voices: list[str] = field(default_factory=list)
    devices: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class ListenRequest:
    """Whether the listening process is to open the microphone, for one utterance. It replaces the request before."""

    number: int
    microphone: str
    open: bool = False
    recogniser: str = ""
    """A process keeps the first that it could load."""


@dataclass(frozen=True, slots=True)
class ListenReport:
    """How listening went."""

    number: int
    words: str | None = None
    """None if nothing was said; empty if something was that could not be made out."""

    problem: str | None = None
