"""Driving the simulated robot through Monado."""

import numpy as np
import pytest

from robot.geometry.pose import Pose, norm

pytestmark = pytest.mark.device


def still(wearer, arm, since):
    wearer.robot_seconds(0.5)
    distance, angle = wearer.tool(arm).distance_to(since)
    return distance < 0.002 and angle < 0.01


@pytest.mark.parametrize("engine", ["manual", "hindsight"])
def test_each_arm_picks_and_places(start_monado, wear, blocks, engine):
    start_monado()
    wearer = wear(scene=blocks, assist=engine).enter()
    for arm, name, side in (("left", "blue block", 1), ("right", "red block", -1)):
        goal = np.array([0.5, 0.4 * side, 0.03])
        wearer.pick(arm, name)
        in_hand = wearer.tool(arm).position - wearer.snapshot.world[name].pose.position
        wearer.bring(arm, goal + in_hand + [0, 0, 0.1])
        wearer.bring(arm, goal + in_hand + [0, 0, 0.004])
        wearer.set(arm, trigger=0.0)
        wearer.wait(lambda arm=arm: wearer.snapshot.arms[arm].closure < 0.05)
        wearer.move_hand(arm, [0, 0, 0.12])
        wearer.settle(arm)
        wearer.set(arm, grip=False)
        assert norm(wearer.snapshot.world[name].pose.position - goal) < 0.012
        assert wearer.snapshot.arms[arm].holding is None
    assert wearer.halt is None


def test_nothing_makes_a_carrying_arm_jump_or_drop(start_monado, wear, blocks):
    monado = start_monado()
    wearer = wear(scene=blocks, assist="manual").enter()
    wearer.pick("right", "red block")
    wearer.robot_seconds(0.5)
    carried = wearer.tool("right")

    def holds():
        return still(wearer, "right", carried) and wearer.snapshot.arms["right"].holding == "red block"

    def resume_and_take_hold():
        wearer.set("right", grip=False)
        wearer.click("right", a=True)
        wearer.wait(lambda: wearer.halt is None)
        wearer.set("right", grip=True)

    # Letting go, and taking hold again a metre away with the hand turned and the trigger released.
    wearer.set("right", grip=False)
    wearer.set("right", pose=Pose.at([-0.5, 1.9, 0.3], yaw=1.0, roll=-0.5), trigger=0.0)
    wearer.set("right", grip=True)
    assert holds() and wearer.snapshot.operator.arms["right"].engage
    wearer.set("right", trigger=1.0)

    for head in (Pose.at([0.2, 1.4, 0.1], pitch=1.2), Pose.at([-0.1, 1.7, 0], roll=-0.7, pitch=-0.8)):
        wearer.body.head = head
        wearer.frames()
        assert holds() and wearer.halt is None

    wearer.set("right", active=False)
    assert holds() and "right controller was lost" in wearer.halt
    wearer.set("right", active=True, pose=Pose.at([0.3, 1.2, -0.3]))
    wearer.move_hand("right", [0, 0, 0.05])
    assert holds() and wearer.halt is not None
    resume_and_take_hold()

    wearer.set("right", pose=wearer.body.right.pose.shifted([0.5, 0, 0]))
    assert holds() and "jumped" in wearer.halt
    resume_and_take_hold()

    wearer.click("left", b=True)
    assert holds() and "Stop" in wearer.halt
    resume_and_take_hold()

    monado.kill()
    wearer.wait(lambda: wearer.bench.vr is None)
    assert holds() and wearer.halt is not None
    assert "connection to the headset was lost" in wearer.window.vr_banner.message.full_text

    # The desktop goes on, and VR works again once the runtime is back.
    shown = wearer.window.view.frames_shown
    wearer.wait(lambda: wearer.window.view.frames_shown > shown + 3)
    wearer.body.close()
    monado.start()
    wearer.body.connect()
    wearer.enter()
    assert holds() and wearer.halt is not None
    resume_and_take_hold()
    wearer.bring("right", carried.position + np.array([0, 0, 0.05]))
    assert wearer.snapshot.arms["right"].holding == "red block"


def test_assist_gaze_fine_motion_and_the_menu(start_monado, wear, blocks):
    start_monado()
    wearer = wear(scene=blocks).enter()
    start = wearer.tool("right")

    origin, direction = wearer.snapshot.operator.gaze
    assert origin == pytest.approx(wearer.bench.vr.headset.world_from_head.position)
    assert direction == pytest.approx([1, 0, 0], abs=1e-3)

    wearer.set("right", grip=True)
    wearer.move_hand("right", [0.02, 0.02, -0.08])
    wearer.wait(lambda: wearer.snapshot.cues.ghosts)
    wearer.set("right", a=True)
    wearer.wait(lambda: norm(wearer.tool("right").position - [0.42, -0.27, 0.03]) < 0.035)
    wearer.set("right", a=False, grip=False)

    wearer.choose("Switch assistance off")
    wearer.wait(lambda: wearer.snapshot.engine == "manual")
    wearer.choose("Reset arms and objects")
    wearer.wait(lambda: wearer.tool("right").distance_to(start)[0] < 0.002)

    wearer.set("right", grip=True)
    wearer.click("right", stick=(0.0, -1.0))
    wearer.move_hand("right", [0.1, 0, 0])
    wearer.settle("right")
    assert wearer.tool("right").position - start.position == pytest.approx([0.03, 0, 0], abs=0.003)
    wearer.set("right", grip=False)

    wearer.choose("Switch assistance on")
    wearer.wait(lambda: wearer.snapshot.engine == "hindsight")
    wearer.point_at("Leave VR")
    wearer.set("right", trigger=1.0)
    wearer.wait(lambda: wearer.bench.vr is None)
    assert wearer.halt is None
