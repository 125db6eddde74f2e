"""The held object, and the tool poses that would put it down.

`find_placements` lists the yaws at which it can stand on one point. `PlacementFinder` finds the best pose around a
ray's hit on any surface, after Walker et al.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from perception.grasping.clearance import (
    can_release,
    gripper_is_clear,
    load_is_clear,
    tip_heights,
)
from perception.grasping.facets import Facet, circle, facet_towards, is_supported
from perception.grasping.goal import DOWN, STANDOFF, TURN_COST, UP, Goal, Refusal, SearchOptions
from perception.grasping.snaps import pose_distances
from perception.grasping.workspace import ArmReach, Workspace
from robot.collision.rays import Hit, cast
from robot.collision.solids import TABLE, SolidSet
from robot.geometry.pose import Array, Pose, least_rotation, norm, rotation_from_vector
from robot.geometry.shapes import Box, Mesh
from robot.scene.world import WorldObject

GAP = 0.001
"""Metres left under an object when it is let go."""


_YAWS = 24  # turns about the vertical that `find_placements` tries
_FOOTPRINT = 0.012  # a top is a support if it is level this far around its middle
_LEVEL = 0.003  # metres by which such a top may be uneven

MAX_SLOPE = 0.25  # radians; nothing is put on a steeper surface
_FLAT = 0.03  # radians of slope on which even a ball stays
_ROUGH = 0.12  # a scanned top that slopes less than this here is taken for level
_RINGS, _PERTURBED_YAWS = (0.004, 0.008, 0.012, 0.018, 0.024, 0.032), np.radians([15, 30, 45, 60, 90])
_PROBE = 0.01  # metres above a support from which a ray is cast down onto it
_HYSTERESIS = 0.02  # metres of pose distance by which a snap that is showing is favoured
_TRIES = 6  # poses that are tested for reach
# Heights at which the load is checked. Something thin can slip between its surface points at any one of them.
_WAY_DOWN, _LOAD_ROOM = (0.0, 0.004, 0.009, 0.015, 0.025, 0.04, 0.06), 0.002


@dataclass(frozen=True, eq=False)
class HeldObject:
    """An object in a gripper, and the way up in which it is to be put down.

    Make one with `as_it_stood` or `on_facet`.

    Attributes:
        item: The object, where it was last seen.
        tool_from_object: Where it sits in the gripper.
        up: The unit direction in the object's frame that is to point up, shape (3,).
        foot: The point of its underside that goes over the chosen spot, in the object's frame, shape (3,).
        closure: How far the fingers have closed on it, from 0 (open) to 1 (shut).
    """

    item: WorldObject
    tool_from_object: Pose
    up: Array
    foot: Array
    closure: float = 0.0

    @staticmethod
    def as_it_stood(
        item: WorldObject, world_from_tool: Pose, up: Array, closure: float = 0.0
    ) -> "HeldObject":
        """Return an object that is to be put down as it stood, with its origin over the chosen spot.

        Args:
            item: The object, where it is now.
            world_from_tool: Where the tool is now.
            up: The unit direction in the object's frame that pointed up before it was lifted, shape (3,).
            closure: The fingers' closure, from 0 to 1.
        """
        foot = up * float((item.shape.hull_points @ up).min())
        return HeldObject(item, world_from_tool.inverse() @ item.pose, up, foot, closure)

    @staticmethod
    def on_facet(
        item: WorldObject, world_from_tool: Pose, downward: float, closure: float = 0.0
    ) -> "HeldObject":
        """Return an object that is to be put down on the facet that faces away from the gripper.

        Args:
            item: The object, where it is now.
            world_from_tool: Where the tool is now.
            downward: The weight of straight down, against 1 for the gripper's axis, in choosing the facet.
            closure: The fingers' closure, from 0 to 1.
        """
        direction = world_from_tool.rotation[:, 2] + downward * DOWN + [0, 0, -1e-6]
        facet = facet_towards(item.shape, direction @ item.pose.rotation / norm(direction))
        return HeldObject(item, world_from_tool.inverse() @ item.pose, -facet.normal, facet.foot, closure)

    @cached_property
    def facet(self) -> Facet:
        """The face of its hull on which it will stand."""
        return facet_towards(self.item.shape, -self.up)

    @property
    def ray(self) -> tuple[Array, Array]:
        """The position of its foot, and the direction in which its underside faces, in the world."""
        return self.item.pose.apply(self.foot), self.item.pose.rotation @ -self.up

    def standing(
        self, point: Array, normal: Array = UP, yaw: float = 0.0, world_from_tool: Pose | None = None
    ) -> Pose:
        """Return the object's pose in the world with its foot `GAP` above a surface, after the least rotation.

        Args:
            point: The spot on the surface, in the world, shape (3,).
            normal: The surface's unit normal, shape (3,).
            yaw: A further turn about the normal, in radians.
            world_from_tool: The tool pose from which the object is turned. By default, it turns from `item.pose`.
        """
        rotation = (
            self.item.pose.rotation
            if world_from_tool is None
            else world_from_tool.rotation @ self.tool_from_object.rotation
        )
        rotation = least_rotation(rotation @ -self.up, -normal) @ rotation
        if yaw:
            rotation = rotation_from_vector(yaw * normal) @ rotation
        return Pose(point + GAP * normal - rotation @ self.foot, rotation)

    def set_down(self, point: Array, world_from_tool: Pose) -> Pose:
        """Return the tool pose that stands the object on a level `point`, turned least from `world_from_tool`."""
        return self.standing(point, world_from_tool=world_from_tool) @ self.tool_from_object.inverse()


def top_of(item: WorldObject) -> Array | None:
    """Return the middle of an object's top in the world, shape (3,), or None if nothing could stand there."""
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


def find_placements(
    workspace: Workspace,
    arm: str,
    load: HeldObject,
    joints: Array,
    world_from_tool: Pose,
    point: Array,
    standoff: float = STANDOFF,
) -> list[Pose]:
    """Return the tool poses that stand a load on a point, the least turned first.

    At each, the load fits, the fingers can open and back away, and the arm can come down from above.

    Args:
        workspace: The rig and the world to search in.
        arm: The name of the arm that moves.
        load: The held object.
        joints: That arm's present joint angles, in radians.
        world_from_tool: Where the tool is now.
        point: The spot on a level surface, in the world, shape (3,).
        standoff: The height in metres from which the arm must be able to come down.
    """
    poses = _yaws() @ load.set_down(np.zeros(3), world_from_tool).matrix
    poses[:, :3, 3] += point
    others, margin = workspace.surroundings(point, load.item), workspace.rig.limits.margin
    poses = poses[load_is_clear(load.item.shape, others, poses @ load.tool_from_object.matrix, -GAP)]
    poses = poses[can_release(workspace.rig.arm(arm).gripper, others, poses, margin)]
    reached = workspace.follow(arm, joints, _shifted(poses, standoff * UP), poses, carried=load.item.name)[1]
    return [Pose.from_matrix(pose) for pose in poses[reached]]


@cache
def _yaws() -> Array:
    """Return 4×4 turns about the vertical, smallest first."""
    steps = sorted(range(-_YAWS // 2 + 1, _YAWS // 2), key=abs)
    return np.array([Pose.at([0, 0, 0], yaw=2 * np.pi * step / _YAWS).matrix for step in steps])


class PlacementFinder:
    """Finds a placement for one arm's load where a ray hits.

    Args:
        workspace: The rig and the world to search in.
        arm: The name of the arm that moves.
        options: The settings of the search.

    Attributes:
        last: The goal that is showing, which the next search favours. The caller sets it.
    """

    def __init__(self, workspace: Workspace, arm: str, options: SearchOptions) -> None:
        self._workspace, self._options = workspace, options
        self._reach = ArmReach(workspace, arm)
        self._gripper = workspace.rig.arm(arm).gripper
        self.last: Goal | None = None

    def at(self, hit: Hit, load: HeldObject, joints: Array) -> Goal | Refusal:
        """Return the best placement around a hit, or why there is none.

        Args:
            hit: Where the ray meets the table or an object.
            load: The held object.
            joints: The present angles of all arms, in radians, in the rig's order.
        """
        result = self._around(_levelled(hit), load, joints)
        if isinstance(result, Refusal) and self._options.fall_back and hit.item is not TABLE:
            return self.on_top(hit.item, load, joints) or result
        return result

    def on_top(self, support: WorldObject, load: HeldObject, joints: Array) -> Goal | None:
        """Return the placement on the middle of an object's top, or None if the load cannot stand there.

        Args:
            support: The object to put the load on.
            load: The held object.
            joints: The present angles of all arms, in radians, in the rig's order.
        """
        above = np.append(_middle(support)[:2], support.bounds[1, 2] + _PROBE)
        hit = cast(self._workspace.model.solid_set, above, DOWN, load.item.name)
        return self.centred(_levelled(hit), load, joints) if hit and hit.item.name == support.name else None

    def centred(self, hit: Hit, load: HeldObject, joints: Array) -> Goal | None:
        """Return the placement with the load's foot exactly at a hit, or None if that is not feasible.

        Args:
            hit: Where the ray meets the table or an object.
            load: The held object.
            joints: The present angles of all arms, in radians, in the rig's order.
        """
        if _would_not_stay(hit, load):
            return None
        result = self._first(hit, load, joints, _snaps_at(hit, hit.point, load), snapped=True)
        return result if isinstance(result, Goal) else None

    def _around(self, hit: Hit, load: HeldObject, joints: Array) -> Goal | Refusal:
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
            bonus = (
                self._options.hysteresis * _HYSTERESIS if stays and last and last.snap is not None else 0.0
            )
            close = pose_distances(poses, seed.matrix) < self._options.snap + bonus
            if close.any() and self._options.snap > 0:
                snapped = self._first(hit, load, joints, poses[close], snapped=True)
                if isinstance(snapped, Goal):
                    return snapped
        result = self._first(hit, load, joints, seed.matrix[None])
        if isinstance(result, Goal) or not self._options.perturb:
            return result
        poses, costs = _perturbed(hit, load)
        if stays and last is not None and last.world_from_load is not None:
            costs = costs + self._options.hysteresis * pose_distances(poses, last.world_from_load.matrix)
        moved = self._first(hit, load, joints, poses[np.argsort(costs, kind="stable")])
        return moved if isinstance(moved, Goal) else result

    def _first(
        self, hit: Hit, load: HeldObject, joints: Array, poses: Array, snapped: bool = False
    ) -> Goal | Refusal:
        """Return the first feasible one of some poses of the load, or the test that ruled out the last of them."""
        name, margin, up = load.item.name, self._workspace.rig.limits.margin, hit.normal
        near = self._workspace.surroundings(hit.point, load.item)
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
        tools = tools[can_release(self._gripper, near, tools, margin)]
        tools = tools[gripper_is_clear(self._gripper, near, _shifted(tools, 0.04 * up), margin / 2, margin)]
        if len(tools) == 0:
            return Refusal(f"No room for the gripper to let go of {name} here")
        tools = tools[np.unique(np.linspace(0, 1, _TRIES) ** 3 * (len(tools) - 1)).astype(int)]
        stages = (_shifted(tools, STANDOFF * up), tools)
        for tool in tools[self._reach.reaches(joints, *stages, carried=name)][:1]:
            return Goal(
                f"on {hit.item.name}",
                tool[None],
                hit.point,
                _name(hit),
                approach=-up,
                snap=0 if snapped else None,
                tool_from_load=load.tool_from_object,
            )
        return self._reach.refusal(joints, *stages, carried=name)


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


def _would_not_stay(hit: Hit, load: HeldObject) -> Refusal | None:
    if _too_steep(hit, load):
        return Refusal(f"Too steep here for {load.item.name} to stay on {hit.item.name}")
    if _top_heavy(hit, load):
        return Refusal(f"Too top-heavy: {load.item.name} could topple off {hit.item.name}")
    return None


def _too_steep(hit: Hit, load: HeldObject) -> bool:
    return bool(hit.normal[2] < math.cos(min(MAX_SLOPE, max(0.7 * load.facet.lean, _FLAT))))


def _top_heavy(hit: Hit, load: HeldObject) -> bool:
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


def _snaps_at(hit: Hit, point: Array, load: HeldObject) -> Array:
    """Return the load's poses over a point: squared up if both are cuboids, the nearer way first, then as it is."""
    plain, yaws = load.standing(point, hit.normal), [0.0]
    if hit.item is not TABLE and isinstance(hit.item.shape, Box) and isinstance(load.item.shape, Box):
        mine, theirs = (
            r[:, np.abs(hit.normal @ r).argmin()] for r in (plain.rotation, hit.item.pose.rotation)
        )
        angle = math.atan2(np.cross(mine, theirs) @ hit.normal, mine @ theirs) % (math.pi / 2)
        yaws = [*sorted([angle, angle - math.pi / 2], key=abs), 0.0]
    return np.array([load.standing(point, hit.normal, yaw).matrix for yaw in yaws])


def _perturbed(hit: Hit, load: HeldObject) -> tuple[Array, Array]:
    """Return the seed shifted along the surface, turned about its normal and raised over a rim; and the costs."""
    shifts = np.concatenate([np.zeros((1, 3)), [[0, 0, 0.001]], *(radius * circle(8) for radius in _RINGS)])
    yaws = np.concatenate([[0.0], _PERTURBED_YAWS, -_PERTURBED_YAWS])
    turned = np.array([load.standing(hit.point, hit.normal, yaw).matrix for yaw in yaws])
    poses = np.repeat(turned, len(shifts), axis=0)
    poses[:, :3, 3] += np.tile(shifts @ least_rotation(-DOWN, hit.normal).T, (len(yaws), 1))
    return poses, np.add.outer(TURN_COST * np.abs(yaws), np.linalg.norm(shifts, axis=1)).ravel()


def _shifted(poses: Array, offset: Array) -> Array:
    moved = poses.copy()
    moved[:, :3, 3] += offset
    return moved
