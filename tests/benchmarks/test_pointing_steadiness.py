"""How the ghost moves while the ray sweeps over an object."""

import collections
import itertools

import numpy as np
import pytest

from perception.grasping.goal import Goal, SearchOptions
from perception.grasping.grasp_finder import GraspFinder
from perception.grasping.snaps import HALF_TURN, pose_distances
from perception.grasping.workspace import Workspace
from robot import Pose, World, WorldObject, load_rig, load_scene
from robot.collision.rays import cast
from robot.geometry.pose import norm
from robot.geometry.shapes import Box, Cylinder, Sphere
from tests.pointer import ycb_objects

pytestmark = pytest.mark.benchmark
FIRST_SEED = 5000


def sweep(rig, objects, start, end, options):
    """Return the ghost's pose, or None, as a ray from above moves between two points in 1 mm steps."""
    workspace = Workspace(load_rig(rig), World(tuple(objects)))
    grasping, poses = GraspFinder(workspace, "right", options), []
    joints = workspace.rig.posture()[: workspace.rig.dof]
    for spot in np.linspace(start, end, round(1000 * norm(end - start)) + 1):
        tool = Pose.at([*spot[:2], 0.45], np.pi)
        hit = cast(workspace.model.solid_set, tool.position, np.array([0, 0, -1.0]))
        if hit.item is objects[0]:
            found = grasping.at(hit, tool, joints)
            grasping.last = found if isinstance(found, Goal) else None
            poses.append(grasping.last and found.world_from_tool.matrix)
    return poses


def sweeps(kind, rng):
    """Yield objects, and two points between which the first one is crossed."""
    for index in range(40):
        if kind == "piles":
            objects = list(load_scene("stack-clutter", FIRST_SEED + index // 8).world.objects)
            objects.sort(key=lambda item: -item.bounds[1, 2])
            objects.insert(0, objects.pop(index % 8))
        elif kind == "ycb":
            objects = ycb_objects(rng)
        else:
            width, length, height = rng.uniform([0.02, 0.03, 0.03], [0.065, 0.25, 0.12])
            shape = [Box((length, width, height)), Cylinder(width / 2, height), Sphere(width / 2 + 0.005)][
                max(index % 4 - 1, 0)
            ]
            objects = [
                WorldObject("it", shape, Pose.at([0.45, 0, shape.extents[2] / 2], yaw=rng.uniform(-3, 3)))
            ]
        item = objects[0]
        along = item.pose.rotation[
            :, np.argmax(item.shape.extents * (np.abs(item.pose.rotation[2]) < 0.7))
        ] * [1, 1, 0]
        middle = item.pose.position + rng.uniform(-0.005, 0.005, 3)
        yield objects, middle - 0.15 * along, middle + 0.15 * along


def apart(a, b):
    """The pose distance between two ghosts. Half a turn about its axis looks, and grasps, the same."""
    if a is None or b is None:
        return 0.0 if a is b else np.inf
    return pose_distances(np.array([a, a @ HALF_TURN]), b).min()


@pytest.mark.parametrize("kind", ["plain", "piles", "ycb"])
@pytest.mark.parametrize("steady", [True, False])
def test_the_ghost_does_not_flicker(kind, steady):
    """A flicker is a jump of over 10 mm, or a vanishing, that is undone within five steps."""
    options = SearchOptions() if steady else SearchOptions(hysteresis=0, dead_band=0)
    jumps, undone = [], collections.Counter()
    for index, case in enumerate(sweeps(kind, np.random.default_rng(FIRST_SEED))):
        poses = sweep(("panda", "xarm6")[index % 2], *case, options)
        for step, (a, b) in enumerate(itertools.pairwise(poses)):
            jumps.append(apart(a, b))
            for steps in (5, 20) if jumps[-1] > 0.01 else ():
                back = min((apart(a, later) for later in poses[step + 2 : step + 2 + steps]), default=np.inf)
                undone[steps] += int(back < min(0.01, jumps[-1] / 2))
    finite = 1000 * np.array(jumps)[np.isfinite(jumps)]
    print(
        f"\n{kind}, steady {steady}: {len(jumps)} steps, {undone[5]} flickers, {undone[20]} undone within 20 steps;",
        f"jumps in mm at p50, p90, p99, max {np.percentile(finite, [50, 90, 99, 100]).round(1)},",
        f"{np.mean(finite > 10):.1%} over 10; {len(jumps) - len(finite)} appearances or vanishings",
    )
    assert undone[5] <= 0.001 * len(jumps) if steady else undone[5] > 0
