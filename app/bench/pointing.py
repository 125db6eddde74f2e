"""A grasp suggestion in clutter, against MuJoCo's collision check of the same candidates."""

import math
import time
from dataclasses import replace

import mujoco
import numpy as np

from app.bench.control import mujoco_collides
from app.bench.timing import Result, summarise
from perception.grasping.candidates import pattern_offsets, pattern_turns
from perception.grasping.goal import SearchOptions
from perception.grasping.grasp_finder import GraspFinder, seed_pose
from perception.grasping.pad_contact import COLUMNS
from perception.grasping.workspace import Workspace
from robot.collision.rays import cast
from robot.files.rig_file import load_rig
from robot.files.scene_file import load_scene
from robot.geometry.pose import Array, Pose, norm, quaternion_from_rotation
from robot.model.arms import GripperModel
from robot.scene.world import World

_ROUNDS, _PEER_EVERY = 500, 100  # suggestions; the peer, which is slow, runs every hundredth
_PILE = 36  # blocks in the scene `stack-clutter`
_PITCH = (0.42, 0.5)  # between piles: they just do not touch


class GripperCheck:
    """Collision tests of a gripper alone by MuJoCo: a peer to time, and a reference for tests.

    Args:
        gripper: It is held open.
        world: The objects, each of which is taken as a fixed box.
    """

    def __init__(self, gripper: GripperModel, world: World) -> None:
        spec = mujoco.MjSpec()
        scenery = {"contype": 0, "conaffinity": 1}
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], **scenery)
        for item in world.objects:
            placed = {"pos": item.pose.position, "quat": item.pose.quaternion, "size": item.shape.extents / 2}
            spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, **placed, **scenery)
        body = spec.worldbody.add_body()
        body.add_freejoint()
        for link, pose in zip(gripper.links, gripper.link_poses(0.0), strict=True):
            for hull in link.hulls:
                mesh = spec.add_mesh(
                    name=f"hull{len(spec.meshes)}", uservert=pose.apply(hull).ravel().tolist()
                )
                body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh.name, conaffinity=0)
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)

    def collides(self, poses: Array) -> Array:
        """Return whether the gripper touches anything at each of `poses`, shape (n, 7), given as `Pose.row`."""
        return mujoco_collides(self._model, self._data, slice(None), poses)


def candidate_poses(seed: Pose, depths: int) -> Array:
    """Return the grasp pattern's candidates, before recentring, in the form of `Pose.row`, shape (n, 7).

    Args:
        seed: The pose that the pattern is laid around.
        depths: The number of depths along the approach axis.
    """
    offsets = pattern_offsets(depths)[0][:, COLUMNS * depths :].T
    rows = [
        np.column_stack(
            [seed.position + offsets @ r.T, np.tile(quaternion_from_rotation(r), (len(offsets), 1))]
        )
        for r in seed.rotation @ pattern_turns()[0]
    ]
    return np.concatenate(rows)


def piles(count: int) -> World:
    """Return so many differently seeded piles of `stack-clutter` side by side; the first is where it always is."""
    columns = math.ceil(math.sqrt(count))
    cells = [(i, j) for i in range(columns) for j in range(-(columns // 2), columns - columns // 2)]
    cells.sort(key=lambda cell: cell[0] + abs(cell[1]))
    return World(
        tuple(
            replace(
                item, name=f"{item.name}, {seed}", pose=item.pose.shifted([*np.multiply(cell, _PITCH), 0])
            )
            for seed, cell in enumerate(cells[:count])
            for item in load_scene("stack-clutter", seed).world.objects
        )
    )


def measure_pointing(blocks: int = _PILE, peer: bool = True) -> Result:
    """Time one grasp suggestion: the ray, every candidate, snapping and reachability.

    The rays come from above, at random points of the first pile.

    Args:
        blocks: How many there are in the scene, a multiple of 36.
        peer: Whether to time MuJoCo's collision test of the same candidates too.
    """
    rig, world, options = load_rig("panda"), piles(blocks // _PILE), SearchOptions()
    workspace, arm, rng = Workspace(rig, world), rig.arms[0], np.random.default_rng(0)
    grasping, theirs = GraspFinder(workspace, arm.name, options), GripperCheck(arm.gripper, world)
    timings: tuple[list[float], list[float]] = ([], [])
    while len(timings[0]) <= _ROUNDS:
        aim = world.objects[rng.integers(_PILE)].pose.position + rng.uniform(-0.01, 0.01, 3)
        tool = Pose.at(
            aim + rng.uniform([-0.05, -0.05, 0.15], [0.05, 0.05, 0.3]), np.pi, 0, rng.uniform(-1, 1)
        )
        direction = (aim - tool.position) / norm(aim - tool.position)
        started = time.perf_counter()
        hit = cast(workspace.model.solid_set, tool.position, direction)
        if hit is None or hit.item.fixed:
            continue
        grasping.at(hit, tool, arm.postures["down"], exhaustive=True)
        timings[0].append(1000 * (time.perf_counter() - started))
        if peer and len(timings[0]) % _PEER_EVERY == 1:
            poses = candidate_poses(seed_pose(hit, tool), options.depths)
            started = time.perf_counter()
            theirs.collides(poses)
            timings[1].append(1000 * (time.perf_counter() - started))
    job = f"one suggestion among {blocks} blocks, from {len(candidate_poses(Pose(), options.depths)):,} candidates"
    # The first one compiles.
    return summarise(job, timings[0][1:], "MuJoCo mj_kinematics + mj_collision of the gripper", timings[1])
