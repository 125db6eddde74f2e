"""The voice's settings: the `--set voice.*` options, and the file in which the user's choices are kept."""

import dataclasses
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from app.config import Overrides
from robot.errors import InputError
from robot.files.table import Table
from robot.files.writing import write_toml

RATES = (80, 450)
"""Words per minute: the range that eSpeak NG supports."""

MAX_NAME = 250
NAMES = ("voice", "device", "microphone", "recogniser")
WHISPER = "openai/whisper-tiny"
"""The model that the dialog offers. The next size takes over twice as long, and understood no more answers."""

FORMAT = 1
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class VoiceOptions:
    """How questions are spoken, and whether answers are heard.

    Attributes:
        enabled: Whether anything is spoken.
        voice: The voice's name or language code, or a part of its name that no other has; empty for the default.
        rate: Words per minute, within `RATES`. The default is eSpeak NG's.
        device: The output device's name, or a part of it that no other has; empty for the system's default.
        listen: Whether a question can be answered aloud. The microphone is open only while one waits for its answer.
        microphone: The input device, named like `device`.
        recogniser: A Whisper model's folder, or its name at the Hugging Face hub; empty for PocketSphinx.

    Raises:
        InputError: The rate is out of range, or a name is too long.
    """

    enabled: bool = True

    voice: str = ""
    rate: int = 175
    device: str = ""
    listen: bool = False
    microphone: str = ""
    recogniser: str = ""

    def __post_init__(self) -> None:
        if not RATES[0] <= self.rate <= RATES[1]:
            raise InputError(f"rate: expected {RATES[0]} to {RATES[1]} words per minute")
        for key in NAMES:
            if len(name := getattr(self, key)) > MAX_NAME:
                raise InputError(f"{key}: expected at most {MAX_NAME} characters, got {len(name)}")


def settings_path() -> Path:
    """Return where the settings are read from and saved to. The file need not exist."""
    return platformdirs.user_config_path("tandem", appauthor=False) / "voice.toml"


def startup_options(overrides: Overrides) -> VoiceOptions:
    """Return the saved settings with `overrides` on top. A broken file is only a warning, and gives the defaults."""
    try:
        saved = load_settings(settings_path())
    except InputError as error:
        _log.warning("%s. The default voice settings are used", error)
        saved = VoiceOptions()
    return overrides.apply("voice", saved)


def load_settings(path: Path) -> VoiceOptions:
    """Return the settings in the file at `path`, or the defaults if there is none.

    Raises:
        InputError: The file cannot be read, or holds a wrong key or value.
    """
    defaults = VoiceOptions()
    if not os.path.exists(path):  # noqa: PTH110  Path.exists raises in a folder that may not be entered.
        return defaults
    table = Table.read(path, FORMAT)
    table.allow("format", *(field.name for field in dataclasses.fields(defaults)))
    return VoiceOptions(
        enabled=table.flag("enabled", defaults.enabled),
        voice=_name(table, "voice"),
        rate=round(table.number("rate", defaults.rate, RATES, "words per minute")),
        device=_name(table, "device"),
        listen=table.flag("listen", defaults.listen),
        microphone=_name(table, "microphone"),
        recogniser=_name(table, "recogniser"),
    )


def save_settings(path: Path, **changes: Any) -> None:
    """Change some of the saved settings, replacing the file in one step.

    The others stay as they were saved, so that a `--set` meant for one run does not become permanent.

    Args:
        path: The file, which need not exist yet.
        **changes: New values for fields of `VoiceOptions`.

    Raises:
        InputError: A value is wrong, or the file cannot be read. It may be hand-written work, so it is then kept.
    """
    try:
        saved = load_settings(path)
    except InputError as error:
        raise InputError(f"{error}. The settings were not saved: mend or remove that file first") from None
    values = {"format": FORMAT, **dataclasses.asdict(dataclasses.replace(saved, **changes))}
    for key in NAMES:
        _name(Table(values, path), key)  # Never write what could not be read back.
    write_toml(path, values)


def _name(table: Table, key: str) -> str:
    return "" if table.values.get(key) == "" else table.text(key, "", MAX_NAME)
