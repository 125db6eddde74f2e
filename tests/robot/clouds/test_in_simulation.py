"""Clouds in the whole loop, judged by MuJoCo."""

import numpy as np
import pytest

from app.config import Config
from app.trials.runner import Trials
from robot import Pose, WorldObject
from robot.geometry.shapes import Box, Cylinder
from tests.clouds import scan, scan_points
from tests.support import Bench

SCENE = """format = 1
rig = "panda"
[[objects]]
name = "tin"
shape = "cloud"
points = "tin.xyz"
position = [0.5, 0.1]
[[tasks]]
object = "tin"
grasp = "top"
place = [0.4, -0.2]
"""


def standing(cloud, x, y, **details):
    return WorldObject("scan", cloud, Pose.at([x, y, -cloud.hull_points[:, 2].min()]), **details)


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("shape", [Box((0.04, 0.06, 0.12)), Cylinder(0.025, 0.1)])
def test_a_noisy_cloud_stands_still(shape, partial):
    item = standing(scan(shape, 0, partial, noise=0.002), 0.5, 0.2)
    moved, turned = Bench("panda", [item]).run(2.0).world["scan"].pose.distance_to(item.pose)
    assert moved < 0.001 and turned < 0.01


@pytest.mark.parametrize("guard", [True, False])
def test_the_guard_keeps_the_arm_off_a_fixed_cloud(guard):
    wall = standing(scan(Box((0.3, 0.06, 0.6)), 1, partial=True, noise=0.001), 0.45, 0.3, fixed=True)
    bench = Bench("panda", [wall], guard=guard)
    bench.push(2.0, right=[0, 1.0])
    assert (bench.simulation.collisions == []) == guard
    assert ("Too close to scan" in bench.reasons()) == guard


@pytest.mark.parametrize(("engine", "device"), [("manual", "vr"), ("hindsight", "joystick")])
def test_the_simulated_operator_moves_a_cloud_from_a_scene_file(tmp_path, engine, device):
    np.savetxt(tmp_path / "tin.xyz", scan_points(Cylinder(0.025, 0.08), 0, partial=True, noise=0.001))
    (tmp_path / "scene.toml").write_text(SCENE)
    trials = Trials(Config(str(tmp_path / "scene.toml"), assist=engine))
    trial = trials.one(trials.scene.tasks[0], device, seed=0)
    assert (trial.failure, trial.success, trial.collisions) == (None, True, 0)
