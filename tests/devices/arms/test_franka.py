"""The real pylibfranka and franka-rs against franka-sim."""

import numpy as np
import pytest

from app.recording.reader import Recording
from app.runtime.commands import Enable, Resume, StartRecording
from robot import load_rig
from robot.drivers.hardware.franka import LibfrankaArm
from robot.drivers.hardware.messages import DeviceFault
from robot.messages.robot_status import Phase
from tests.devices.arms.lab import FR3, FR3_RS, assert_braked, peaks

pytestmark = pytest.mark.device
BOTH = {"left": FR3_RS, "right": FR3}
MS = 0.001


def test_the_server_answers_a_jump_with_a_reflex_that_can_be_recovered_from(make_cell):
    cell = make_cell({"right": FR3})
    link = LibfrankaArm(load_rig(cell.rig).arms[0].connection, "fr3")
    link.connect()
    start = link.start()
    with (
        pytest.raises(DeviceFault, match=r"too abrupt \(joint_motion_generator_.*discontinuity"),
        link._translating(),
    ):
        for _ in range(100):
            link._control.readOnce()
            link._control.writeOnce(link._sdk.JointPositions(start + 1e-4))
    assert "too abrupt" in link.read()[1]
    link.recover()
    assert link.read()[1] is None


def test_an_assisted_two_arm_pick_through_the_whole_loop_raises_no_reflex(make_cell, tmp_path):
    settings = {"payload": 0.9, "payload_centre": [0, 0, 0.04], "collision_force": 22}
    cell = make_cell({"left": FR3_RS | {"collision_force": 22}, "right": FR3 | settings})
    lab = cell.open(assist="hindsight")
    lab.client.send(StartRecording(tmp_path / "recordings"))
    lab.push(gripper=1.0, left=[0, 0, -0.1], right=[0, 0, -0.1])
    lab.client.send(Resume())
    lab.run(0.2)
    assert lab.halt == "Motion is not enabled"
    assert cell.seen("requests") == cell.seen("strokes") == [[], []]

    lab.enable(speed=1.0)
    for requests in cell.seen("requests"):
        assert requests[0][0] == "collision" and requests[0][-6:-3] == [22, 22, 22]
        assert requests[1][:2] == ["stiffness", 3000]
    assert cell.seen("requests")[1][2][:5] == pytest.approx(["load", 0.9, 0, 0, 0.04])

    # The sticks only ever push down, so it is the assistance that brings the grippers forward over the blocks.
    start = {arm: lab.tool(arm) for arm in BOTH}
    lab.push(left=[0, 0, -0.15], right=[0, 0, -0.15])
    lab.until(lambda: all(lab.tool(arm)[2] < 0.1 for arm in BOTH))
    lab.push(left=[0, 0, -0.03], right=[0, 0, -0.03])
    lab.until(lambda: all(lab.tool(arm)[2] < 0.05 for arm in BOTH))
    for arm in BOTH:
        assert abs(start[arm][0] - 0.5) > 0.02 > abs(lab.tool(arm)[0] - 0.5)
    lab.push(gripper=1.0)
    lab.until(
        lambda: [state.holding for state in lab.snapshot.arms.values()] == ["left block", "right block"]
    )
    lab.push(gripper=1.0, left=[0, 0, 0.2], right=[0, 0, 0.2])
    lab.until(lambda: all(item.pose.position[2] > 0.1 for item in lab.snapshot.world.objects))

    # The hands' strokes take 0.4 s, during which the arms go on.
    lab.push(gripper=0.0, left=[0, 0, 0.05], right=[0, 0, 0.05])
    lab.until(lambda: not any(state.holding for state in lab.snapshot.arms.values()))

    path = lab.client.runtime.recorder.path
    lab.client.close()
    assert cell.seen("reflexes") == [[], []] and cell.seen("commanded") == [False, False]
    # Only now, since encoding so long a wire holds the server's GIL, and an enabled arm would miss its answers.
    for server in cell.servers.values():
        (grasp, _), (move, began) = server.seen()["strokes"]
        wire = np.array(server.wire())
        assert (grasp, move) == ("grasp", "move")
        assert ((wire[:, 0] > began + 0.1) & (wire[:, 0] < began + 0.3)).sum() > 10
        speed, acceleration, _ = peaks(wire, MS)
        assert 0.3 < speed < 1.65 and acceleration < 10

    recording = Recording(path)
    last = list(recording.ticks())[-1].snapshot
    assert not recording.header.simulated_robot and last.guard.real_speed == 1.0
    assert last.arms["left"].setpoint == pytest.approx(last.arms["left"].joints, abs=0.01)
    assert b"127.0.0" not in path.read_bytes()


def test_a_reflex_on_either_arm_stops_both_until_recovered_and_so_does_a_dead_server(make_cell):
    cell = make_cell(BOTH)
    lab = cell.open()
    for arm, other, up in (("left", "right", 0.1), ("right", "left", -0.1)):
        lab.enable(speed=1.0)
        since = len(cell.servers[other].wire())
        lab.under_way(left=[0, 0, up], right=[0, 0, up])
        cell.servers[arm].collide()
        assert lab.fault() == f"The {arm} arm hit something, or was pushed, at the tool (cartesian_reflex)"
        assert_braked(cell.servers[other].wire()[since:], MS)
        lab.push()
        lab.client.send(Enable())
        lab.client.send(Resume())
        assert lab.settle().phase is Phase.FAULT and "Recover" in lab.snapshot.guard.remedy
        assert lab.recover().phase is Phase.OFF and cell.seen("commanded") == [False, False]
        assert cell.servers[arm].seen()["reflexes"] == ["provoked"]

    for arm, other, up in (("left", "right", 0.1), ("right", "left", -0.1)):
        lab.enable()
        assert lab.snapshot.guard.real_speed == 0.25
        since = len(cell.servers[other].wire())
        lab.under_way(left=[0, 0, 3 * up], right=[0, 0, 3 * up])
        cell.servers[arm].kill()
        assert lab.fault().startswith(f"The {arm} ") and "answer" in lab.halt
        assert_braked(cell.servers[other].wire()[since:], MS)
        cell.serve(arm)
        assert lab.recover().phase is Phase.OFF


@pytest.mark.parametrize("arm", [FR3, FR3_RS], ids=lambda arm: arm["driver"])
def test_lost_packets_at_full_speed_raise_no_reflex(make_cell, arm):
    cell = make_cell({"right": arm})
    lab = cell.open()
    lab.enable(speed=1.0)
    cell.servers["right"].lose_every(37)
    for sign in (1, -1, 1):
        lab.under_way(right=[0, 0.5 * sign, 0, 0, 0, 2 * sign])
    lab.push()
    lab.rest()
    assert lab.halt is None and cell.seen("reflexes") == [[]] and cell.seen("lost")[0] > 20
    assert cell.seen("joints")[0] == pytest.approx(lab.snapshot.commands["right"].joints, abs=1e-3)
