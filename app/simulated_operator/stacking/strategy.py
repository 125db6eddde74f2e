"""What the stacking operator does next (stack an object, take one out of the way, or push), and where it builds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from app.simulated_operator.planner import GraspPlanner, at_height
from app.simulated_operator.stacking.candidates import Grips, Push, grips_of, pushes
from perception.grasping.workspace import Search, Workspace
from robot.collision.model import Contact
from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.stacking import towers
from robot.scene.world import World, WorldObject

_RESTING = 0.004
_ELBOW_ROOM = 0.06  # around a tower, for the open fingers
_STEP = 0.02
_COMFORTABLE = (0.3, 0.62)  # from the arm's base
_EDGE = 0.06

_HALF_TURN = Pose.at([0, 0, 0], yaw=np.pi)
_TRIED = 6  # grips of one object that are tried on the arm
_GIVE_UP = 4  # tries at getting one object out of the way
_SETBACK = 0.5  # what each failure with an object takes off its appeal
_REMOVAL_TIME, _PUSH_TIME = 1.0, 0.75
_PUSH_FAITH = 0.8  # share of a push's expected gain that is counted on, per object that it moves
_HOPELESS = 4  # an object that lies so that it cannot be grasped counts as this many in the way
_NEAR = 0.08
_DIG_ORDER = 3  # pushes are considered around this many of the least buried objects
_KEEP_OFF, _LAST_RESORT = 0.07, 0.035  # between a push and a tower
_OVERHEAD = 0.08


def gap(item: WorldObject, points: Array) -> Array:
    """Return how many metres points are from an object's bounding box, seen from above, shape (...).

    Args:
        item: The object.
        points: In the world frame, shape (..., 3).
    """
    return np.asarray(
        np.linalg.norm(np.clip(points[..., :2], *item.bounds[:, :2]) - points[..., :2], axis=-1)
    )


def tower_to_build_on(stack: Sequence[str], wanted: Sequence[str], world: World) -> list[WorldObject]:
    """Return the tallest tower of a stack's objects that is complete or has room on top, bottom first. It may be
    empty.

    Args:
        stack: The names of that stack's objects.
        wanted: The names of all stacks' objects. A lone object beside one of these is no base, as it would be in the
            way.
        world: Where the objects are.
    """

    def usable(tower: list[WorldObject]) -> bool:
        top = tower[-1]
        return len(tower) == len(stack) or not any(
            gap(other, top.pose.position) < _ELBOW_ROOM
            for other in world.objects
            if other not in tower
            and (
                other.bounds[1, 2] > top.bounds[1, 2] + _RESTING or (len(tower) == 1 and other.name in wanted)
            )
        )

    def rests(item: WorldObject, below: WorldObject | None) -> bool:
        if below is None:
            return bool(item.bounds[0, 2] < _RESTING)
        return bool(_RESTING < item.bounds[0, 2] < below.bounds[1, 2] + _RESTING)

    return max(filter(usable, towers([world[name] for name in stack], rests)), key=len, default=[])


def free_spots(
    rig: Rig, arm: str, world: World, item: WorldObject, room: float, avoid: Sequence[tuple[Array, float]]
) -> list[Array]:
    """Return the spots on the table where an object could comfortably be put, nearest it first, each of shape (3,).

    Args:
        rig: Gives the table and the arm's base.
        arm: The name of the arm that has to reach them.
        world: The objects to keep clear of.
        item: The object to put down.
        room: Metres that must be free around a spot.
        avoid: More points to keep clear of, each with the metres to keep from it.
    """
    base = rig.arm(arm).world_from_base
    x, y = (np.arange(low + _EDGE, high - _EDGE, _STEP) for low, high in rig.table.T)
    spots = np.stack(np.meshgrid(x, y, [0.0]), axis=-1).reshape(-1, 3)
    local = base.inverse().apply(spots)
    reach = np.linalg.norm(local[:, :2], axis=1)
    spots = spots[(reach > _COMFORTABLE[0]) & (reach < _COMFORTABLE[1]) & (local[:, 0] > 0.1)]
    for other in world.objects:
        if other.name != item.name:
            spots = spots[gap(other, spots) > room]
    for point, apart in avoid:
        spots = spots[np.linalg.norm((spots - point)[:, :2], axis=1) > apart]
    return list(spots[np.argsort(np.linalg.norm(spots - item.pose.position, axis=1))])


@dataclass(frozen=True, eq=False)
class Pick:
    """A step in which an object is grasped.

    Attributes:
        name: The object.
        world_from_tool: The grasp.
        room: Metres that the open fingers have to spare there.
    """

    name: str
    world_from_tool: Pose
    room: float


class Strategy:
    """Chooses the next step. It looks at the table afresh each time, so a fallen stack is simply more to do.

    Args:
        workspace: The rig and the world to try ideas in.
        arm: The name of the arm in use.
        stacks: The names of the objects of each stack.
        rng: Gives each operator its own preferences.

    Attributes:
        planner: Finds routes for that arm.
        setbacks: How often each object has been tried in vain. The operator counts them up.
    """

    def __init__(
        self, workspace: Workspace, arm: str, stacks: Sequence[Sequence[str]], rng: np.random.Generator
    ) -> None:
        self._workspace, self._arm, self._stacks, self._rng = workspace, arm, stacks, rng
        self._gripper = workspace.rig.arm(arm).gripper
        self.planner = GraspPlanner(workspace, rng)
        self.setbacks: Counter[str] = Counter()
        self._pushed: Counter[str] = Counter()

    def towers(self, world: World) -> list[list[WorldObject]]:
        """Return what stands so far of each stack."""
        wanted = [name for stack in self._stacks for name in stack]
        return [tower_to_build_on(stack, wanted, world) for stack in self._stacks]

    def missing(self, world: World) -> list[WorldObject]:
        """Return the objects that have yet to be stacked."""
        standing = {item.name for tower in self.towers(world) for item in tower}
        return [world[name] for stack in self._stacks for name in stack if name not in standing]

    def next_step(self, seen: Snapshot) -> Search[Pick | Push | None]:
        """Choose the easiest missing object, or else the quickest way to free one; None if there is no way."""
        self._workspace.update(seen.world)
        missing, appeals = self.missing(seen.world), {}
        for item in missing:
            yield
            best = self._grips(item).appeal(seen.world.objects).max(initial=-np.inf)
            appeals[item] = best - _SETBACK * self.setbacks[item.name] + self._rng.normal(0, 0.1)
        # After two failures, an object gets more room before it is tried again.
        for item in sorted(missing, key=lambda item: -appeals[item]):
            if self.setbacks[item.name] < 2 and (pick := (yield from self._pick(item, seen))) is not None:
                return pick
        step = yield from self._singulate(missing, seen)
        for item in missing if step is None else ():
            step = step or (yield from self._pick(item, seen))
        return step

    def _over(self, tool: Pose, push: Push) -> list[Pose]:
        """Return the poses to pass on the way to a push."""
        height = self.planner.tallest(tool.position, push.start.position, "", 0.1) + _OVERHEAD
        rise = [at_height(tool, height)] if tool.position[2] < height - 0.04 else []
        return [*rise, at_height(push.start, height)]

    def _grips(self, item: WorldObject) -> Grips:
        return grips_of(item, self._gripper)

    def _pick(self, item: WorldObject, seen: Snapshot) -> Search[Pick | None]:
        yield
        grips, tool = self._grips(item), seen.arms[self._arm].world_from_tool
        appeal = grips.appeal(seen.world.objects)
        room, options = grips.least_room(seen.world.objects), []
        for index in np.flatnonzero(np.isfinite(appeal)):
            pose = Pose.from_matrix(grips.poses[index])
            for turned in (pose, pose @ _HALF_TURN):
                # A wrist that is left wound up has no turn to spare for the next object.
                turn = 0.25 * tool.distance_to(turned)[1] - 0.25 * self._heading(turned)
                options.append((appeal[index] - turn + self._rng.normal(0, 0.04), turned, room[index]))
        for _, pose, spare in sorted(options, key=lambda option: -option[0])[:_TRIED]:
            yield
            if self.planner.route_to(self._arm, seen, item, pose, None) is not None:
                return Pick(item.name, pose, float(spare))
        return None

    def _heading(self, tool: Pose) -> float:
        return float(tool.rotation[:, 0] @ self._workspace.rig.arm(self._arm).world_from_base.rotation[:, 0])

    def _singulate(self, missing: Sequence[WorldObject], seen: Snapshot) -> Search[Pick | Push | None]:
        """Take the step that unburies the missing objects most for its time."""
        objects, tool = seen.world.objects, seen.arms[self._arm].world_from_tool
        built = [item for tower in self.towers(seen.world) for item in tower]
        blockers = {item: self._grips(item).blockers(objects) or [] for item in missing}
        before = self._buried(missing, objects)
        options: dict[WorldObject | Push, float] = {}
        for item in _each((other for found in blockers.values() for other in found), built):
            yield
            gain = before - self._buried(missing, [other for other in objects if other is not item])
            options[item] = max(gain / _REMOVAL_TIME / (1 + self.setbacks[item.name]), options.get(item, 0.0))
            # What holds a blocker down may have to go first.
            deeper = self._grips(item).blockers(objects) or []
            for other in _each(deeper, [*built, *missing]):
                worth = options[item] / (1 + len(deeper)) / (1 + self.setbacks[other.name])
                options[other] = max(worth, options.get(other, 0.0))
        first = sorted(missing, key=lambda item: len(blockers[item]))[:_DIG_ORDER]
        for item in _each((other for target in first for other in (target, *blockers[target])), built):
            for push in pushes(item, objects, self._gripper, tool):
                yield
                if self._spares(push, built, _KEEP_OFF):
                    moved = {other.name: other for other in push.moved}
                    after = self._buried(
                        *([moved.get(o.name, o) for o in some] for some in (missing, objects))
                    )
                    faith = _PUSH_FAITH ** len(moved) / (1 + self._pushed[push.name])
                    after -= not len(self._grips(item).poses) and item in missing  # it may well tip flat
                    options[push] = faith * (before - after) / _PUSH_TIME
                elif self._spares(push, built, _LAST_RESORT):
                    options[push] = -np.inf
        # If nothing promises anything, thin out the pile around them from the top.
        wanted = np.array([item.pose.position for item in missing])
        for item in _each(
            (o for o in objects if not o.fixed and gap(o, wanted).min() < _NEAR), [*built, *missing]
        ):
            options.setdefault(item, 0.01 * item.bounds[1, 2])
        for option in sorted(options, key=lambda option: -options[option]):
            if isinstance(option, WorldObject):
                if self.setbacks[option.name] < _GIVE_UP and (pick := (yield from self._pick(option, seen))):
                    return pick
            elif self._pushed[option.name] < _GIVE_UP and self._can_follow(option, seen):
                self._pushed[option.name] += 1
                for item in option.moved:
                    del self.setbacks[item.name]
                return option
        return None

    def _buried(self, missing: Sequence[WorldObject], objects: Sequence[WorldObject]) -> float:
        """How much digging seems to be left. The last object in the way counts most."""
        found = (self._grips(item).blockers(objects) for item in missing)
        return float(sum((_HOPELESS if each is None else len(each)) ** 0.6 for each in found))

    def _spares(self, push: Push, built: Sequence[WorldObject], room: float) -> bool:
        points = np.array(
            [push.start.position, push.end.position, *(item.pose.position for item in push.moved)]
        )
        low, high = self._workspace.rig.table
        return (
            not any(item.fixed for item in push.moved)
            and bool(((points[:, :2] > low + 0.03) & (points[:, :2] < high - 0.03)).all())
            and all(gap(item, points).min() > room for item in built)
        )

    def _can_follow(self, push: Push, seen: Snapshot) -> bool:
        state = seen.arms[self._arm]
        route = [*self._over(state.world_from_tool, push), push.start, push.end]
        return (
            self.planner.follow(self._arm, state.joints, state.world_from_tool, route, Contact.SELF)
            is not None
        )


def _each(items: Iterable[WorldObject], without: Sequence[WorldObject]) -> list[WorldObject]:
    return [item for item in dict.fromkeys(items) if item not in without]
