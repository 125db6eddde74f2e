import pytest

from app.ui.settings_dialogs import VoiceDialog
from app.voice.settings import WHISPER, VoiceOptions, load_settings, settings_path


@pytest.fixture
def open_dialog(qtbot):
    def make(voice):
        qtbot.addWidget(dialog := VoiceDialog(voice, None))
        return dialog

    return make


def test_a_choice_is_heard_and_saved_without_what_set_gave(make_voice, card, open_dialog):
    voice = make_voice(rate=300)
    dialog = open_dialog(voice)
    assert dialog.rate.value() == 300 and not settings_path().exists()
    dialog.voices.setCurrentText("German")
    dialog.try_it.click()
    assert card.listen(voice).any()
    assert voice.options == VoiceOptions(voice="German", rate=300)
    assert load_settings(settings_path()) == VoiceOptions(voice="German")
    dialog.enabled.click()
    assert not dialog.try_it.isEnabled() and not load_settings(settings_path()).enabled


def test_the_recogniser_is_saved_and_ones_own_model_is_offered(make_voice, open_dialog):
    dialog = open_dialog(make_voice(recogniser="my/model"))
    assert dialog.recogniser.currentText() == "my/model" and not dialog.recogniser.isEnabled()
    dialog.recogniser.setCurrentIndex(1)
    assert load_settings(settings_path()) == VoiceOptions(recogniser=WHISPER)


def test_a_missing_device_and_a_broken_file_are_shown(make_voice, open_dialog):
    voice = make_voice(device="<b>tuba")
    dialog = open_dialog(voice)
    assert dialog.devices.currentText() == "<b>tuba" and dialog.message.full_text == voice.status()
    settings_path().parent.mkdir()
    settings_path().write_text("my notes")
    dialog.rate.setValue(200)
    assert "not saved" in dialog.message.full_text and settings_path().read_text() == "my notes"
    assert voice.options.rate == 200
