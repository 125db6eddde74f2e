"""The real xArm SDK against a server of ours."""

import os
import signal
import socket
import struct
import time
from functools import partial

import numpy as np
import pytest

from app.runtime.commands import Disable, Enable, Home, Reset, Resume, SetSpeed
from app.runtime.homing import AT_HOME
from robot import Kinematics, load_rig
from robot.messages.robot_status import Phase
from tests.devices.arms.lab import ADDRESSES, XARM, assert_braked, peaks
from tests.devices.arms.xarm_server import tool_point

pytestmark = pytest.mark.device
PERIOD = 0.005


def test_the_server_has_our_arms_geometry_and_refuses_what_breaks_a_limit(make_cell):
    rig = load_rig("xarm6")
    for joints in np.random.default_rng(0).uniform(rig.lower, rig.upper, (20, 6)):
        ours = Kinematics(rig).tool_poses(joints)["right"].position
        assert tool_point(joints, 0.156) == pytest.approx(ours, abs=1e-4)

    server = make_cell({"right": XARM}).servers["right"]

    def frame(register, data):
        return struct.pack(">HHHB", 1, 2, len(data) + 1, register) + data

    def target(change):
        return frame(29, struct.pack("<10f", *(np.array(server.seen()["joints"]) + change), 0, 0, 0, 0))

    with socket.create_connection((ADDRESSES["right"], 502)) as link, link.makefile("rb") as answers:
        for frames in ([target(np.nan)], [target(0.03)], [target(0.0)] * 20):
            time.sleep(0.01)
            ready = [frame(16, b""), frame(11, b"\x08\x01"), frame(19, b"\x01"), frame(12, b"\0")]
            link.sendall(b"".join(ready + frames))
            answers.read(8 * len(ready + frames))
    assert server.seen()["reflexes"] == ["range", "step", "rate"]


def test_two_arms_move_at_full_speed_grip_and_go_home_within_the_limits(make_cell):
    settings = {"payload": 0.8, "payload_centre": [0, 0, 0.05], "collision_sensitivity": 4}
    arms = {"left": XARM | {"gripper": "robotiq-2f85"}, "right": XARM | settings}
    cell = make_cell(arms, limits={"tool_speed": 1.0, "joint_speed": 3.0, "joint_acceleration": 20.0})
    lab = cell.open()
    home = cell.seen("joints")
    assert cell.seen("requests") == cell.seen("strokes") == [[], []]

    lab.enable()
    requests = cell.seen("requests")[1]
    assert requests[0] == [12, 4] and [37, 4] in requests and requests[-2:] == [[19, 1, 0], [12, 0]]
    assert pytest.approx([36, 0.8, 0, 0, 50]) in requests
    assert cell.seen("joints") == [pytest.approx(each, abs=1e-6) for each in home]

    def tool_speed(since):
        points = [tool_point(row[1:]) for row in cell.servers["right"].wire()[since:]]
        return np.linalg.norm(np.diff(points, axis=0), axis=1).max() / PERIOD

    lab.under_way(right=[0, -2, 0])
    assert 0.1 < tool_speed(0) < 0.25 * 0.76
    lab.client.send(SetSpeed(1.0))
    for sign in (1, -1):
        lab.under_way(left=[0, 2 * sign, 0, 0, 0, sign], right=[0, -2 * sign, 0])
    assert 0.35 < tool_speed(0) < 0.77

    lab.push(gripper=1.0)
    lab.until(lambda: all(state.holding for state in lab.snapshot.arms.values()))
    assert [state.closure for state in lab.snapshot.arms.values()] == pytest.approx([0.52, 0.53], abs=0.01)
    lab.wait(lambda: cell.seen("fingers") == [255, 0])
    assert "not in the scene" in lab.snapshot.cues.notice

    # Disabling and enabling again with a relaxed trigger drops nothing.
    lab.client.send(Disable())
    assert lab.settle().phase is Phase.OFF and cell.seen("commanded") == [False, False]
    lab.client.send(Enable())
    lab.settle()
    lab.push(gripper=0.0)
    lab.client.send(Resume())
    lab.run(0.3)
    assert lab.halt is None and cell.seen("fingers") == [255, 0]

    lab.client.send(Home())
    lab.wait(lambda: lab.halt)
    lab.rest()
    assert lab.halt == AT_HOME and cell.seen("joints") == [pytest.approx(each, abs=0.003) for each in home]
    lab.resume()
    lab.push(gripper=0.0)
    lab.until(lambda: not any(state.holding for state in lab.snapshot.arms.values()))
    assert cell.seen("reflexes") == [[], []]
    for server in cell.servers.values():
        speed, acceleration, jerk = peaks(server.wire(), PERIOD)
        assert speed < np.pi and acceleration < 10 and jerk < 700


def test_errors_and_time_outs_stop_both_arms_in_plain_words_until_recovered(make_cell):
    cell = make_cell({"left": XARM, "right": XARM})
    lab, (left, right) = cell.open(), cell.servers.values()
    troubles = [
        (right.collide, "The right arm hit something, or carries another payload than it was told (C31)"),
        (lambda: right.fail(26), "The right arm reports: Linux RT Error (C26)"),
        (lambda: right.fail(19), "(C19)"),
        (lambda: right.set("state", 4), "The right arm was stopped by another program"),
        (lambda: right.set("state", 3), "The right arm was stopped by another program"),
        (lambda: right.set_gripper(11), "The right gripper reports: "),
        (lambda: right.set("silent", True), "The right arm did not answer"),
        (lambda: os.kill(lab.client.runtime.driver.arms["right"].pid, signal.SIGKILL), "ended unexpectedly"),
    ]
    for number, (provoke, words) in enumerate(troubles):
        lab.enable()
        since, up = len(left.wire()), 0.4 * (-1) ** number
        lab.under_way(left=[0, 0, up], right=[0, 0, up])
        provoke()
        assert words in lab.fault()
        assert_braked(left.wire()[since:], PERIOD)
        right.set("silent", False)
        joints = cell.seen("joints")
        assert lab.recover().phase is Phase.OFF, lab.halt
        assert cell.seen("joints") == joints and not left.seen()["commanded"]
    assert cell.seen("reflexes") == [[], []]


def test_a_bad_target_ends_in_the_servo_process(make_cell):
    cell = make_cell({"right": XARM})
    lab, server = cell.open(), cell.servers["right"]
    for change, words in ((np.nan, "is not a number"), (0.05, "jumps at joint 1"), (7.0, "beyond the range")):
        lab.enable()
        since = len(server.wire())
        lab.under_way(right=[0, 0.4, 0])
        bad = lab.snapshot.commands["right"].joints + change
        lab.client.runtime._pending.put(partial(lab.client.runtime.driver.arms["right"].send, bad))
        assert words in lab.fault()
        assert_braked(server.wire()[since:], PERIOD)
        lab.recover()
    assert cell.seen("reflexes") == [[]]


def test_reset_stops_real_arms_where_they_are(make_cell):
    cell = make_cell({"right": XARM})
    lab, server = cell.open(), cell.servers["right"]
    lab.enable()
    lab.under_way(right=[0, 0.4, 0])
    lab.client.send(Reset())
    lab.wait(lambda: lab.halt)
    lab.rest()
    assert "Real arms are not moved" in lab.halt and lab.client.status.robot.phase is Phase.ON
    assert_braked(server.wire(), PERIOD)
    assert lab.tool()[1] > 0.01


def test_an_old_gripper_tells_a_grasp_by_stalling_and_a_wrong_arm_or_wrist_is_refused(make_cell):
    cell = make_cell({"right": XARM})
    server = cell.servers["right"]
    server.set("version", "6,9,LI1005,DL1000,v2.5.5")
    lab = cell.open()
    assert "is not an xArm 6" in lab.fault()
    server.set("version", "6,6,XI1305,AC1305,v2.5.5")
    server.set_gripper(0, (3, 2, 0))
    server.set("baud_rate", 5)
    os.kill(lab.client.runtime.driver.grippers["right"].pid, signal.SIGKILL)
    lab.wait(lambda: lab.client.runtime.driver.grippers["right"].report.lost)
    assert "the wrist is set to 115200" in lab.recover().fault
    server.set("baud_rate", 11)
    lab.recover()
    lab.enable()
    lab.push(gripper=0.3)
    lab.until(lambda: lab.snapshot.arms["right"].closure > 0.28)
    lab.run(0.4)
    assert not any(snapshot.arms["right"].holding for snapshot in lab.history)
    lab.push(gripper=1.0)
    lab.until(lambda: lab.snapshot.arms["right"].holding)


@pytest.mark.parametrize("register", [29, 42], ids=["target", "reading"])
def test_a_slow_answer_brakes_both_arms_and_takes_only_resume(make_cell, register):
    cell = make_cell({"left": XARM, "right": XARM})
    lab, (left, right) = cell.open(), cell.servers.values()
    lab.enable(speed=0.5)
    processes = [arm.pid for arm in lab.client.runtime.driver.arms.values()]
    right.set("slow", (register, 0.19))
    lab.run(0.5)
    assert lab.halt is None  # at rest it does no harm

    for twists in (
        {"left": [0, 0, 0.3], "right": [0, 0, 0.3]},
        {"left": [0, 0, -0.3]},
        {"right": [0, 0, -0.3]},
    ):
        since, ticks = len(left.wire()), len(lab.history)
        lab.under_way(**twists)
        right.set("slow", (register, 0.19))
        lab.wait(lambda: lab.halt)
        assert lab.settle().phase is Phase.ON and lab.halt == "The right arm answered late"
        if "left" in twists:
            assert_braked(left.wire()[since:], PERIOD)
        joints = cell.seen("joints")
        lab.run(0.2)
        assert cell.seen("joints") == joints and lab.client.status.speed == 0.5
        assert {each.guard.halt for each in lab.history[ticks:]} == {None, lab.halt}
        lab.resume()
    assert [arm.pid for arm in lab.client.runtime.driver.arms.values()] == processes
    assert cell.seen("reflexes") == [[], []] and not any([16] in each for each in cell.seen("requests"))


def test_an_error_during_a_slow_answer_is_not_cleared(make_cell):
    cell = make_cell({"right": XARM})
    lab, server = cell.open(), cell.servers["right"]
    lab.enable()
    lab.under_way(right=[0, 0, 0.3])
    server.set("slow", (42, 0.3))
    time.sleep(0.1)
    server.fail(1)
    assert "emergency stop" in lab.fault() and not server.seen()["commanded"]
