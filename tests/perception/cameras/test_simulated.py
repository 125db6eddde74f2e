"""The simulation's cameras: their geometry against MuJoCo's rays, and their noise against its description."""

import mujoco
import numpy as np
import pytest

from perception.cameras.simulated import (
    DEFAULT_INTRINSICS,
    DepthNoise,
    SimulatedCamera,
    SimulationState,
    default_cameras,
)
from robot import Pose, World, load_rig
from robot.drivers.simulation import Simulation
from robot.model.camera import CameraMount
from tests.support import block

GREY = np.full((DEFAULT_INTRINSICS.height, DEFAULT_INTRINSICS.width, 3), 128, np.uint8)


@pytest.mark.parametrize("on_wrist", [False, True])
def test_depth_is_what_mujocos_rays_meet(on_wrist):
    rig = load_rig("panda")
    simulation = Simulation(rig, World((block(size=(0.1, 0.15, 0.08)), block("far", 0.6, 0.1))))
    arms, world = simulation.read()
    mount = CameraMount("wrist", Pose.at([0.07, 0, 0.02]), "right") if on_wrist else default_cameras(rig)[0]
    pose = (arms["right"].world_from_tool if on_wrist else Pose()) @ mount.mount_from_camera
    frame = SimulatedCamera(
        rig, mount, lambda: SimulationState(2.0, rig.coordinates(arms), world), None, None
    ).read()
    points = pose.apply(frame.points[::12, ::12].reshape(-1, 3))
    points = points[(points[:, 0] > 0.3) & (np.abs(points[:, 2] - 0.05) < 0.06)]
    errors = []
    for way in points - pose.position:
        length = np.linalg.norm(way)
        hit = mujoco.mj_ray(simulation.model, simulation.data, pose.position, way / length, None, 1, -1, None)
        errors.append(abs(hit - length))
    assert frame.time == 2.0 and (points[:, 2] > 0.01).sum() > 20
    assert np.percentile(errors, 97) < 0.0005  # the rest graze the arm, whose collision shape is fatter


def spoiled(depth, seed=0):
    return DepthNoise().apply(
        depth.astype(np.float32), GREY, DEFAULT_INTRINSICS, np.random.default_rng(seed)
    )[0]


@pytest.mark.parametrize("distance", [0.7, 1.0, 2.0])
def test_noise_grows_with_the_square_of_the_distance_and_leaves_specks(distance):
    depth = spoiled(np.full(GREY.shape[:2], distance))
    assert depth[depth > 0].std() == pytest.approx(0.0015 * distance**2, rel=0.15)
    assert depth[depth > 0].mean() == pytest.approx(distance, abs=0.0002)
    assert 0.002 < (depth == 0).mean() < 0.02


def test_a_near_thing_casts_a_shadow_as_wide_as_its_disparity_on_one_side():
    depth = np.ones(GREY.shape[:2])
    depth[:, 300:400] = 0.5
    holes = (spoiled(depth) == 0).mean(axis=0) > 0.5
    assert holes[:300].sum() == pytest.approx(DEFAULT_INTRINSICS.fx * 0.055 * (1 / 0.5 - 1), abs=2)
    assert not holes[302:].any()


def test_what_is_too_near_is_not_measured_and_a_seed_repeats():
    assert not spoiled(np.full(GREY.shape[:2], 0.1)).any()
    wall = np.ones(GREY.shape[:2])
    assert (spoiled(wall) == spoiled(wall)).all() and (spoiled(wall) != spoiled(wall, 1)).any()
