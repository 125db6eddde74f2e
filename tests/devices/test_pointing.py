"""Pointing a controller through Monado, with the real engine."""

import numpy as np
import pytest

from robot.geometry.pose import norm
from vr.status.cues import has_arrived

pytestmark = pytest.mark.device


def offer(wearer, arm):
    return next((ghost for ghost in wearer.snapshot.cues.ghosts if ghost.arm == arm), None)


def go(wearer):
    """Hold assist until the right arm is there, waving the hand about on the way."""
    ghost = offer(wearer, "right")
    wearer.set("right", a=True)
    wearer.wait(lambda: wearer.snapshot.cues.paths)
    wearer.move_hand("right", [0, -0.08, 0.08])
    wearer.wait(lambda: has_arrived(ghost, wearer.tool("right")))


def test_a_controller_points_picks_and_places_without_the_clutch(start_monado, wear, blocks):
    start_monado()
    wearer = wear(scene=blocks, assist="pointing").enter()
    wearer.choose("Point with: gripper")
    wearer.click("right", stick_click=True)
    left, right = wearer.tool("left"), wearer.tool("right")

    wearer.aim_at("left", [0.42, 0.27, 0.06])
    wearer.aim_at("right", [0.42, -0.1, 0.0])
    wearer.wait(lambda: any(ray.arm == "right" and ray.refusal for ray in wearer.snapshot.cues.rays))
    wearer.aim_at("right", [0.42, -0.27, 0.06])
    wearer.wait(lambda: offer(wearer, "right") and offer(wearer, "left"))
    assert norm(wearer.tool("right").position - right.position) < 0.001

    wearer.set("left", grip=True)
    go(wearer)
    wearer.set("right", trigger=1.0)
    wearer.wait(lambda: wearer.snapshot.arms["right"].holding == "red block")
    wearer.robot_seconds(0.3)
    wearer.set("right", a=False)

    goal = np.array([0.52, -0.38, 0.0])
    wearer.aim_at("right", goal)
    wearer.wait(lambda: offer(wearer, "right") and offer(wearer, "right").carried)
    go(wearer)
    wearer.set("right", trigger=0.0)
    wearer.wait(lambda: wearer.snapshot.arms["right"].closure < 0.05)
    assert wearer.snapshot.world["red block"].pose.position == pytest.approx([0.52, -0.38, 0.03], abs=0.008)
    assert norm(wearer.tool("left").position - left.position) < 0.001 and wearer.halt is None
