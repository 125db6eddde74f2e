"""What the application says to the speech process and to the listening process, and what they report."""

from dataclasses import dataclass, field

MAX_SPOKEN = 400
"""Characters: room for a question with two object names of the greatest length."""


@dataclass(frozen=True, slots=True)
class SpeechRequest:
    """All that the speech process is to do now. It replaces the request before it, and cuts that one's speech off.

    Attributes:
        number: Counts up with each request, so that a report can say which it is about.
        voice: As in `VoiceOptions`.
        rate: In words per minute.
        device: The output device, as in `VoiceOptions`.
        text: What to say; empty for silence.
        rescan: Whether to look for devices that were plugged in or out.
        tone: A name in `app.voice.sound.TONES`, to play before the text; empty for none.
    """

    number: int
    voice: str
    rate: int
    device: str
    text: str = ""
    rescan: bool = False
    tone: str = ""


@dataclass(frozen=True, slots=True)
class SpeechReport:
    """How a `SpeechRequest` is going.

    Attributes:
        number: The request's.
        seconds: The length of the speech that is starting; zero once the request is finished.
        problem: Why there is no sound, in words that continue "No sound: ", or None.
        voices: The names of the installed voices.
        devices: The names of the output devices.
    """

    number: int
    seconds: float = 0.0
    problem: str | None = None
    voices: list[str] = field(default_factory=list)
    devices: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class ListenRequest:
    """What the listening process is to do now. It replaces the request before it.

    Attributes:
        number: Counts up with each request, so that a report can say which it is about.
        microphone: The input device, as in `VoiceOptions`.
        open: Whether to open the microphone for one utterance. Otherwise the settings are only checked.
        recogniser: As in `VoiceOptions`. A process keeps the first that it could load.
    """

    number: int
    microphone: str
    open: bool = False
    recogniser: str = ""


@dataclass(frozen=True, slots=True)
class ListenReport:
    """How a `ListenRequest` is going.

    Attributes:
        number: The request's.
        words: What was said. None if nothing was, and empty if it could not be made out.
        problem: Why nothing can be heard, or None.
    """

    number: int
    words: str | None = None
    problem: str | None = None
