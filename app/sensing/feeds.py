"""TODO-MERGED Perception inside a simulation that runs as fast as it can, and the same way every time.

Cameras for a robot that runs in real time, simulated or not.
"""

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
    """A `Feed`. What a look finds arrives only when the next is taken, as if working it out had taken that long."""

    def __init__(self, rig: Rig, simulation: Driver, options: WorldOptions, seed: int) -> None:
        self._rig, self._simulation = rig, simulation
        self._cameras = simulated_cameras(rig, options, seed, lambda: self._truth)
        self._period = options.period * len(self._cameras)
        self.perceiver = PerceptionPipeline(rig, options)
        self.latest: PerceptionResult | None = None
        self.trouble: str | None = None
        self._history, self._due = RobotHistory(), 0.0
        self._pending: tuple[PerceptionResult | None, list[str]] | None = None

    def tell(self, moment: RobotSample) -> None:
        """Take note of where the robot is, and look if it is time to."""
        self._history.add(moment)
        if moment.time < self._due - 1e-6:
            return
        self._due = moment.time + self._period
        self._truth = SimulationState(moment.time, moment.coordinates, self._simulation.read()[1])
        found = self.perceiver.look(
            [self._history.shot(mount, each.read()) for mount, each in self._cameras.items()]
        )
        (sighting, troubles), self._pending = self._pending or found, found
        self.trouble = "; ".join(troubles) or None
        if sighting is not None:
            fill_shape_caches(sighting, {arm.gripper for arm in self._rig.arms})
            self.latest = sighting


def in_lockstep(
    rig: Rig, simulation: Driver, places: tuple[Place, ...], options: WorldOptions, seed: int
) -> PerceivedDriver:
    """Return a simulation as its cameras see it. They have had a first look."""
    feed = LockstepFeed(rig, simulation, options, seed)
    driver = PerceivedDriver(rig, simulation, feed, places, options.stale_after)
    driver.catch_up()
    if feed.trouble is not None:
        raise InputError(feed.trouble)
    return driver


class LiveCameras:
    """The perception process, and `driver`, which is the robot as that sees it."""

    def __init__(
        self,
        rig: Rig,
        robot: Driver,
        declared: World,
        options: WorldOptions,
        seed: int = 0,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> None:
        """Return after the first look. If any camera is of no use, raise `TandemError`.

        Of the `declared` world the places are kept. So are, around real arms, the fixed objects: they may be glass.
        """
        mounts_of(rig, robot.simulated)
        truth = (lambda: robot.read()[1]) if robot.simulated else None
        if not robot.simulated:
            rig = replace(rig, fixtures=(*rig.fixtures, *(item for item in declared.objects if item.fixed)))
        self.process = PerceptionProcess(Job(rig, options, seed, truth() if truth else None), truth)
        self._close = weakref.finalize(
            self, self.process.close
        )  # also if the rest of a session fails to load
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
