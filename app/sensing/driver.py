"""A driver whose world is what the cameras see, kept up to date between their looks with what the arms have moved."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from app.sensing.messages import HeldTrack, PerceptionFeed, PerceptionResult, RobotSample
from assist.sampler.learned.stand_ins import stand_in
from perception.grasping.antipodal import candidates
from perception.grasping.facets import facets
from perception.grasping.snaps import shape_snaps
from perception.reconstruction.icp import signed_distances
from perception.reconstruction.names import UNKNOWN_LOAD
from robot.collision.sphere_trees import held_bodies
from robot.drivers.interface import Condition, Driver, DriverWrapper
from robot.geometry.pose import Pose, capped, rotation_from_vector, vector_from_rotation
from robot.geometry.shapes import Box
from robot.messages.snapshot import ArmCommand, ArmState
from robot.model.arms import GripperModel
from robot.model.rig import Rig
from robot.scene.world import Place, Sight, World, WorldObject

_PER_METRE, _PER_RADIAN = 2.0**16, 2.0**14
_HALF_TURN = math.pi - 0.001  # nearer than this, rounding could land on the opposite axis

_BETWEEN_FINGERS = 0.03
_ACROSS = np.linspace(-0.06, 0.06, 121)
_PROBES = np.array([[0.0, y, z] for y in _ACROSS for z in (0.0, 0.006, 0.012)])
_PUSHED, _SAME_WIDTH = 0.015, 0.008
_UNKNOWN = Box((0.04, 0.04, 0.04))

STALE_SPEED = 0.25
"""The share of the speed limits that is left while perception is stale."""


_LATE = "The cameras' view is out of date"


def rounded_pose(pose: Pose) -> Pose:
    """Round a pose so that storing it in single precision, and rounding it again, gives exactly the same.

    Args:
        pose: It is rounded to 15 µm and 0.004°, or 0.06° at a half turn.
    """
    turn = vector_from_rotation(pose.rotation)
    turn = turn if turn @ turn < _HALF_TURN**2 else capped(turn, _HALF_TURN)
    steps = np.rint(turn * _PER_RADIAN)
    while steps @ steps > (_HALF_TURN * _PER_RADIAN - 0.1) ** 2:
        steps -= np.sign(steps)
    return Pose(
        np.rint(pose.position * _PER_METRE) / _PER_METRE + 0.0,
        rotation_from_vector(steps / _PER_RADIAN + 0.0),
    )


class WorldQuantizer:
    """Rounds perceived worlds to what a recording keeps exactly, so that it can be run again without cameras.

    An object or world that has not changed stays the very same Python object, which is how the guard and the
    engines know to skip it.

    Args:
        places: The scene's places, which every world is given.
    """

    def __init__(self, places: tuple[Place, ...]) -> None:
        self._places = places
        self._world = World()
        self._known: dict[str, tuple[WorldObject, WorldObject]] = {}

    def world(self, objects: Iterable[WorldObject], sight: Sight) -> World:
        """Return the world of some objects, with their poses rounded.

        Args:
            objects: All that are in it.
            sight: The look that they come from.
        """
        self._known = {item.name: (item, self._steadied(item)) for item in objects}
        steadied, last = tuple(item for _, item in self._known.values()), self._world.sight
        if (
            steadied != self._world.objects
            or last is None
            or (last.number, last.stale) != (sight.number, sight.stale)
        ):
            self._world = World(steadied, self._places, sight)
        return self._world

    def _steadied(self, item: WorldObject) -> WorldObject:
        given, old = self._known.get(item.name, (None, None))
        if old is not None and item is given:
            return old
        pose = rounded_pose(item.pose)
        if old is not None and (old.shape, old.color) == (item.shape, item.color) and _same(old.pose, pose):
            return old
        return replace(item, pose=pose)


def _same(first: Pose, second: Pose) -> bool:
    return bool((first.position == second.position).all() and (first.rotation == second.rotation).all())


class HeldObjects:
    """Works out which perceived object each gripper has closed on, and moves it with the tool until it is seen again.

    Args:
        rig: The arms and their grippers.

    Attributes:
        loads: What each arm holds, by the arm's name.
        released: When and at what world pose each track was let go of, until the cameras have looked again.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._seen: dict[int, WorldObject] = {}
        self.loads: dict[str, HeldTrack] = {}
        self.released: dict[int, tuple[float, Pose]] = {}

    def see(self, result: PerceptionResult) -> None:
        """Take over the objects of a look, but keep the poses of those picked up or let go of since its frames."""
        self.released = {number: each for number, each in self.released.items() if each[0] > result.time}
        handled = {*self.released, *(load.number for load in self.loads.values())}
        kept = {number: item for number, item in self._seen.items() if number in handled}
        self._seen = kept | {track.number: track.item for track in result.tracks}
        self._seen = dict(sorted(self._seen.items()))
        for number, (_, pose) in self.released.items():
            self._seen[number] = replace(self._seen[number], pose=pose)
        for arm, load in result.grips.items():
            if arm in self.loads and self.loads[arm].since == load.since:
                self.loads[arm] = load

    def follow(
        self, arms: Mapping[str, ArmState], now: float
    ) -> tuple[dict[str, ArmState], list[WorldObject]]:
        """Notice grasps and releases, and move held objects with their tools.

        Args:
            arms: As the robot reports them. Of `holding`, only whether it is set counts.
            now: Seconds on the frames' clock.

        Returns:
            The arms, with what they hold named as perception names it, and all objects. A held object that the
            cameras have not seen is a 4 cm cube.
        """
        named, unknown = {}, []
        for arm, state in arms.items():
            if state.holding is not None and arm not in self.loads:
                self.loads[arm] = self._taken(arm, state, now)
            if (load := self.loads.get(arm)) is None:
                named[arm] = state
                continue
            pose = state.world_from_tool @ load.tool_from_object
            if state.holding is None:
                del self.loads[arm]
                if load.number is not None:
                    self.released[load.number] = now, self._seen[load.number].pose
                named[arm] = state
            elif load.number is None:
                unknown.append(
                    WorldObject(UNKNOWN_LOAD + (f", {arm}" if len(arms) > 1 else ""), _UNKNOWN, pose)
                )
                named[arm] = replace(state, holding=unknown[-1].name)
            else:
                self._seen[load.number] = replace(self._seen[load.number], pose=pose)
                named[arm] = replace(state, holding=self._seen[load.number].name)
        return named, [*self._seen.values(), *unknown]

    def _taken(self, arm: str, state: ArmState, now: float) -> HeldTrack:
        tool = state.world_from_tool
        away = {
            n: float(signed_distances(item.shape, item.pose, tool.position[None])[0])
            for n, item in self._seen.items()
        }
        number = min(away, key=away.__getitem__, default=None)
        if number is None or away[number] > _BETWEEN_FINGERS:
            return HeldTrack(None, Pose(), now)
        item, widths = self._seen[number], self._rig.arm(arm).gripper.widths
        tool_from_object = tool.inverse() @ item.pose
        # The fingers have pushed it into their middle, while its pose was frozen.
        width = float(np.interp(state.closure, np.linspace(0, 1, len(widths)), widths))
        inside = _PROBES[signed_distances(item.shape, tool_from_object, _PROBES) < 0, 1]
        inside = inside[np.abs(inside) < width / 2 + _PUSHED]
        if len(inside) and abs(np.ptp(inside) - width) < _SAME_WIDTH:
            tool_from_object = tool_from_object.shifted([0, -(inside.min() + inside.max()) / 2, 0])
        return HeldTrack(number, tool_from_object, now)


def fill_shape_caches(result: PerceptionResult, grippers: Iterable[GripperModel]) -> None:
    """Work out all that the guard and the engines derive from a shape, before the control loop meets it.

    Args:
        result: A new result. Shapes that have been met before take next to no time.
        grippers: Those for which grasps are needed.
    """
    for item in result.obstacles:
        _ = item.bounds, item.shape.extents, item.shape.mesh
    for track in result.tracks:
        shape = track.item.shape
        signed_distances(shape, track.item.pose, track.item.bounds)
        held_bodies(shape)
        facets(shape)
        stand_in(shape)
        for gripper in grippers:
            candidates(shape, gripper)
            shape_snaps(shape, gripper)


class PerceivedDriver(DriverWrapper):
    """A simulated or real robot whose world is replaced by the perceived one. While that is stale, the arms are slowed.

    Of the robot's own state it uses only the joints, and whether each gripper holds something.

    Args:
        rig: Its fixtures are added to every world.
        robot: The driver that is wrapped.
        feed: Perception.
        places: The scene's places, which cameras cannot see.
        stale_after: The age of the last look, in seconds, at which the arms are slowed to `STALE_SPEED`.
        clock: The one that frames are stamped with; by default, the sum of the ticks sent.

    Attributes:
        shows_points: Whether the world carries the cameras' points, from the next look on. Any thread may set it.
    """

    def __init__(
        self,
        rig: Rig,
        robot: Driver,
        feed: PerceptionFeed,
        places: tuple[Place, ...],
        stale_after: float,
        clock: Callable[[], float] | None = None,
    ) -> None:
        super().__init__(robot)
        self._rig, self._feed, self._stale_after = rig, feed, stale_after
        self._sent = 0.0
        self._clock = clock or (lambda: self._sent)
        self._grips, self._steady = HeldObjects(rig), WorldQuantizer(places)
        self._result: PerceptionResult | None = None
        self._sight = Sight(stale=True)
        self._trouble: str | None = None
        self._valid_from = -float("inf")
        self._measured: Mapping[str, ArmState] | None = None
        self._first_tick, self._excused_until = True, float("inf")
        self.shows_points = True

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the arms, and the perceived world with the rig's fixtures."""
        arms = self.robot.read()[0]
        if arms is not self._measured:
            self._measured = arms
            named, objects = self._grips.follow(arms, self._clock())
            obstacles = self._result.obstacles if self._result else ()
            self._state = named, self._steady.world([*objects, *self._rig.fixtures, *obstacles], self._sight)
        return self._state

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Pass the `commands` and `dt` on to the robot, then catch up with perception."""
        self.robot.send(commands, dt)
        self._sent += dt
        # A recording holds the world after each tick. So that it also has the one before the first, they are alike.
        if self._first_tick:
            self._excused_until = self._clock() + self._stale_after
        else:
            self.catch_up()
        self._first_tick = False

    def condition(self) -> Condition:
        """Return the robot's own condition, slowed while perception is stale."""
        own = self.robot.condition()
        if own.unknown_load and all(load.number for load in self._grips.loads.values()):
            own = replace(own, notice=None, unknown_load=False)
        if not self._sight.stale:
            return own
        if self._trouble is None and self._clock() < self._excused_until:
            # The first look after a start or a reset is still under way, which is nothing to warn of.
            return replace(own, speed=min(own.speed, STALE_SPEED))
        notice = f"{self._trouble or _LATE}. The arms are slowed"
        notice = f"{own.notice}. {notice}" if own.notice else notice
        return replace(own, speed=min(own.speed, STALE_SPEED), notice=notice)

    def catch_up(self) -> None:
        """Tell perception where the robot is, and take what it has seen."""
        arms, now, grips = self.read()[0], self._clock(), self._grips
        self._feed.tell(
            RobotSample(now, self._rig.coordinates(arms), dict(grips.loads), dict(grips.released))
        )
        result, sight = self._feed.latest, self._sight
        if result is not None and result is not self._result:
            self._result = result
            grips.see(result)
            cloud = (result.points, result.colors) if self.shows_points else ()
            sight = Sight(sight.number + 1, sight.stale, *cloud)
        late = result is None or result.time < max(now - self._stale_after, self._valid_from)
        trouble = self._feed.trouble
        self._trouble = trouble
        if (late or trouble is not None) != sight.stale:
            sight = replace(sight, stale=not sight.stale)
        if sight is not self._sight:
            self._sight, self._measured = sight, None

    def reset(self) -> None:
        """Reset the robot. Perception is stale until it has seen the objects back at their start."""
        self.robot.reset()
        self._valid_from, self._first_tick, self._excused_until = self._clock(), True, float("inf")
        self.catch_up()
