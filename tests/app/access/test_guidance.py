"""Announcements, the tutorial, menus on the board and the board in a headset."""

import math
from dataclasses import replace

import numpy as np

from app.access.announcer import Announcer
from app.access.board import MORE, board_hints
from app.access.hub import AccessHub
from app.access.menus import BoardMenu, MenuItem, MenuStack, on_screen_keyboard
from app.access.schemes import SCHEMES
from app.access.tutorial import Tutorial
from app.inputs.options import InputOptions
from app.ui.access.headset_board import exchange
from robot.files.rig_file import load_rig
from robot.geometry.pose import Pose
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import GuardState
from robot.messages.vr_options import VrOptions
from tests.app.access.bench import STILL, Bench
from vr.hud.cockpit import Cockpit
from vr.hud.menu import CELL, ROWS
from vr.status.model import alerts_of
from vr.tracking import Tracking


def with_arm(snapshot, **changes):
    return replace(snapshot, arms={"right": replace(snapshot.arms["right"], **changes)})


def test_each_mode_and_event_is_announced_once():
    bench, announcer, said = Bench("two-axis"), Announcer(), []

    def listen():
        for _ in range(3):
            said.append(
                announcer.update(
                    bench.hands.now, bench.snapshot, alerts_of(bench.snapshot), "right", bench.view, ()
                )
            )

    listen()
    bench.do(bench.hands.reach("up"))
    listen()
    bench.snapshot = with_arm(STILL, holding="block")
    listen()
    bench.snapshot = replace(bench.snapshot, guard=GuardState(halt="The joystick was unplugged"))
    listen()
    assert [each for each in said if each] == [
        ("Mode: Height and turn", "mode"),
        ("Holding block", "done"),
        ("Stopped: The joystick was unplugged", "stop"),
    ]


def test_the_tutorial_waits_for_each_thing_to_be_done():
    tutorial, hints = Tutorial(), board_hints(Bench("switch").view.page)

    def lesson(snapshot):
        return [tutorial.follow(snapshot, "right", hints, SCHEMES["switch"]) for _ in range(3)][-1]

    assert "“Left” / “Right”" in lesson(STILL).text and "Press when the group" in lesson(STILL).text
    aside = with_arm(STILL, world_from_tool=Pose.at([0.4, 0.05, 0.3]))
    up = with_arm(STILL, world_from_tool=Pose.at([0.4, 0.05, 0.35]))
    story = [
        aside, up, replace(up, guard=GuardState(halt="Stop")), up, with_arm(up, closure=1.0), up,
        replace(up, operator=OperatorInput(0.0, assist=True)), with_arm(up, holding="block"),
    ]  # fmt: skip
    assert [lesson(snapshot).number for snapshot in story] == [2, 3, 3, 4, 4, 5, 6, 7]
    assert not tutorial.finished and "Well done" in lesson(up).text


def test_a_long_menu_has_leaves_and_a_name_can_be_spelled():
    menu_stack, text = MenuStack(), [""]
    entries = [
        MenuItem(f"entry {n}", lambda: on_screen_keyboard(lambda: text[-1], text.append)) for n in range(20)
    ]
    menu_stack.menus = [BoardMenu(lambda: "Menu", lambda: entries)]

    def choose(wanted):
        while not (keys := [key.name for key in menu_stack.page().keys if key.text.startswith(wanted)]):
            menu_stack.choose(menu_stack.page().name, MORE)
        menu_stack.choose(menu_stack.page().name, keys[0])

    stale = menu_stack.page().name
    for wanted in ("entry 19", "i j", "j", "i j", "o", "a b", "e", "Delete"):
        choose(wanted)
    menu_stack.choose(stale, "0")
    assert text[-1] == "Jo" and len(menu_stack.menus) == 2


def test_gaze_in_the_headset_works_the_board_and_losing_it_ends_the_move(tmp_path):
    clock = [10.0]
    options = InputOptions(bindings=str(tmp_path / "bindings.toml"), product="Test")
    hub = AccessHub(["right"], "gaze", options, lambda: clock[0])
    cockpit, head = Cockpit(load_rig("panda"), VrOptions(), (), print), Pose.at([0, 1.6, 0])

    def run(seconds, eyes=None, frames=True):
        for _ in range(round(seconds / 0.02)):
            clock[0] += 0.02
            if frames:
                cockpit.update(Tracking(clock[0], head, eyes=eyes), STILL)
            exchange(hub.scheme_input, cockpit, clock[0], 0.1)
            hub.heartbeat()
            reading = hub.read(clock[0], STILL)
        return reading

    def at(text):
        columns = cockpit.menu.columns
        column, row = next(
            (c, r) for c, each in enumerate(columns) for r, e in enumerate(each) if e.text.endswith(text)
        )
        x, y, z = (
            cockpit.menu.stage_from_menu.apply(
                np.array([(column - 0.5) * CELL[0], (ROWS / 2 - row - 0.5) * CELL[1], 0])
            )
            - head.position
        )
        return Pose.at(head.position, roll=math.atan2(y, math.hypot(x, z)), pitch=math.atan2(-x, -z))

    try:
        assert run(1.2, head).arms["right"].pointer is not None
        assert run(1.2, at("Up")).arms["right"].twist[2] > 0
        assert run(0.5, head).arms["right"].twist[2] > 0
        assert not run(0.2, frames=False).arms["right"].twist.any()
        assert any(run(0.02, at("STOP")).stop for _ in range(25))

        # From the far column the eyes cross another key on their way to the arm.
        run(0.5, head)
        assert run(1.1, at("Down")).arms["right"].twist[2] < 0
        run(0.2, at("Up"))
        assert run(0.5, head).arms["right"].twist[2] < 0
        assert not run(0.04, at("Up")).arms["right"].twist.any()
        run(0.5, head)

        # With the eyes closed, the head that has turned to the board chooses nothing, and can still stop.
        up, stop = at("Up"), at("STOP")
        assert run(1.2, up).arms["right"].twist[2] > 0
        run(0.3, head)
        assert not run(0.6).arms["right"].twist.any()
        head = up
        assert not run(2.0).arms["right"].twist.any()
        head = stop
        assert any(run(0.02).stop for _ in range(25))
    finally:
        hub.close()
