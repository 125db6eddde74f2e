"""How soon speech starts and stops, measured where real PortAudio hands samples to ALSA."""

import itertools
import sys
import time

import numpy as np
import pytest

from app.voice.settings import VoiceOptions
from app.voice.voice import Voice
from robot.messages.cues import Question
from tests.app.voice.sound_card import PATIENCE, SAMPLE_RATE, SoundCard
from tests.support import wait_for

pytestmark = [pytest.mark.benchmark, pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA")]
AUDIBLE = 328  # 1% of full scale.
OBJECTS = (
    "cup",
    "tea tin",
    "mustard bottle",
    "sponge",
    "cereal box",
    "banana",
    "bowl",
    "marker",
    "mug",
    "can",
)


def time_to_sound(card, since):
    """Return when the first audible sample would play: its arrival, plus the silence queued before it."""
    silence = 0
    while True:
        samples = card.read(PATIENCE)
        assert len(samples), "nothing was played"
        loud = np.flatnonzero(np.abs(samples.astype(int)) > AUDIBLE)
        if len(loud):
            return time.perf_counter() - since + (silence + loud[0]) / SAMPLE_RATE
        silence += len(samples)


def test_a_new_question_is_heard_within_300_ms(tmp_path, monkeypatch):
    card = SoundCard(tmp_path)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(card.configuration))
    figures = {"follow returns": [], "first audible sample": [], "silent after an answer": []}
    calls, starts, stops = figures.values()
    began = time.perf_counter()
    voice = Voice(VoiceOptions())
    try:
        wait_for(lambda: not voice.busy)
        print(f"\nvoice ready after {time.perf_counter() - began:.2f} s")
        for side, name, grasp in itertools.product(("left", "right"), OBJECTS, ("top", "side")):
            time.sleep(0.1)
            began = time.perf_counter()
            voice.follow(Question("right", f"The {side} {name}, from the {grasp}?"))
            calls.append(time.perf_counter() - began)
            starts.append(time_to_sound(card, began))
            began = time.perf_counter()
            voice.follow(None)
            # Samples leave the pipe as fast as a sound card would take them.
            while voice.busy:
                time.sleep(len(card.read(size=440)) / SAMPLE_RATE)
            stops.append(time.perf_counter() - began)
            card.listen(voice)
        assert voice.status() is None
    finally:
        voice.close()
        card.close()
    for name, seconds in figures.items():
        print(f"{name}: median {1e3 * np.median(seconds):.2f} ms, worst {1e3 * max(seconds):.2f} ms")
    assert max(starts) < 0.3
