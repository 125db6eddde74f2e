"""The pattern, and the kernel's verdicts against plain NumPy and MuJoCo."""

import numpy as np
import pytest

from app.bench.pointing import GripperCheck, candidate_poses
from perception.grasping import pad_contact as grip
from perception.grasping.batch_clearance import BLOCKED, FREE, NO_APPROACH, NO_CLOSING
from perception.grasping.candidates import pattern_offsets, pattern_turns
from perception.grasping.goal import SearchOptions
from perception.grasping.grasp_finder import GraspFinder, seed_pose
from perception.grasping.pad_contact import COLUMNS
from perception.grasping.workspace import Workspace
from robot import Pose, World, WorldObject, load_rig, load_scene
from robot.collision.rays import cast
from robot.collision.solids import TABLE, SolidSet
from robot.geometry.shapes import Box
from tests.support import block

DOWN, ABOVE = np.array([0, 0, -1.0]), Pose.at([0.45, 0, 0.3], np.pi, 0, 0.3)
DEPTHS = SearchOptions().depths


def surveyed(rig, world, xy):
    workspace = Workspace(load_rig(rig), world)
    hit = cast(workspace.model.solid_set, np.array([*xy, 0.5]), DOWN)
    seed = seed_pose(hit, ABOVE)
    found, _ = GraspFinder(workspace, "right", SearchOptions()).candidates(hit.item.name, seed)
    return workspace, hit, seed, found


@pytest.mark.parametrize("depths", [2, DEPTHS])
def test_the_pattern_has_at_least_7125_distinct_candidates(depths):
    rows = candidate_poses(Pose(), depths)
    matrices = np.repeat(pattern_turns()[0], len(rows) // 247, axis=0)
    # Half a turn about its axis is the same grasp, so count the closing axis without its sign.
    closing = matrices[:, :, 1, None] * matrices[:, None, :, 1]
    keys = np.column_stack([rows[:, :3], matrices[:, :, 2], closing.reshape(-1, 9)])
    assert len(rows) == 13 * 19 * 19 * depths and len(np.unique(keys.round(6) + 0.0, axis=0)) >= 7125
    assert np.hypot(*pattern_offsets(depths)[0][:2]).max() == pytest.approx(0.0075, abs=1e-6)


def test_the_seed_faces_the_surface_with_the_least_rotation():
    item = block(size=(0.05, 0.05, 0.2))
    tool = Pose.at([0.3, 0.01, 0.2], 2.5, -0.9, 0.2)
    hit = cast(SolidSet([item]), tool.position, np.array([0.8, 0, -0.6]))
    seed = seed_pose(hit, tool)
    assert np.allclose(seed.rotation[:, 2], [1, 0, 0]) and seed.position[0] == pytest.approx(0.425)
    rolled = [tool.distance_to(seed @ Pose.at([0, 0, 0], yaw=roll))[1] for roll in np.linspace(-3, 3, 61)]
    assert np.argmin(rolled) == 30


@pytest.mark.parametrize("rig", ["panda", "dual-panda", "xarm6"])
def test_verdicts_in_a_pile_agree_with_numpy_and_mujoco(rig):
    world, rng, seen = load_scene("stack-clutter", 3).world, np.random.default_rng(0), set()
    gripper = load_rig(rig).arm("right").gripper
    spheres, palm, check = gripper.spheres(0.0), len(gripper.links[0].spheres), GripperCheck(gripper, world)
    loose, table = SolidSet(world.objects), SolidSet([TABLE])
    for item in sorted(world.objects, key=lambda item: -item.bounds[1, 2])[:24:4]:
        _, _, seed, found = surveyed(rig, world, item.pose.position[:2])
        rows = candidate_poses(seed, DEPTHS)
        verdicts = found.verdicts[:, COLUMNS * DEPTHS :].ravel()
        seen |= set(verdicts.tolist())
        for verdict in (BLOCKED, FREE):
            chosen = rng.permutation(np.flatnonzero(verdicts == verdict))[:25]
            assert verdict == BLOCKED or not check.collides(rows[chosen]).any()
            for index in chosen:
                pose = Pose(rows[index, :3], seed.rotation @ pattern_turns()[0][index * 247 // len(rows)])
                centres = pose.apply(spheres[:, :3])
                gaps = loose.distances(centres) - spheres[:, 3]
                shut = gripper.spheres(1.0)
                tips = shut[shut[:, 2] + shut[:, 3] > (shut[:, 2] + shut[:, 3]).max() - 0.005]
                heights = table.distances(np.vstack([centres, pose.apply(tips[:, :3])]))
                heights -= np.append(spheres[:, 3], tips[:, 3])
                spare = min(gaps[:palm].min() - 0.0045, gaps[palm:].min() - 0.0005, heights.min() - 0.0045)
                assert spare > -1e-5 if verdict == FREE else spare < 1e-5
    assert {BLOCKED, FREE, grip.SLANTED} <= seen


def test_recentring_puts_the_object_midway_between_the_pads():
    _, _, _, found = surveyed("panda", World((block(size=(0.12, 0.06, 0.06)),)), (0.45, 0.027))
    best = np.argmin(found.misfits + found.skews)
    assert abs(found.poses[best, 1, 3]) < 0.001 and abs(found.poses[best, 1, 1]) > 0.99
    # As they are, all the pattern's own candidates would land a finger on the face.
    assert (found.verdicts[:, COLUMNS * DEPTHS :] != FREE).all()


@pytest.mark.parametrize(
    ("others", "verdict"),
    [
        ([block("pin", y=0.026, size=(0.2, 0.004, 0.06))], NO_CLOSING),
        ([WorldObject("roof", Box((0.3, 0.3, 0.01)), Pose.at([0.61, 0, 0.24]))], NO_APPROACH),
    ],
)
def test_room_to_close_and_to_get_in_are_tested_too(others, verdict):
    target = block(size=(0.12, 0.03, 0.06))
    assert surveyed("panda", World((target,)), (0.45, 0))[3].verdicts.max() == FREE
    verdicts = surveyed("panda", World((target, *others)), (0.45, 0))[3].verdicts
    assert (verdicts == verdict).any()
