"""Spoken answers in synthetic voices: eSpeak NG's, and Piper's more natural ones, which are downloaded."""

import time
from collections import Counter
from functools import cache

import numpy as np
import pytest

from app.voice.hearing import Recogniser
from app.voice.listener import answer_for
from app.voice.settings import WHISPER
from app.voice.sound import Sound
from tests.app.voice.speaker import frames, picked_up, spoken

pytestmark = pytest.mark.benchmark
ANSWERS = {"yes": "yes", "yes please": "yes", "no": "no", "no thanks": "no", "another grasp": "other_grasp"}
OTHERS = ("not yet", "yet", "yes but wait", "I guess", "less", "I don't know", "maybe", "not this")
ESPEAK = ("en-us+m3", "en-us+f2", "en-us+m7", "en-gb-x-rp")
"""None of these was used in setting the least probability of a "yes"."""

PIPER = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")


@cache
def piper(name):
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    stem = f"en/{name.replace('-', '/')}/{name}.onnx"
    return PiperVoice.load(*(hf_hub_download("rhasspy/piper-voices", stem + end) for end in ("", ".json")))


@cache
def sayings(text, speaker):
    if speaker == "espeak":
        return [spoken(text, voice) for voice in ESPEAK]
    from piper import SynthesisConfig

    # Without its noise, Piper gives the same sound at every run.
    paces = [SynthesisConfig(length_scale=scale, noise_scale=0, noise_w_scale=0) for scale in (1, 1.15, 1.3)]
    said = [next(iter(piper(name).synthesize(f"{text}.", pace))) for name in PIPER for pace in paces]
    return [picked_up(Sound(each.audio_int16_array, each.sample_rate)) for each in said]


@pytest.mark.parametrize("model", ["", WHISPER])
@pytest.mark.parametrize("speaker", ["espeak", "piper"])
def test_nothing_else_is_taken_for_yes(speaker, model):
    recogniser, heard, seconds = Recogniser(model), {}, []
    for text in (*ANSWERS, *OTHERS):
        heard[text] = []
        for sound in sayings(text, speaker):
            began = time.process_time()
            heard[text].append(answer_for(recogniser.hear(frames(sound)) or ""))
            seconds.append(time.process_time() - began)
        print(f"\n{text}: {dict(Counter(heard[text]))}", end="")
    right = [each == answer for text, answer in ANSWERS.items() for each in heard[text]]
    print(
        f"\n{model or 'PocketSphinx'}, {speaker}: {sum(right)}/{len(right)}, {np.median(seconds):.2f} s each"
    )
    assert all(set(answers) <= {ANSWERS.get(text), None} for text, answers in heard.items())
