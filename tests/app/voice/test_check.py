from app.config import Overrides
from app.doctor.devices import check_voice
from tests.app.voice.sound_card import speech_processes


def test_doctor_lists_devices_and_makes_no_sound(card):
    findings = [(finding.status, finding.detail) for finding in check_voice(Overrides())]
    assert findings == [
        ("ok", "speaks with the default voice on the default device"),
        ("ok", "output devices: default"),
    ]
    assert not card.read().any() and not speech_processes()


def test_an_unknown_voice_is_a_note_followed_by_every_voice(card):
    first, *_, last = check_voice(Overrides(["voice.voice=robot"]))
    assert first.status == "note" and 'unknown voice "robot"' in first.detail
    assert "Afrikaans" in last.detail and "Welsh" in last.detail
