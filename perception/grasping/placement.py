"""TODO-MERGED Where a held object can be put down, and the tool poses that would do it.

From the point that a ray hits to a placement of the held object on one of its facets.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from perception.grasping.clearance import (
    backed_off,
    clearances,
    is_supported,
    load_is_clear,
    open_clearances,
    open_gripper_is_clear,
    solids_around,
    tip_heights,
)
from perception.grasping.facets import Facet, circle, facet_towards
from perception.grasping.goal import STANDOFF, Refusal, SearchOptions, Suggestion
from perception.grasping.snaps import pose_distances
from perception.grasping.workspace import ArmReach, Workspace
from robot.collision.rays import Hit, cast
from robot.collision.solids import TABLE, SolidSet
from robot.collision.sphere_trees import held_bodies, pack
from robot.geometry.pose import Array, Pose, least_rotation, norm, rotation_from_vector
from robot.geometry.shapes import Box, Mesh
from robot.scene.world import WorldObject

GAP = 0.001
"""Metres left under an object when it is let go."""


_YAWS = 24
_FOOTPRINT = 0.012  # a top is a support if it is level this far around its middle
_LEVEL = 0.003

MAX_SLOPE = 0.25
DOWN = np.array([0.0, 0.0, -1.0])
_FLAT = 0.03  # radians of slope on which even a ball stays
_ROUGH = 0.12  # a scanned top that slopes less than this here is taken for level
_RINGS, _PERTURBED_YAWS = (0.004, 0.008, 0.012, 0.018, 0.024, 0.032), np.radians([15, 30, 45, 60, 90])
_YAW_COST = 0.1  # metres per radian
_PROBE = 0.01
_LOYAL = 0.02
_TRIES = 6
# Heights at which the load is checked. Something thin can slip between its surface points at any one of them.
_WAY_DOWN, _LOAD_ROOM = (0.0, 0.004, 0.009, 0.015, 0.025, 0.04, 0.06), 0.002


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


@dataclass(frozen=True, eq=False)
class Carried:
    """A held object, and the facet on which it is to be put."""

    item: WorldObject
    tool_from_object: Pose
    facet: Facet

    @staticmethod
    def of(item: WorldObject, world_from_tool: Pose, downward: float) -> "Carried":
        """Choose the facet that faces along the gripper's axis and, with that weight, downwards."""
        direction = world_from_tool.rotation[:, 2] + downward * DOWN + [0, 0, -1e-6]
        facet = facet_towards(item.shape, direction @ item.pose.rotation / norm(direction))
        return Carried(item, world_from_tool.inverse() @ item.pose, facet)

    @property
    def ray(self) -> tuple[Array, Array]:
        """Where the facet is, and which way it faces."""
        return self.item.pose.apply(self.facet.foot), self.item.pose.rotation @ self.facet.normal

    def standing(self, point: Array, normal: Array, yaw: float = 0.0) -> Pose:
        """Return its pose with the facet just over a surface: the least turn, then `yaw` about the normal."""
        rotation = least_rotation(self.ray[1], -normal) @ self.item.pose.rotation
        rotation = rotation_from_vector(yaw * normal) @ rotation
        return Pose(point + GAP * normal - rotation @ self.facet.foot, rotation)


class PlacementFinder:
    """Suggests placements for one arm, in the world that its workspace holds."""

    def __init__(self, workspace: Workspace, arm: str, options: SearchOptions) -> None:
        self._workspace, self._options = workspace, options
        self._limb = ArmReach(workspace, arm)
        self._gripper = workspace.rig.arm(arm).gripper
        self.last: Suggestion | None = None
        """What is showing. The next suggestion leans towards it."""

    def at(self, hit: Hit, load: Carried, joints: Array) -> Suggestion | Refusal:
        """Return the placement for a hit on the table or an object."""
        result = self._around(_levelled(hit), load, joints)
        if isinstance(result, Refusal) and self._options.fall_back and hit.item is not TABLE:
            return self.on_top(hit.item, load, joints) or result
        return result

    def on_top(self, support: WorldObject, load: Carried, joints: Array) -> Suggestion | None:
        """Return the snap on the middle of an object's top, if the load can stand there."""
        above = np.append(_middle(support)[:2], support.bounds[1, 2] + _PROBE)
        hit = cast(self._workspace.model.solid_set, above, DOWN, load.item.name)
        return self.centred(_levelled(hit), load, joints) if hit and hit.item.name == support.name else None

    def centred(self, hit: Hit, load: Carried, joints: Array) -> Suggestion | None:
        """Return the best snap with the load's foot exactly at a hit."""
        if _would_not_stay(hit, load):
            return None
        result = self._first(hit, load, joints, _snaps_at(hit, hit.point, load), snapped=True)
        return result if isinstance(result, Suggestion) else None

    def _around(self, hit: Hit, load: Carried, joints: Array) -> Suggestion | Refusal:
        if refusal := _would_not_stay(hit, load):
            return refusal
        seed, last = load.standing(hit.point, hit.normal), self.last
        stays = last is not None and last.object_name == _name(hit)
        if hit.item is TABLE:
            centres = [place.position for place in self._workspace.world.places]
        else:  # where the plane of the surface passes over the object's middle
            middle = _middle(hit.item)
            centres = [middle + DOWN * ((middle - hit.point) @ hit.normal / hit.normal[2])]
        for centre in sorted(centres, key=lambda point: norm(point - hit.point))[:1]:
            poses = _snaps_at(hit, centre, load)
            loyal = self._options.hysteresis * _LOYAL if stays and last and last.snap is not None else 0.0
            close = pose_distances(poses, seed.matrix) < self._options.snap + loyal
            if close.any() and self._options.snap > 0:
                snapped = self._first(hit, load, joints, poses[close], snapped=True)
                if isinstance(snapped, Suggestion):
                    return snapped
        result = self._first(hit, load, joints, seed.matrix[None])
        if isinstance(result, Suggestion) or not self._options.perturb:
            return result
        poses, costs = _perturbed(hit, load)
        if stays and last is not None and last.world_from_load is not None:
            costs = costs + self._options.hysteresis * pose_distances(poses, last.world_from_load.matrix)
        moved = self._first(hit, load, joints, poses[np.argsort(costs, kind="stable")])
        return moved if isinstance(moved, Suggestion) else result

    def _first(
        self, hit: Hit, load: Carried, joints: Array, poses: Array, snapped: bool = False
    ) -> Suggestion | Refusal:
        """Return the first feasible one of some poses of the load, or the test that ruled out the last of them."""
        name, margin, up = load.item.name, self._workspace.rig.limits.margin, hit.normal
        near = solids_around(self._workspace, hit.point, load.item)
        borne = is_supported(_bearing_on(hit.item, load.facet), near, poses, self._workspace.rig.table)
        if not borne.any() and load_is_clear(load.item.shape, near, poses[:1], -GAP / 2)[0]:
            return Refusal(f"Not enough under {name} to hold it up here")
        poses = poses[borne]
        for lift in _WAY_DOWN:
            room = min(lift / 4, _LOAD_ROOM) if lift else -GAP / 2
            poses = poses[load_is_clear(load.item.shape, near, _shifted(poses, lift * up), room)]
        if len(poses) == 0:
            return Refusal(f"No room for {name} here")
        tools = poses @ load.tool_from_object.inverse().matrix
        tools = tools[tip_heights(self._gripper, tools) > margin / 2]
        # It has to come down, open, and back away.
        for lift, back in ((0.0, 0.0), (0.04, 0.0), (0.0, 0.04)):
            placed = backed_off(_shifted(tools, lift * up), back)
            tools = tools[open_gripper_is_clear(self._gripper, near, placed, margin)]
        if len(tools) == 0:
            return Refusal(f"No room for the gripper to let go of {name} here")
        tools = tools[np.unique(np.linspace(0, 1, _TRIES) ** 3 * (len(tools) - 1)).astype(int)]
        stages = (_shifted(tools, STANDOFF * up), tools)
        for tool in tools[self._limb.reaches(joints, *stages, carried=name)][:1]:
            pose = Pose.from_matrix(tool)
            return Suggestion(pose, -up, _name(hit), 0 if snapped else None, pose @ load.tool_from_object)
        return self._limb.refusal(joints, *stages, carried=name)


def _name(hit: Hit) -> str | None:
    return None if hit.item is TABLE else hit.item.name


def _middle(item: WorldObject) -> Array:
    return item.pose.apply(item.shape.centre_of_mass)


def _bearing_on(support: WorldObject, facet: Facet) -> Facet:
    """A scanned object's edges are rounded, so a load needs more of it under itself."""
    if not isinstance(support.shape, Mesh):
        return facet
    return replace(facet, footing=min(2 * facet.footing, facet.widest_footing))


def _levelled(hit: Hit) -> Hit:
    rough = isinstance(hit.item.shape, Mesh) and hit.normal[2] > math.cos(_ROUGH)
    return Hit(hit.item, hit.point, -DOWN) if rough else hit


def _would_not_stay(hit: Hit, load: Carried) -> Refusal | None:
    if _too_steep(hit, load):
        return Refusal(f"Too steep here for {load.item.name} to stay on {hit.item.name}")
    if _top_heavy(hit, load):
        return Refusal(f"Too top-heavy: {load.item.name} could topple off {hit.item.name}")
    return None


def _too_steep(hit: Hit, load: Carried) -> bool:
    return bool(hit.normal[2] < math.cos(min(MAX_SLOPE, max(0.7 * load.facet.lean, _FLAT))))


def _top_heavy(hit: Hit, load: Carried) -> bool:
    """Whether the tilt that a loose scanned support may hide would topple the load, or the two together."""
    support = hit.item
    if support.fixed or not isinstance(support.shape, Mesh):
        return False
    if 0 < load.facet.lean < _ROUGH:
        return True
    down = DOWN @ support.pose.rotation
    base = facet_towards(support.shape, down)
    if base.normal @ down < math.cos(_ROUGH):  # it leans on something else
        return False
    own = norm(base.foot - support.shape.centre_of_mass)
    added = hit.point[2] - support.bounds[0, 2] + norm(load.facet.foot - load.item.shape.centre_of_mass)
    joint = np.average([own, added], weights=[support.mass, load.item.mass])
    return bool(own * math.tan(base.lean) < joint * math.tan(_ROUGH))


def _snaps_at(hit: Hit, point: Array, load: Carried) -> Array:
    """Return the load's poses over a point: squared up if both are cuboids, the nearer way first, then as it is."""
    plain, yaws = load.standing(point, hit.normal), [0.0]
    if hit.item is not TABLE and isinstance(hit.item.shape, Box) and isinstance(load.item.shape, Box):
        mine, theirs = (
            r[:, np.abs(hit.normal @ r).argmin()] for r in (plain.rotation, hit.item.pose.rotation)
        )
        angle = math.atan2(np.cross(mine, theirs) @ hit.normal, mine @ theirs) % (math.pi / 2)
        yaws = [*sorted([angle, angle - math.pi / 2], key=abs), 0.0]
    return np.array([load.standing(point, hit.normal, yaw).matrix for yaw in yaws])


def _perturbed(hit: Hit, load: Carried) -> tuple[Array, Array]:
    """Return the seed shifted along the surface, turned about its normal and raised over a rim; and the costs."""
    shifts = np.concatenate([np.zeros((1, 3)), [[0, 0, 0.001]], *(radius * circle(8) for radius in _RINGS)])
    yaws = np.concatenate([[0.0], _PERTURBED_YAWS, -_PERTURBED_YAWS])
    turned = np.array([load.standing(hit.point, hit.normal, yaw).matrix for yaw in yaws])
    poses = np.repeat(turned, len(shifts), axis=0)
    poses[:, :3, 3] += np.tile(shifts @ least_rotation(-DOWN, hit.normal).T, (len(yaws), 1))
    return poses, np.add.outer(_YAW_COST * np.abs(yaws), np.linalg.norm(shifts, axis=1)).ravel()


def _shifted(poses: Array, offset: Array) -> Array:
    moved = poses.copy()
    moved[:, :3, 3] += offset
    return moved
