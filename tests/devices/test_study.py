"""A study's participant in the headset, through Monado."""

import gc
from dataclasses import replace

import pytest

from app.study.results import Results
from app.ui.theme import apply_theme
from robot.geometry.pose import Pose
from tests.app.ui.experimenter import Experimenter, write_study
from tests.devices.monado import Body
from tests.devices.wearer import OPTIONS, Wearer, compositor_picture
from vr.hud.menu import SHEET_SIZE

pytestmark = pytest.mark.device


class Subject(Wearer):
    def __init__(self, person, body):
        self.bot, self.body, self.bench, self.wait = person.bot, body, person.bench, person.wait

    def answer(self, text):
        self.wait(
            lambda: self.cockpit.sheet and text in [entry.text for entry, _ in self.cockpit.sheet.cells()]
        )
        self.frames()
        left, top, width, height = next(
            cell for entry, cell in self.cockpit.sheet.cells() if entry.text == text
        )
        spot = [(left + width / 2 - 0.5) * SHEET_SIZE[0], (0.5 - top - height / 2) * SHEET_SIZE[1], 0.3]
        self._hold_aim("right", self.cockpit.menu.stage_from_menu @ Pose.at(spot))
        self.click("right", trigger=1.0)


def test_a_trial_and_its_questions_in_the_headset_and_then_one_at_the_desktop(
    qtbot, qapp, start_monado, tmp_path
):
    start_monado(window=True, percent=60)
    apply_theme(qapp)
    study, body = write_study(tmp_path), Body().connect()
    in_vr = replace(study.conditions[0], input="vr", options=OPTIONS)
    with Results.writing(
        tmp_path / "results", replace(study, conditions=(in_vr, study.conditions[1])), False
    ) as results:
        person = Experimenter(qtbot, results)
        try:
            for window in (person.panel, person.window):
                window.move(0, 700)  # clear of the compositor's window
            subject, controller = Subject(person, body), person.controller
            body.send()
            person.type(person.panel.id, "Cy")
            person.press("Enrol")
            person.start()
            person.wait(lambda: subject.cockpit.sheet is None)
            subject.frames()
            subject.set("right", grip=True)
            for _ in range(12):
                if controller.trial is not None:
                    subject.move_hand("right", [0, 0, -0.03])
                    subject.settle("right")
            assert controller.journal.attempts["c1-t1-r1"][0].outcome == "success"

            subject.set("right", grip=False)
            still = person.tool
            subject.set("right", grip=True)
            subject.answer("4")
            person.wait(lambda: subject.cockpit.sheet.chosen == 3)
            subject.frames(6)
            assert (abs(compositor_picture() - [0x59, 0xEB, 0x9E]).max(axis=2) < 40).sum() > 200
            subject.answer("Next")
            assert person.tool == pytest.approx(still, abs=1e-3)
            subject.answer("Rather not say")
            person.wait(lambda: controller.step.key == "c2-t1-r1")
            assert controller.journal.answers == {"c1-q1": {"control": 4, "speed": None}}
            person.start()
            assert person.bench.vr is None
        finally:
            person.panel.close()
            body.close()
            gc.unfreeze()
