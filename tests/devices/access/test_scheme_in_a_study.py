from types import SimpleNamespace

import pytest

from tests.app.access.user import SchemeUser
from tests.app.ui import experimenter
from tests.app.ui.test_study_panel import open_panel

__all__ = ["open_panel"]
pytestmark = pytest.mark.device


def test_a_participant_does_a_trial_and_answers_by_one_switch(open_panel, qtbot, monkeypatch):
    options = 'input.product = "Test", access.scan_time = 0.4, access.time_out = 10,'
    monkeypatch.setattr(experimenter, "STUDY", experimenter.STUDY.replace('input.product = "Test",', options))
    person = open_panel("switch")
    person.window.resize(900, 620)
    person.type(person.panel.id, "Bo")
    person.press("Enrol")
    person.start()
    user = SchemeUser(SimpleNamespace(window=person.window, bot=qtbot, advice=""), "switch", None)
    controller = person.controller
    user.achieve(lambda: controller.form is not None, lambda: user.run("down", until=lambda: controller.form))
    user.choose("4", "Next", "2", "Next")
    person.wait(lambda: controller.form is None)
    assert controller.journal.answers == {"c1-q1": {"control": 4, "speed": 2}}
    person.type(person.panel.note, "a b")
    assert person.panel.note.text() == "a b"
