"""Where a held object can be put down, and the tool poses that would do it."""

from dataclasses import dataclass

import numpy as np

from perception.grasping.gripper_clearance import backed_off, clearances, open_clearances
from perception.grasping.workspace import Workspace
from robot.collision.solids import SolidSet
from robot.collision.sphere_trees import held_bodies, pack
from robot.geometry.pose import Array, Pose, norm, rotation_from_vector
from robot.scene.world import WorldObject

GAP = 0.001
"""Metres left under an object when it is let go."""

_YAWS = 24
_FOOTPRINT = 0.012  # a top is a support if it is level this far around its middle
_LEVEL = 0.003


@dataclass(frozen=True, eq=False)
class Load:
    """An object in a gripper."""

    item: WorldObject
    tool_from_object: Pose
    up: Array
    """The direction in its own frame that pointed up while it stood; it is put down the same way up."""

    closure: float = 0.0

    def levelled(self, world_from_tool: Pose) -> Pose:
        """Return the object's pose after the least turn that stands it the right way up."""
        pose = world_from_tool @ self.tool_from_object
        up = pose.rotation @ self.up
        axis = np.array([up[1], -up[0], 0.0])
        turn = axis * np.arctan2(norm(axis), up[2]) / norm(axis) if norm(axis) > 1e-9 else axis
        return Pose(pose.position, rotation_from_vector(turn) @ pose.rotation)

    def standing_on(self, point: Array, rotation: Array) -> Pose:
        """Return the tool pose that leaves the level object centred over a point of a surface."""
        height = GAP - float((self.item.shape.hull_points @ self.up).min())
        return Pose(point + np.array([0.0, 0.0, height]), rotation) @ self.tool_from_object.inverse()


def top_of(item: WorldObject) -> Array | None:
    """Return the middle of an object's top, if something could stand there."""
    (x, y, _), height = item.pose.position, item.bounds[1, 2]
    around = _FOOTPRINT * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
    solids = SolidSet([item])
    probes = around + np.array([x, y, height + 0.002])
    # Step down to the surface, which may lie below the highest point, as the floor of a bowl does.
    for _ in range(12):
        probes[:, 2] -= np.maximum(solids.distances(probes), 0.0)
    if (
        np.ptp(probes[:, 2]) > _LEVEL
        or solids.distances(probes).max() > GAP
        or probes[0, 2] < item.bounds[0, 2]
    ):
        return None
    return np.array([x, y, probes[:, 2].max()])


def placements(
    workspace: Workspace, arm: str, load: Load, joints: Array, world_from_tool: Pose, point: Array
) -> list[Pose]:
    """Return feasible tool poses that stand a load on a point, the least turned from `world_from_tool` first."""
    level = load.levelled(world_from_tool).rotation
    steps = sorted(range(-_YAWS // 2 + 1, _YAWS // 2), key=abs)
    turns = [rotation_from_vector([0, 0, 2 * np.pi * step / _YAWS]) for step in steps]
    poses = np.array([load.standing_on(point, turn @ level).matrix for turn in turns])
    others = workspace.surroundings(point, load.item.name)
    body = pack([held_bodies(load.item.shape).points], [0])
    poses = poses[clearances(body, others, poses @ load.tool_from_object.matrix, -GAP, GAP) > -GAP]
    # The fingers must have room to open and to back away.
    gripper, room = workspace.rig.arm(arm).gripper, workspace.rig.limits.margin / 2
    for back in (0.0, 0.04):
        fingers, palm_clear = open_clearances(gripper, others, backed_off(poses, back), room)
        poses = poses[palm_clear & (fingers >= room)]
    above = poses.copy()
    above[:, 2, 3] += 0.1
    return [
        Pose.from_matrix(pose)
        for pose in poses[workspace.follow(arm, joints, above, poses, carried=load.item.name)[1]]
    ]
