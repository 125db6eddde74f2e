"""Where the Target key's ray lands."""

from dataclasses import replace

import numpy as np
import pytest

from app.access.pages import targets_of
from robot import Pose, World, load_scene
from robot.collision.rays import cast
from robot.collision.solids import SolidSet
from tests.app.access.bench import BLOCK, STILL


def hits(*objects):
    targets = targets_of(replace(STILL, world=World(objects)), "right")
    return {target.text: cast(SolidSet(objects), *target.ray) for target in targets}


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_on_a_curved_object_it_lands_on_top_and_not_on_the_flank(yaw):
    banana = load_scene("ten-objects").world["banana"]
    turned = replace(banana, pose=Pose.at([0, 0, 0], yaw=yaw) @ banana.pose)
    assert hits(turned)["banana"].normal[2] > 0.95


def test_it_lands_on_the_object_that_was_named_and_not_on_what_is_above_it():
    upper = replace(BLOCK, name="upper", pose=Pose.at(BLOCK.pose.position + np.array([0, 0, 0.04])))
    shelf = replace(
        BLOCK, name="shelf", pose=Pose.at(BLOCK.pose.position + np.array([0, 0, 0.3])), fixed=True
    )
    landed = hits(BLOCK, upper, shelf)
    assert {name: hit.item.name for name, hit in landed.items()} == {"block": "block", "upper": "upper"}
