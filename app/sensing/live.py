"""Cameras for a robot that runs in real time, simulated or not."""

import time
import weakref
from collections.abc import Callable
from dataclasses import replace

from app.sensing.driver import PerceivedDriver
from app.sensing.mounts import mounts_of
from app.sensing.options import WorldOptions
from app.sensing.process import PerceptionProcess
from app.sensing.worker import Job
from robot.drivers.interface import Driver
from robot.errors import TandemError
from robot.model.rig import Rig
from robot.scene.world import World

_POLL = 0.02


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
