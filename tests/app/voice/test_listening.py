"""Spoken answers through real PortAudio, whose microphone plays a file of synthetic speech."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from app.voice.hearing import Recogniser
from app.voice.listener import answer_for
from app.voice.settings import WHISPER
from app.voice.sound import TONES, SoundError, with_tone
from robot.errors import MissingExtraError
from robot.messages.cues import Question
from tests.app.voice.speaker import spoken
from tests.support import wait_for


@pytest.mark.parametrize("words", ["not yet", "yes but", "yes no", "not yes", "i guess", "yet", "yeah", ""])
def test_only_an_exact_answer_counts(words):
    assert answer_for(words) is None


@pytest.fixture(params=["", WHISPER])
def recogniser(request):
    if request.param:
        try:
            Recogniser(request.param)
        except SoundError as error:
            if "connect" not in str(error):
                raise
            pytest.skip("the model is not here yet, and the hub cannot be reached")
    return request.param


def test_an_answer_is_taken_and_doubt_asks_again(card, make_voice, recogniser):
    voice, answers, played = make_voice(listen=True, recogniser=recogniser), [], []

    def ask(text, speech, until):
        (card.folder / "in").write_bytes(speech)
        voice.follow(Question("right", text))

        def over():
            if answer := voice.take_answer():
                answers.append(answer)
            if not until():
                played.append(card.read(0.0))
            return until()

        wait_for(over)

    ask("The cup?", spoken("not yet"), lambda: voice.doubted)
    assert voice.busy and not voice.listener.listening and "no answer" in voice.listening_note()
    # Cut off at its beginning, so that there may have been a "not" before it.
    ask("The box?", spoken("yes", lead_in=0.0), lambda: voice.doubted)
    assert not answers
    ask("The bowl?", spoken("yes"), lambda: len(answers) == 1)
    ask("The can?", spoken("no"), lambda: len(answers) == 2)
    assert answers == [("The bowl?", "yes"), ("The can?", "no")]
    voice.take_answer()
    assert not voice.listener.listening


def test_an_unknown_microphone_is_named(make_voice):
    voice = make_voice(listen=True, microphone="lapel")
    wait_for(lambda: voice.take_answer() or voice.listener.problem)
    assert 'unknown microphone "lapel"' in voice.listener.problem


@pytest.mark.parametrize("config", [None, "{", '{"model_type": "bert"}', '{"model_type": "whisper"}'])
def test_a_folder_without_a_whisper_model_is_named_and_not_looked_up(tmp_path, config):
    if config:
        (tmp_path / "config.json").write_text(config)
    for folder in (tmp_path, tmp_path / "absent"):
        with pytest.raises(SoundError, match=f'{folder.name}" cannot be loaded as a Whisper model'):
            Recogniser(str(folder), downloading=pytest.fail)


def test_whisper_without_its_extra_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(MissingExtraError, match='"whisper" extra'):
        Recogniser(WHISPER)


def test_another_recogniser_takes_effect_at_once(make_voice, tmp_path):
    voice = make_voice(listen=True, microphone="lapel")
    wait_for(lambda: voice.take_answer() or voice.listener.problem)
    voice.configure(replace(voice.options, recogniser=str(tmp_path / "absent")))
    wait_for(lambda: voice.take_answer() or voice.listener.problem)
    assert "cannot be loaded" in voice.listener.problem


def test_an_announcement_is_a_tone_and_words_and_waits_for_a_question(card, make_voice):
    voice, tone = make_voice(), with_tone("mode", None).samples
    voice.say("Mode: Move", "mode")
    played = card.listen(voice)
    start = np.flatnonzero(played)[0] - np.flatnonzero(tone)[0]
    assert (played[start : start + len(tone)] == tone).all() and np.abs(
        played[start + len(tone) :]
    ).max() > 1000
    voice.follow(Question("right", "The cup?"))
    voice.say("", "mode")
    assert len(card.listen(voice)) > 3 * len(tone)
    assert len({with_tone(name, None).samples.tobytes() for name in TONES}) == len(TONES)
