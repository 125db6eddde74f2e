"""The real speech engine and real PortAudio, in the real child process."""

import io
import os
import signal
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d
from scipy.signal import spectrogram

from app.voice import supervisor
from app.voice.settings import VoiceOptions
from robot.messages.cues import Question
from tests.app.voice.sound_card import PATIENCE, SAMPLE_RATE, speech_processes
from tests.support import wait_for

CUP = Question("right", "The left cup, from the top?")
TIN = Question("right", "The red tin, from the side?")
LONG = Question("right", "The big box of breakfast cereal behind the kettle, " * 6)


def espeak(text, *options):
    """Return speech from eSpeak's own command, which shares none of our code."""
    data = subprocess.run(["espeak-ng", "--stdout", *options, text], capture_output=True, check=True).stdout
    with wave.open(io.BytesIO(data)) as file:
        return np.frombuffer(file.readframes(len(data)), np.int16)


def likeness(first, second):
    """Return the correlation of two spectrograms.

    Pauses are left out, because their length in eSpeak depends on what it said before.
    """
    sounds = [s[maximum_filter1d(np.abs(s.astype(float)), 100) > 300].astype(float) for s in (first, second)]
    length = max(map(len, sounds))
    spectra = [spectrogram(np.pad(s, (0, length - len(s))), nperseg=512)[2][:128] for s in sounds]
    bands = [spectrum.reshape(32, 4, -1).sum(axis=1).ravel() ** 0.25 for spectrum in spectra]
    return np.corrcoef(*bands)[0, 1]


def test_portaudio_plays_each_question_as_that_speech(make_voice, card):
    voice = make_voice()
    for asked, other in ((CUP, TIN), (TIN, CUP)):
        voice.follow(asked)
        heard = card.listen(voice)
        assert likeness(heard, espeak(asked.text)) > 0.9
        assert likeness(heard, espeak(other.text)) < 0.75
    assert voice.status() is None


def test_a_question_is_spoken_once_unless_the_arm_differs_or_it_is_asked_anew(make_voice, card):
    voice = make_voice()
    steps = [CUP, Question("right", CUP.text, "cup"), Question("left", CUP.text), None, CUP]
    spoken = []
    for question in steps:
        voice.follow(question)
        spoken.append(bool(card.listen(voice).any()))
    assert spoken == [True, False, True, False, True]


def test_an_answer_or_another_question_cuts_speech_off(make_voice, card):
    voice, whole = make_voice(), len(espeak(LONG.text))
    voice.follow(LONG)
    wait_for(lambda: card.read().any())
    voice.follow(None)
    assert len(card.listen(voice, real_time=True)) < whole / 4
    voice.follow(LONG)
    wait_for(lambda: card.read().any())
    voice.follow(Question("right", "Cup?"))
    assert len(espeak("Cup?")) * 0.8 < len(card.listen(voice, real_time=True)) < whole / 4


def test_markup_and_options_in_a_name_are_only_words(make_voice, card):
    voice = make_voice()
    voice.follow(Question("right", "<speak>\x010A [[cup]]\0 --help \ud800 mug?"))
    assert likeness(card.listen(voice), espeak("speak 0A cup --help mug?")) > 0.9
    voice.follow(Question("right", "<>"))
    assert not card.listen(voice).any() and voice.status() is None


def test_voice_rate_and_device_can_be_changed(make_voice, card):
    card.plug_in("headset", silent=["default"])
    voice = make_voice()
    assert {"headset", "default"} <= set(voice.devices()) and "English (America)" in voice.voices()
    voice.follow(CUP)
    assert not card.listen(voice).any()
    for name, code in (("german", "de"), ("en-US", "en-us")):
        voice.configure(VoiceOptions(voice=name, rate=260, device="HEAD"))
        voice.say_sample()
        heard = card.listen(voice)
        assert likeness(heard, espeak(CUP.text, "-v", code, "-s", "260")) > 0.9
        assert len(heard) < 1.6 * SAMPLE_RATE


def test_an_unknown_voice_or_device_lists_choices_until_it_is_mended(make_voice, card):
    voice = make_voice(voice="Germn")
    assert 'unknown voice "Germn"; valid choices: "German", ' in voice.status()
    voice.configure(VoiceOptions(device="tuba"))
    voice.follow(CUP)
    assert not card.listen(voice).any()
    assert 'unknown output device "tuba"; valid choices: "default"' in voice.status()
    voice.configure(VoiceOptions())
    wait_for(lambda: voice.status() is None)


def test_without_a_sound_card_the_status_says_so_once_until_one_is_plugged_in(make_voice, card, caplog):
    card.plug_in()
    voice = make_voice()
    for question in (CUP, None, TIN):
        voice.follow(question)
        assert not card.listen(voice).any()
        assert voice.status() == "No sound: there is no output device. Questions appear as captions"
    assert [(r.levelname, r.message) for r in caplog.records] == [("WARNING", voice.status())]
    card.plug_in("default")
    voice.follow(CUP)
    assert card.listen(voice).any() and voice.status() is None


@pytest.mark.parametrize(
    ("module", "source", "cause"),
    [
        ("pyttsx3", "raise ImportError", 'Speech needs the "voice" extra: run pip install ".[voice]"'),
        ("pyttsx3", "def init(): raise RuntimeError", "no speech engine (Debian: espeak-ng)"),
        ("sounddevice", "raise OSError", "PortAudio library is missing (Debian: libportaudio2)"),
        ("pyttsx3", "import os; os._exit(3)", "stopped and is being restarted"),
    ],
)
def test_what_is_missing_is_named(make_voice, tmp_path, monkeypatch, module, source, cause):
    (tmp_path / f"{module}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert cause in make_voice().status()


@pytest.mark.parametrize("fault", ["SIGKILL", "SIGSTOP"])
def test_an_engine_that_crashes_or_hangs_is_replaced(make_voice, card, monkeypatch, caplog, fault):
    voice = make_voice()
    (child,) = speech_processes()
    with monkeypatch.context() as patch:
        patch.setattr(supervisor, "ANSWER_LIMIT", 0.1)
        os.kill(child, getattr(signal, fault))
        if fault == "SIGSTOP":
            for number in range(500):  # More than the pipe to the child holds.
                voice.follow(Question("right", f"{number} {LONG.text}"))
            voice.follow(None)
        wait_for(lambda: "is being restarted" in caplog.text)
    wait_for(lambda: speech_processes() and voice.status() is None)
    voice.follow(CUP)
    assert likeness(card.listen(voice), espeak(CUP.text)) > 0.9
    assert not Path(f"/proc/{child}").exists()


def test_there_is_no_process_while_disabled_or_after_closing(make_voice, card):
    voice = make_voice(enabled=False)
    voice.follow(CUP)
    assert not card.listen(voice).any() and not speech_processes() and voice.status() is None
    voice.configure(VoiceOptions())
    wait_for(speech_processes)
    voice.configure(VoiceOptions(enabled=False))
    wait_for(lambda: not speech_processes())
    voice.configure(VoiceOptions())
    voice.follow(LONG)
    wait_for(lambda: card.read().any())
    voice.close()
    voice.follow(CUP)
    assert not speech_processes()


PARENT = """
import sys
from app.voice.settings import VoiceOptions
from app.voice.voice import Voice
voice = Voice(VoiceOptions())
voice.say_sample()
sys.stdin.read()
"""


def test_the_child_ends_when_the_application_is_killed(card):
    with subprocess.Popen([sys.executable, "-c", PARENT], stdin=subprocess.PIPE) as parent:
        assert len(card.read(PATIENCE))
        (child,) = speech_processes(parent.pid)
        parent.kill()

    def ended():
        try:
            return not Path(f"/proc/{child}/cmdline").read_bytes()
        except OSError:
            return True

    wait_for(ended)
