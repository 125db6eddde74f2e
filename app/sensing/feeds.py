"""The two ways to run perception: in lockstep with a simulation, or in real time in a process of its own."""

import time
import weakref
from collections.abc import Callable
from dataclasses import replace

from app.sensing.driver import PerceivedDriver, fill_shape_caches
from app.sensing.messages import PerceptionResult, RobotSample
from app.sensing.options import WorldOptions
from app.sensing.pipeline import PerceptionPipeline, RobotHistory, mounts_of, simulated_cameras
from app.sensing.process import PerceptionProcess
from app.sensing.worker import Job
from perception.cameras.simulated import SimulationState
from robot.drivers.interface import Driver
from robot.errors import InputError, TandemError
from robot.model.rig import Rig
from robot.scene.world import Place, World

_POLL = 0.02


class LockstepFeed:
    """A `PerceptionFeed` that looks within the tick, so that a simulation does the same every time.

    The result of a look arrives only when the next is taken, as if working it out had taken that long.

    Args:
        rig: Its cameras are simulated.
        simulation: What they look at.
        options: How often they look, and how perception works.
        seed: Decides their noise.
    """

    def __init__(self, rig: Rig, simulation: Driver, options: WorldOptions, seed: int) -> None:
        self._rig, self._simulation = rig, simulation
        self._cameras = simulated_cameras(rig, options, seed, lambda: self._truth)
        self._period = options.period * len(self._cameras)
        self.pipeline = PerceptionPipeline(rig, options)
        self.latest: PerceptionResult | None = None
        self.trouble: str | None = None
        self._history, self._due = RobotHistory(), 0.0
        self._pending: tuple[PerceptionResult | None, list[str]] | None = None

    def tell(self, sample: RobotSample) -> None:
        """Take note of where the robot is, and look if it is time to."""
        self._history.add(sample)
        if sample.time < self._due - 1e-6:
            return
        self._due = sample.time + self._period
        self._truth = SimulationState(sample.time, sample.coordinates, self._simulation.read()[1])
        found = self.pipeline.look(
            [self._history.stamped(mount, each.read()) for mount, each in self._cameras.items()]
        )
        (result, troubles), self._pending = self._pending or found, found
        self.trouble = "; ".join(troubles) or None
        if result is not None:
            fill_shape_caches(result, {arm.gripper for arm in self._rig.arms})
            self.latest = result


def in_lockstep(
    rig: Rig, simulation: Driver, places: tuple[Place, ...], options: WorldOptions, seed: int
) -> PerceivedDriver:
    """Return a simulation as its cameras see it. They have had a first look.

    Args:
        rig: Its cameras are simulated.
        simulation: What they look at.
        places: The scene's places, which cameras cannot see.
        options: How often they look, and how perception works.
        seed: Decides their noise.

    Raises:
        InputError: A camera's first frame is of no use.
    """
    feed = LockstepFeed(rig, simulation, options, seed)
    driver = PerceivedDriver(rig, simulation, feed, places, options.stale_after)
    driver.catch_up()
    if feed.trouble is not None:
        raise InputError(feed.trouble)
    return driver


class LiveCameras:
    """Perception in its own process, for a robot that runs in real time. The constructor waits for the first look.

    Args:
        rig: The arms and their cameras.
        robot: A connected driver. If it is simulated, so are the cameras.
        declared: The scene's world. Its places are kept. So are its fixed objects around real arms, since they
            may be of glass.
        options: How often the cameras look, and how perception works.
        seed: Decides the noise of simulated cameras.
        meanwhile: Called again and again during the wait. It may raise to end it.

    Attributes:
        process: The perception process.
        driver: The robot with the perceived world, for the control loop.

    Raises:
        TandemError: A camera is missing, not calibrated or of no use.
    """

    def __init__(
        self,
        rig: Rig,
        robot: Driver,
        declared: World,
        options: WorldOptions,
        seed: int = 0,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> None:
        mounts_of(rig, robot.simulated)
        truth = (lambda: robot.read()[1]) if robot.simulated else None
        if not robot.simulated:
            rig = replace(rig, fixtures=(*rig.fixtures, *(item for item in declared.objects if item.fixed)))
        self.process = PerceptionProcess(Job(rig, options, seed, truth() if truth else None), truth)
        self._close = weakref.finalize(self, self.process.close)  # also if nobody calls `close`
        self.driver = PerceivedDriver(
            rig, robot, self.process, declared.places, options.stale_after, time.perf_counter
        )
        self.driver.shows_points = options.points
        try:
            self._wait(meanwhile)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End perception."""
        self._close()

    def _wait(self, meanwhile: Callable[[], None]) -> None:
        while self.process.latest is None and self.process.trouble is None:
            meanwhile()
            self.driver.catch_up()
            time.sleep(_POLL)
        if (trouble := self.process.trouble) is not None:
            raise TandemError(trouble)
        self.driver.catch_up()
