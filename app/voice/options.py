"""The `--set voice.*` options."""

from dataclasses import dataclass

from robot.errors import InputError

RATES = (80, 450)
"""Words per minute: the range that eSpeak NG supports."""

MAX_NAME = 250
NAMES = ("voice", "device", "microphone", "recogniser")
WHISPER = "openai/whisper-tiny"
"""The model that the dialog offers. The next size takes over twice as long, and understood no more answers."""


@dataclass(frozen=True, slots=True)
class VoiceOptions:
    """How questions are spoken."""

    enabled: bool = True

    voice: str = ""
    """The voice's name or language code, or a part of its name that no other has; empty for the default."""

    rate: int = 175
    """Words per minute. The default is eSpeak NG's."""

    device: str = ""
    """The output device's name, or a part of it that no other has; empty for the system's default."""

    listen: bool = False
    """Whether a question can be answered aloud. The microphone is open only while one waits for its answer."""

    microphone: str = ""
    """The input device, named like `device`."""

    recogniser: str = ""
    """A Whisper model's folder, or its name at the Hugging Face hub; empty for PocketSphinx."""

    def __post_init__(self) -> None:
        if not RATES[0] <= self.rate <= RATES[1]:
            raise InputError(f"rate: expected {RATES[0]} to {RATES[1]} words per minute")
        for key in NAMES:
            if len(name := getattr(self, key)) > MAX_NAME:
                raise InputError(f"{key}: expected at most {MAX_NAME} characters, got {len(name)}")
