"""From the point that a ray hits to a grasp, after Walker et al.: seed, candidates, filters, snapping and reach."""

from collections.abc import Callable, Collection

import numpy as np

from perception.grasping.batch_clearance import (
    BLOCKED,
    FREE,
    NO_APPROACH,
    NO_CLOSING,
    gripper_arrays,
    required_gaps,
)
from perception.grasping.candidates import PatternScores, pattern_turns, score_pattern
from perception.grasping.clearance import backed_off
from perception.grasping.goal import HALF_TURN, MAX_UPWARD, STANDOFF, Goal, Refusal, SearchOptions, angles_to
from perception.grasping.pad_contact import EMPTY, SLANTED, TOO_WIDE
from perception.grasping.snaps import Snaps, pose_distances
from perception.grasping.workspace import ArmReach, Workspace
from robot.collision.rays import Hit
from robot.collision.solids import SolidSet
from robot.geometry.pose import Array, Pose, least_rotation

_JUMP = 0.008  # metres of pose distance that count as a jump
_TURN = 0.15  # radians of the gripper's turning that count as the whole dead band
_SETTLED = 3e-4  # the surroundings count as still while no number in them changes by more

_CHUNK = 38  # rotations of the pattern that are scored at a time
_FIRST_TRIES, _SPREAD_TRIES, _SNAP_TRIES = 4, 8, 24  # poses that are tested for reach
_HYSTERESIS_ANGLE, _HYSTERESIS_SNAP = 0.3, 0.02  # radians, and metres of pose distance
_RAY_ANGLE_PER_TURN = 0.15  # radians off the ray that are worth one radian less of turning the gripper
_FRICTION, _PAD_RADIUS, _GRAVITY = 0.8, 0.012, 9.81  # coefficient, metres, m/s²
_NOWHERE = np.full(3, 1e3)
_REASONS = {
    EMPTY: "Too little of {name} to hold here",
    TOO_WIDE: "Too wide to grip {name} here",
    SLANTED: "The fingers would slip off {name} here",
    BLOCKED: "No room to grasp {name}: {blocker} is in the way",
    NO_CLOSING: "The fingers cannot close on {name}: {blocker} is in the way",
    NO_APPROACH: "No way in to {name}: {blocker} is in the way",
}


class DeadBand:
    """Keeps a grasp from jumping to and fro while the ray trembles or creeps.

    Small changes pass at once. A jump, or a vanishing, waits until the hit has moved on.

    Args:
        dead_band: The metres by which the hit must move.
    """

    def __init__(self, dead_band: float) -> None:
        self._dead_band = dead_band
        self._anchor: tuple[str, Pose, Array] | None = None
        self._shown: Goal | Refusal | None = None

    def filter(
        self,
        last: Goal | None,
        new: Goal | Refusal,
        hit: Hit,
        tool: Pose,
        surroundings: Callable[[Goal], Array],
        reachable: Callable[[Goal], bool],
    ) -> Goal | Refusal:
        """Return what to show: the new result, or the last one while the ray has hardly moved.

        Args:
            last: The goal that is showing.
            new: What the search has just found.
            hit: Where the ray meets a loose object.
            tool: The present `world_from_tool`.
            surroundings: Returns the solids around a goal. The last goal is dropped if they have moved.
            reachable: Returns whether the arm can still take a goal.
        """
        aim = Pose(hit.point, tool.rotation)
        if last is not None and last is self._shown and self._anchor is not None and _jumps(last, new):
            name, then, before = self._anchor
            distance, angle = then.distance_to(aim)
            if name == hit.item.name and distance < self._dead_band and angle < _TURN:
                now = surroundings(last)
                if now.shape == before.shape and np.abs(now - before).max() < _SETTLED and reachable(last):
                    return last
        self._shown = new
        self._anchor = (hit.item.name, aim, surroundings(new)) if isinstance(new, Goal) else None
        return new


def _jumps(last: Goal, new: Goal | Refusal) -> bool:
    return (
        isinstance(new, Refusal)
        or pose_distances(last.world_from_tool.matrix[None], new.world_from_tool.matrix)[0] > _JUMP
    )


def seed_pose(hit: Hit, world_from_tool: Pose) -> Pose:
    """Return the pose at a `hit` that faces the surface, with the least rotation from `world_from_tool`."""
    rotation = world_from_tool.rotation
    return Pose(hit.point, least_rotation(rotation[:, 2], -hit.normal) @ rotation)


class GraspFinder:
    """Finds a grasp for one arm where a ray hits, or among the snaps.

    Args:
        workspace: The rig and the world to search in.
        arm: The name of the arm that moves.
        options: The settings of the search.

    Attributes:
        last: The goal that is showing, which the next search favours. The caller sets it.
    """

    def __init__(self, workspace: Workspace, arm: str, options: SearchOptions) -> None:
        self._workspace, self._reach, self._options = workspace, ArmReach(workspace, arm), options
        self._gripper = workspace.rig.arm(arm).gripper
        self._snaps = Snaps(self._gripper, workspace.world, workspace.postponed)
        self._dead_band = DeadBand(options.dead_band)
        self._measured: tuple[SolidSet | None, Array] = (None, np.zeros(0))
        self.last: Goal | None = None

    @property
    def snaps(self) -> Snaps:
        """The preferred grasps, brought up to date with the world."""
        self._snaps.update(self._workspace.world, self._workspace.postponed)
        return self._snaps

    def at(self, hit: Hit, tool: Pose, joints: Array, exhaustive: bool = False) -> Goal | Refusal:
        """Return the best grasp around a hit, or why there is none.

        Args:
            hit: Where the ray meets a loose object.
            tool: The present `world_from_tool`.
            joints: The present angles of all arms, in radians, in the rig's order.
            exhaustive: Also score the rotations that are too large to win. The answer is the same.
        """
        return self._dead_band.filter(
            self.last,
            self._search(hit, tool, joints, exhaustive),
            hit,
            tool,
            lambda shown: self._workspace.surroundings(shown.world_from_tool.position).data,
            lambda shown: self._is_feasible(hit.item.name, shown.world_from_tool.matrix[None], joints)[0],
        )

    def _search(self, hit: Hit, tool: Pose, joints: Array, exhaustive: bool) -> Goal | Refusal:
        name, seed = hit.item.name, seed_pose(hit, tool)
        if hit.item.mass * _GRAVITY > 2 * _FRICTION * self._gripper.force:
            return Refusal(f"Too heavy for this gripper: {name}")
        found, costs = self.candidates(name, seed, exhaustive)
        order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        result = self._first_feasible(name, found.poses[order[:1]], joints)
        if result is None and len(order):
            if len(costs) < len(pattern_turns()[1]):
                return self._search(hit, tool, joints, exhaustive=True)
            # Those next in line are much like the first, so a spread of the others is tried too.
            rest = order[1 + _FIRST_TRIES :]
            tries = np.append(order[1 : 1 + _FIRST_TRIES], rest[:: len(rest) // _SPREAD_TRIES + 1])
            result = self._first_feasible(name, found.poses[tries], joints)
        if result is None and self._options.fall_back:
            rows = self.snaps.rows_of(name)
            nearness = pose_distances(self.snaps.poses[rows], Pose(hit.point, tool.rotation).matrix)
            result = self.best_snap(rows, nearness - self._hysteresis(rows, _HYSTERESIS_SNAP), joints)
        if result is None and len(order):
            best = found.poses[order[:1]]
            if not self._bears_weight(name, best)[0]:
                return Refusal(f"Too far from the middle of {name} to hold its weight")
            return self._reach.refusal(joints, backed_off(best, STANDOFF), best)
        return result or self._explain(name, found)

    def near(
        self, origin: Array, direction: Array, tool: Pose, joints: Array, taken: Collection[str]
    ) -> Goal | None:
        """Return the feasible snap nearest to a ray that has hit nothing loose, or None.

        Args:
            origin: Where the ray starts, in the world, shape (3,).
            direction: Its unit direction, shape (3,).
            tool: The present `world_from_tool`.
            joints: The present angles of all arms, in radians, in the rig's order.
            taken: The names of the objects that are in a gripper.
        """
        sight = self.snaps.poses[:, :3, 3] - origin
        angles = np.arccos(np.clip(sight @ direction / (np.linalg.norm(sight, axis=1) + 1e-9), -1, 1))
        rows = self.without(np.flatnonzero(angles < self._options.miss_angle), taken)
        costs = angles[rows] + _RAY_ANGLE_PER_TURN * angles_to(self.snaps.poses[rows], tool.rotation)
        return self.best_snap(rows, costs - self._hysteresis(rows, 0.06), joints)

    def without(self, rows: Array, names: Collection[str]) -> Array:
        """Return `rows` of the snaps, less those of the objects in `names`."""
        for name in names:
            rows = rows[~np.isin(rows, self.snaps.rows_of(name))]
        return rows

    def best_snap(self, rows: Array, costs: Array, joints: Array) -> Goal | None:
        """Return the feasible snap of least cost, or None. It gives up after 24 that are out of reach.

        Args:
            rows: The rows of `snaps` to choose among, shape (n,).
            costs: A cost for each of them, shape (n,).
            joints: The present angles of all arms, in radians, in the rig's order.
        """
        snaps, tries = self.snaps, 0
        rows = rows[np.argsort(costs, kind="stable")]
        rows = rows[snaps.poses[rows, 2, 2] < MAX_UPWARD]
        start, size = 0, 4
        while start < len(rows) and tries < _SNAP_TRIES:
            part, start, size = rows[start : start + size], start + size, min(2 * size, 64)
            poses, verdicts, _ = snaps.fit(*self._surroundings(), part)
            for row, pose in zip(part[verdicts == FREE], poses[verdicts == FREE], strict=True):
                tries += 1
                if tries <= _SNAP_TRIES and self._is_feasible(snaps.name_of(row), pose[None], joints)[0]:
                    return _goal(pose, snaps.name_of(row), int(row))
        return None

    def candidates(self, name: str, seed: Pose, exhaustive: bool = True) -> tuple[PatternScores, Array]:
        """Score the pattern of candidates around a seed.

        Args:
            name: The name of the object to grasp.
            seed: The `world_from_tool` at the pattern's centre.
            exhaustive: False stops once the remaining rotations are too large to win.

        Returns:
            The scores, and each scored rotation's cost in radians, which is infinite where no candidate is free.
        """
        rotations, angles = pattern_turns()
        frames = np.tile(seed.matrix, (len(angles), 1, 1))
        frames[:, :3, :3] = seed.rotation @ rotations
        options, last = self._options, self.last
        if last is None or last.object_name != name or options.hysteresis == 0:
            previous, floors = _NOWHERE, angles
        else:
            previous = np.array(last.world_from_tool.position)
            changes = angles_to(frames, last.world_from_tool.rotation)
            floors = angles + options.hysteresis * np.minimum(changes, _HYSTERESIS_ANGLE)
        hand, size = gripper_arrays(self._gripper), len(angles) if exhaustive else _CHUNK
        parts: list[PatternScores] = []
        costs = np.zeros(0)
        while len(costs) < len(angles) and costs.min(initial=np.inf) > angles[len(costs)]:
            rows = slice(len(costs), len(costs) + size)
            part = score_pattern(hand, *self._surroundings(), name, frames[rows], options.depths, previous)
            parts.append(part)
            fit = max(options.squareness, 1e-6) * (part.skews + part.misfits)
            costs = np.append(costs, floors[rows] + fit)
        return PatternScores.join(parts), costs

    def _first_feasible(self, name: str, poses: Array, joints: Array) -> Goal | None:
        """Return the first of some poses that the arm can take, if need be half a turn round; snapped if it can be."""
        if len(poses) == 0:
            return None
        both = np.stack([poses, poses @ HALF_TURN], axis=1).reshape(-1, 4, 4)
        if self.last is not None and self.last.world_from_tool.rotation[:, 1] @ poses[0, :3, 1] < -0.9:
            both[[0, 1]] = both[[1, 0]] if self._options.hysteresis else both[[0, 1]]
        for pose in both[self._is_feasible(name, both, joints)][:1]:
            rows = self.snaps.rows_of(name)
            rows = rows[self.snaps.central[rows]]
            distances = pose_distances(self.snaps.poses[rows], pose) - self._hysteresis(
                rows, _HYSTERESIS_SNAP
            )
            close = (distances < self._options.snap) & (self._options.snap > 0)
            return self.best_snap(rows[close], distances[close], joints) or _goal(pose, name, None)
        return None

    def _is_feasible(self, name: str, poses: Array, joints: Array) -> Array:
        return self._bears_weight(name, poses) & self._reach.reaches(
            joints, backed_off(poses, STANDOFF), poses
        )

    def _bears_weight(self, name: str, poses: Array) -> Array:
        """Return at which poses the object's weight would not twist it out of the fingers."""
        item = self._workspace.world[name]
        lever = item.pose.apply(item.shape.centre_of_mass) - poses[:, :3, 3]
        twist = item.mass * _GRAVITY * np.abs(lever[:, 1] * poses[:, 0, 1] - lever[:, 0] * poses[:, 1, 1])
        return twist < 2 * _FRICTION * _PAD_RADIUS * self._gripper.force

    def _surroundings(self) -> tuple[SolidSet, Array]:
        solids = self._workspace.model.solid_set
        if solids is not self._measured[0]:
            self._measured = (solids, required_gaps(solids, self._workspace.rig.limits.margin))
        return solids, self._measured[1]

    def _hysteresis(self, rows: Array, weight: float) -> Array:
        snap = self.last.snap if self.last is not None else None
        return self._options.hysteresis * weight * (rows == snap)

    def _explain(self, name: str, found: PatternScores) -> Refusal:
        """Name the last test that any candidate came to."""
        verdicts = found.verdicts
        furthest = int(verdicts.max())
        if furthest == SLANTED and (verdicts == TOO_WIDE).sum() > (verdicts == furthest).sum():
            furthest = TOO_WIDE
        solids = self._workspace.model.solid_set
        owners = solids.owner[found.blockers[verdicts == furthest]]
        # A neighbour can be moved, so it is worth more to name than the table or the object itself.
        neighbours = owners[(owners > 0) & (owners != solids.owner[solids.rows_of(name)][0])]
        blocker = solids.objects[np.bincount(neighbours if len(neighbours) else owners).argmax()].name
        if furthest >= BLOCKED and blocker == name:
            return Refusal(f"The gripper does not fit around {name} here")
        return Refusal(_REASONS[furthest].format(name=name, blocker=blocker))


def _goal(pose: Array, name: str, snap: int | None) -> Goal:
    return Goal(name, pose[None], pose[:3, 3], name, snap=snap)
