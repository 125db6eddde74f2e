"""The engine `sampler` through Monado."""

import numpy as np
import pytest

from robot.geometry.pose import Pose
from tests.devices.wearer import compositor_picture

pytestmark = pytest.mark.device


def note(wearer):
    return wearer.cockpit.gripper_labels.arms["right"]


def inked(color):
    """Count the pixels of a colour below the status panel."""
    picture = compositor_picture()
    return (np.abs(picture[len(picture) // 2 :] - color).max(axis=2) < 25).sum()


def test_switching_being_held_back_and_grasping(start_monado, wear, blocks):
    start_monado(window=True, percent=60)
    wearer = wear("sampler.constraints=exact", scene=blocks, assist="sampler").enter()
    wearer.body.head = wearer.body.head @ Pose.at([0, 0, 0], roll=-0.55)
    for grip, on in ((False, False), (True, True)):
        wearer.set("right", grip=grip)
        wearer.click("right", a=True)
        assert wearer.snapshot.cues.switched_on is on

    wearer.bring("right", np.array([0.42, -0.1, 0.1]))
    wearer.move_hand("right", [0, 0, -0.18])
    wearer.wait(lambda: note(wearer).binding == "Held back by the table" and note(wearer).gap)
    wearer.frames(3)
    assert inked([0xFF, 0xC8, 0x57]) > 100 and wearer.tool("right").position[2] > 0

    wearer.move_hand("right", [0, 0, 0.22])
    wearer.bring("right", np.array([0.42, -0.27, 0.14]))
    wearer.move_hand("right", [0, 0, -0.1])
    wearer.wait(lambda: note(wearer).ready)
    wearer.frames(3)
    assert inked([0x59, 0xEB, 0x9E]) > 1000
    wearer.set("right", trigger=1.0)
    wearer.wait(lambda: note(wearer).phase == "Grasped: red block")
    assert wearer.halt is None
