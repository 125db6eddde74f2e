"""The engine `sampler` in a real window, worked by keys."""

from dataclasses import replace

import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication

from app.config import Overrides
from robot.geometry.pose import norm

KEY = Qt.Key


@pytest.fixture
def user(open_window, tmp_path):
    settings = [f"input.bindings={tmp_path / 'bindings.toml'}", "sampler.constraints=exact"]
    return open_window(name="<b>tin</b>", assist="sampler", overrides=Overrides(settings))


def note(user):
    return user.window.view.gripper_labels.arms.get("right")


def switch(user, on):
    if user.snapshot.guard.halt:  # a busy test machine can trip the guard's time limits
        user.resume()
    user.tap(KEY.Key_Space)
    user.wait(lambda: user.window.sidebar.assistance.text() == f"ASSISTANCE: {'ON' if on else 'OFF'}")


def test_each_press_switches_once_however_long_it_is_held(user):
    sidebar = user.window.sidebar
    user.wait(lambda: "Switch assistance off: Space" in sidebar.hints.accessibleDescription())
    switch(user, on=False)
    assert "Assistance is off" in [each.text for each in user.window.view.notices] and note(user) is None
    assert "Space switches assistance on" in user.advice
    switch(user, on=True)
    user.bot.keyPress(user.window, KEY.Key_Space)
    user.wait(lambda: user.snapshot.cues.switched_on is False)
    for kind in 3 * (QEvent.Type.KeyRelease, QEvent.Type.KeyPress):
        QApplication.sendEvent(
            user.window, QKeyEvent(kind, KEY.Key_Space, Qt.KeyboardModifier.NoModifier, " ", True)
        )
        user.bot.wait(40)
        assert user.snapshot.cues.switched_on is False
    user.bot.keyRelease(user.window, KEY.Key_Space)


def test_driving_into_the_table_names_it_and_the_gap(user):
    user.hold(KEY.Key_Q, lambda: note(user) and "Held back by the table · gap 4 cm" in note(user).lines)
    assert user.tool[2] > 0
    user.wait(lambda: note(user) and len(note(user).lines) == 1)


def test_the_coach_leads_to_a_grasp_without_a_ghost(user):
    spot = user.snapshot.world["<b>tin</b>"].pose.position
    user.bench.hub.key_down("shift")
    user.hold(KEY.Key_D, lambda: user.tool[1] > spot[1] - 0.015)
    side = 1 if user.tool[0] < spot[0] else -1
    user.hold(KEY.Key_S if side > 0 else KEY.Key_W, lambda: side * (spot[0] - user.tool[0]) < 0.012)
    user.bench.hub.key_up("shift")
    user.wait(lambda: "line up by themselves" in user.advice)
    user.hold(KEY.Key_Q, lambda: note(user) and note(user).ready)
    assert note(user).phase == "Ready to grasp: <b>tin</b>"
    user.wait(lambda: "Press G to close" in user.advice)
    user.tap(KEY.Key_G)
    user.wait(lambda: note(user) and note(user).phase == "Grasped: <b>tin</b>")
    user.hold(KEY.Key_E, lambda: norm(user.snapshot.world["<b>tin</b>"].pose.position - spot) > 0.06)
    user.wait(lambda: "Carry the <b>tin</b>" in user.advice)
    user.hold(KEY.Key_Q, lambda: "Press G to let go" in user.advice)


def test_a_long_status_and_a_notice_are_shown_whole(user, monkeypatch, capsys):
    status = "; ".join(
        f"{arm}: Following you towards the large mustard bottle, held back by keeping the load upright"
        for arm in ("Left", "Right")
    )
    cues = replace(user.snapshot.cues, status=status, notice="The weights are for another rig", following=())
    snapshot = replace(user.snapshot, cues=cues)
    monkeypatch.setattr(type(user.bench.client), "snapshot", property(lambda _: snapshot))
    line = user.window.sidebar.engine_status
    user.wait(lambda: line.text() == status)
    assert line.height() >= 4 * line.fontMetrics().height()
    assert "Warning: The weights are for another rig" in [each.text for each in user.window.view.notices]
    user.bot.wait(250)
    assert capsys.readouterr().err.count("another rig") == 1
