"""A driver whose world is what the cameras see."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from app.sensing.grips import Grips
from app.sensing.messages import Feed, Moment, Sighting
from app.sensing.steady import Steady
from robot.drivers.hardware.driver import UNDECLARED_LOAD
from robot.drivers.interface import Condition, Conditional, Driver
from robot.messages.snapshot import ArmCommand, ArmState
from robot.model.rig import Rig
from robot.scene.world import Place, Sight, World

STALE_SPEED = 0.25
"""The share of the speed limits that is left while perception is stale."""

_LATE = "The cameras' view is out of date"


class PerceivedDriver:
    """Wraps a simulated or a real robot. Of that it passes on the joints, and whether a gripper holds something.

    `clock` is the one that frames are stamped with; without one, time is what has been sent.
    """

    def __init__(
        self,
        rig: Rig,
        robot: Driver,
        feed: Feed,
        places: tuple[Place, ...],
        stale_after: float,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self._rig, self._robot, self._feed, self._stale_after = rig, robot, feed, stale_after
        self._sent = 0.0
        self._clock = clock or (lambda: self._sent)
        self._grips, self._steady = Grips(rig), Steady(places)
        self._sighting: Sighting | None = None
        self._sight, self._trouble = Sight(stale=True), _LATE
        self._valid_from = -float("inf")
        self._measured: Mapping[str, ArmState] | None = None
        self._first_tick, self._excused_until = True, float("inf")
        self.shows_points = True
        """Whether the world carries the cameras' points, from the next look on. Any thread may set it."""

    @property
    def simulated(self) -> bool:
        """Whether nothing real moves."""
        return self._robot.simulated

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the arms, and the perceived world with the rig's fixtures."""
        arms = self._robot.read()[0]
        if arms is not self._measured:
            self._measured = arms
            named, objects = self._grips.follow(arms, self._clock())
            obstacles = self._sighting.obstacles if self._sighting else ()
            self._state = named, self._steady.world([*objects, *self._rig.fixtures, *obstacles], self._sight)
        return self._state

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Pass the commands on, and catch up with perception."""
        self._robot.send(commands, dt)
        self._sent += dt
        # A recording holds the world after each tick. So that it also has the one before the first, they are alike.
        if self._first_tick:
            self._excused_until = self._clock() + self._stale_after
        else:
            self.catch_up()
        self._first_tick = False

    def condition(self) -> Condition:
        """Return the robot's own condition, slowed while perception is stale."""
        own = self._robot.condition() if isinstance(self._robot, Conditional) else Condition()
        if own.notice == UNDECLARED_LOAD and all(load.number for load in self._grips.loads.values()):
            own = replace(own, notice=None)
        if not self._sight.stale:
            return own
        if self._trouble == _LATE and self._clock() < self._excused_until:
            # The first look after a start or a reset is still under way, which is nothing to warn of.
            return replace(own, speed=min(own.speed, STALE_SPEED))
        notice = f"{self._trouble}. The arms are slowed"
        notice = f"{own.notice}. {notice}" if own.notice else notice
        return replace(own, speed=min(own.speed, STALE_SPEED), notice=notice)

    def catch_up(self) -> None:
        """Tell perception where the robot is, and take what it has seen."""
        arms, now, grips = self.read()[0], self._clock(), self._grips
        self._feed.tell(Moment(now, self._rig.coordinates(arms), dict(grips.loads), dict(grips.released)))
        sighting, sight = self._feed.latest, self._sight
        if sighting is not None and sighting is not self._sighting:
            self._sighting = sighting
            grips.see(sighting)
            cloud = (sighting.points, sighting.colors) if self.shows_points else ()
            sight = Sight(sight.number + 1, sight.stale, *cloud)
        late = sighting is None or sighting.time < max(now - self._stale_after, self._valid_from)
        trouble = self._feed.trouble
        self._trouble = trouble or _LATE
        if (late or trouble is not None) != sight.stale:
            sight = replace(sight, stale=not sight.stale)
        if sight is not self._sight:
            self._sight, self._measured = sight, None

    def start_again(self) -> None:
        """Note that a simulation's objects have been put back. Perception is stale until it has seen that."""
        self._valid_from, self._first_tick, self._excused_until = self._clock(), True, float("inf")
        self.catch_up()
