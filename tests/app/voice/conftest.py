import sys

import pytest

from app.voice.settings import VoiceOptions
from app.voice.voice import Voice
from tests.app.voice.sound_card import SoundCard
from tests.support import wait_for


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path / "settings")


@pytest.fixture
def card(tmp_path, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("the sound card is made with ALSA")
    card = SoundCard(tmp_path)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(card.configuration))
    yield card
    card.close()


@pytest.fixture
def make_voice(card):
    """Return a function that makes a voice and waits until it has started."""
    voices = []

    def make(**options):
        voices.append(voice := Voice(VoiceOptions(**options)))
        wait_for(lambda: not voice.busy)
        return voice

    yield make
    for voice in voices:
        voice.close()
