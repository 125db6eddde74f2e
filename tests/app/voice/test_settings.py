from pathlib import Path

import pytest

from app.config import Overrides
from app.voice.settings import VoiceOptions, load_settings, save_settings, settings_path, startup_options
from robot.errors import InputError


def test_format_1_is_read():
    sample = Path(__file__).with_name("voice-format-1.toml")
    assert load_settings(sample) == VoiceOptions(False, "English (America)", 210, "USB Headset")


def test_changes_add_up_and_set_wins_over_them():
    assert startup_options(Overrides()) == VoiceOptions()
    save_settings(settings_path(), voice='Māori "1"')
    save_settings(settings_path(), rate=120)
    assert startup_options(Overrides()) == VoiceOptions(voice='Māori "1"', rate=120)
    assert startup_options(Overrides(["voice.rate=300"])) == VoiceOptions(voice='Māori "1"', rate=300)
    assert list(settings_path().parent.iterdir()) == [settings_path()]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 1\nrate = ", "not valid TOML"),
        ("format = 2", "reads format 1"),
        ("format = 1\nvoise = 'x'", 'did you mean "voice"'),
        ("format = 1\nrate = 9", "not within 80 to 450"),
    ],
)
def test_a_broken_file_is_reported_and_kept(text, cause, caplog):
    settings_path().parent.mkdir()
    settings_path().write_text(text)
    assert startup_options(Overrides(["voice.rate=90"])) == VoiceOptions(rate=90) and cause in caplog.text
    with pytest.raises(InputError, match="not saved"):
        save_settings(settings_path(), rate=200)
    assert settings_path().read_text() == text


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    save_settings(settings_path(), rate=120)
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_settings(settings_path(), rate=200)
    assert load_settings(settings_path()).rate == 120


def test_a_wrong_set_is_refused():
    with pytest.raises(InputError, match=r"--set voice\.rate: expected 80 to 450"):
        startup_options(Overrides(["voice.rate=5"]))
