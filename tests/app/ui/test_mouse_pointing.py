"""Pointing with the mouse in a real window, with the real engine."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest

from app.inputs.options import InputOptions
from app.ui.live_readout import task_reminder
from robot.errors import InputError
from robot.files.scene_file import load_scene

KEY, BUTTON = Qt.Key, Qt.MouseButton
SCENE = """
format = 1
name = "Two blocks"
rig = "panda"

[[objects]]
name = "red block"
shape = "box"
size = [0.04, 0.04, 0.04]
position = [0.5, 0.1]
color = "red"

[[objects]]
name = "blue block"
shape = "box"
size = [0.05, 0.05, 0.04]
position = [0.5, -0.06]
color = "blue"
"""
RED_TOP, BLUE_TOP = np.array([0.5, 0.1, 0.04]), np.array([0.5, -0.06, 0.04])


@pytest.fixture
def user(open_window, tmp_path):
    (scene := tmp_path / "two-blocks.toml").write_text(SCENE)
    user = open_window(scene=str(scene), assist="pointing")
    choice = user.window.sidebar.pointers[True]
    user.wait(choice.isVisible)
    user.bot.mouseClick(choice, BUTTON.LeftButton)
    return user


def in_window(user, point):
    view = user.window.view
    x, y = view.frame.request.front.locate(point)
    return view.mapTo(user.window, QPoint(round(x * view.width()), round(y * view.height())))


def move(user, spot):
    """Through the window system's own route, which also makes the events of entering and leaving."""
    QTest.mouseMove(user.window.windowHandle(), spot)


def hover(user, point):
    move(user, in_window(user, point))
    user.wait(lambda: any(np.linalg.norm(ray.end - point) < 0.005 for ray in user.snapshot.cues.rays))


def pointer(user):
    return user.snapshot.operator.arms["right"].pointer


def test_following_the_coach_stacks_one_block_on_another(user):
    hover(user, np.array([0.6, -0.45, 0.0]))
    user.wait(lambda: "Point the mouse at an object" in user.advice)
    hover(user, RED_TOP)
    user.wait(lambda: "Hold Space until the gripper is at the red block" in user.advice)
    user.hold(KEY.Key_Space, until=lambda: "Press G to close" in user.advice)
    user.hold(KEY.Key_G, until=lambda: user.snapshot.commands["right"].gripper > 0.5)
    user.wait(lambda: "a place for the red block" in user.advice)
    hover(user, BLUE_TOP)
    user.wait(lambda: "Hold Space to set it down on the blue block" in user.advice)
    user.hold(KEY.Key_Space, until=lambda: "Press G to let go" in user.advice)
    user.hold(KEY.Key_G, until=lambda: user.snapshot.arms["right"].closure < 0.05)
    assert user.snapshot.world["red block"].pose.position == pytest.approx([0.5, -0.06, 0.06], abs=0.006)


def test_the_mouse_points_through_the_view_in_front_and_only_while_it_is_there(user):
    window, view = user.window, user.window.view
    for elsewhere in (
        view.mapTo(window, view.inset.center()),
        window.sidebar.stop.mapTo(window, QPoint(5, 5)),
    ):
        hover(user, RED_TOP)
        move(user, elsewhere)
        user.wait(lambda: pointer(user) is None and user.snapshot.guard.halt is None)

    hover(user, RED_TOP)
    spot, handle, eye = in_window(user, RED_TOP), window.windowHandle(), view.viewpoint.orbit.pose.position
    QTest.mousePress(handle, BUTTON.RightButton, pos=spot)
    move(user, spot + QPoint(80, 0))
    user.wait(lambda: np.linalg.norm(view.frame.request.front.world_from_view.position - eye) > 0.3)
    assert user.snapshot.cues.rays[0].end == pytest.approx(RED_TOP, abs=0.005)
    QTest.mouseRelease(handle, BUTTON.RightButton, pos=spot + QPoint(80, 0))
    hover(user, BLUE_TOP)

    QTest.mousePress(handle, BUTTON.LeftButton, pos=in_window(user, BLUE_TOP))
    user.wait(lambda: pointer(user) is None)
    QTest.mouseRelease(handle, BUTTON.LeftButton, pos=in_window(user, BLUE_TOP))

    user.tap(KEY.Key_V)
    user.wait(lambda: view.frame.request.wrist_in_front)
    hover(user, BLUE_TOP)
    user.tap(KEY.Key_F7)
    user.wait(lambda: pointer(user) is None and window.sidebar.pointers[False].isChecked())


def test_an_unknown_pointer_is_refused_with_the_choices():
    with pytest.raises(InputError, match="mouse"):
        InputOptions(pointer="gaze")


def test_only_a_stacking_task_is_spelled_out():
    assert "3 × blue block and a stack of 3 × pink block" in task_reminder(load_scene("stack-clutter").tasks)
    assert task_reminder(load_scene("clear-table").tasks) is None
