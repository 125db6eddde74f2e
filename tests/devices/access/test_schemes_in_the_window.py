"""Each scheme in the real window and in real time, by SDL's virtual devices, key events or the X server's pointer."""

import time

import numpy as np
import pytest
from PyQt6.QtCore import QPoint

from app.access.profile import saved_profiles
from app.ui.access.wizard import SetupWizard
from tests.app.access.user import PLACE, open_scheme

pytestmark = pytest.mark.device
ON_A_JOYSTICK = ("two-axis", "one-handed", "head-array")


@pytest.mark.parametrize("scheme", [*ON_A_JOYSTICK, "sip-puff", "switch", "gaze"])
def test_a_pick_and_place(scheme, open_window, plug, tmp_path):
    user = open_scheme(open_window, tmp_path, scheme, plug(pad=False) if scheme in ON_A_JOYSTICK else None)
    user.pick_and_place()
    block = user.user.snapshot.world["block"]
    assert np.linalg.norm((block.pose.position - PLACE)[:2]) < 0.03 and block.bounds[0, 2] < 0.004


def test_a_pointer_that_leaves_the_window_ends_the_move(open_window, tmp_path):
    user = open_scheme(open_window, tmp_path, "gaze", None, "access.time_out=10", "access.speed=0.1")
    user.do(user.hands.begin("up"))
    user.user.wait(lambda: user.user.snapshot.operator.arms["right"].twist.any())
    user.point_at(user.window.frameGeometry().bottomRight() + QPoint(30, 30))
    user.user.wait(lambda: "outside the window" in user.window.sidebar.prompt.full_text)
    user.user.wait(lambda: not user.user.snapshot.operator.arms["right"].twist.any())
    assert "Timed out" not in user.window.view.caption


def test_gaze_alone_runs_the_application(open_window, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path)
    user = open_scheme(open_window, tmp_path, "gaze", assist="manual")
    window, wait = user.window, user.user.wait
    user.choose("Menu", "Assistance", "hindsight")
    wait(lambda: user.user.snapshot.engine == "hindsight")

    user.point_at(window.sidebar.stop.mapToGlobal(window.sidebar.stop.rect().center()))
    wait(lambda: user.page.name == "stopped" and "Stop was pressed" in window.view.caption)
    user.choose("Menu", "Access", "Set-up wizard", "Name", "q r", "x", "Done", "Next", "Next")
    user.choose("Speed", "Less", "Done", "Next", "Next", "High contrast", "Save")
    wait(lambda: user.page.name == "stopped")
    (saved,) = saved_profiles()
    assert (saved.name, saved.input, saved.options.speed, saved.options.high_contrast) == (
        "Mex",
        "gaze",
        0.45,
        True,
    )

    user.achieve(lambda: user.page.name == "driving", None)
    wait(lambda: "Rest on a key until it fills" in user.user.advice)
    user.run("left", until=lambda: "up or down" in user.user.advice)
    assert window.coach_bar.lesson[0] == "Tutorial 2 of 7"

    user.choose("Menu", "File", "Quit", "Yes")
    assert not window.isVisible() and user.user.bench.client is None


def test_the_wizard_measures_a_stick_and_hands_the_board_to_it(open_window, plug, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path)
    for name in ("_SETTLE", "_REST", "_RANGE"):
        monkeypatch.setattr(f"app.access.calibration.{name}", 0.5)
    stick = plug(pad=False, pushed={2: 0.2})
    user = open_scheme(open_window, tmp_path, "switch")
    user.window.access.open_wizard()
    wizard = user.window.findChild(SetupWizard)
    user.choose("Device", "Joystick (2", "Next", "Measure")
    pushes = {"left": (-0.4, 0), "right": (0.4, 0), "forward": (0, -0.4), "back": (0, 0.4)}

    def hand():
        prompt = wizard.message.text()
        x, y = next((push for way, push in pushes.items() if f"for “Stick {way}" in prompt), (0, 0))
        stick.axis(1, float(x))
        stick.axis(2, 0.2 + y)
        stick.button(
            6, "for “The button" in prompt or ("three times" in prompt and time.perf_counter() % 1 < 0.3)
        )
        stick.button(7, "for “The stop button" in prompt)
        return prompt.startswith("Measured")

    user.user.bot.waitUntil(hand, timeout=60_000)
    assert wizard.draft.controls["switch"] == ("button6",) and wizard.draft.reaches[
        "axis2"
    ].rest == pytest.approx(0.2, abs=0.01)
    now = user.user.snapshot.time
    user.user.wait(lambda: user.board.board.focus == "0" and user.user.snapshot.time > now + 0.2)
    stick.axis(2, 0.6)
    user.user.wait(lambda: user.board.board.focus not in ("0", None))
    wizard.reject()
    assert user.user.bench.hub.device == "switch" and not saved_profiles()
