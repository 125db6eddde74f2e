"""Perception inside a simulation that runs as fast as it can, and the same way every time."""

from app.sensing.driver import PerceivedDriver
from app.sensing.history import History
from app.sensing.messages import Moment, Sighting
from app.sensing.mounts import simulated_cameras
from app.sensing.options import WorldOptions
from app.sensing.perceiver import Perceiver
from app.sensing.shapes import prepare
from perception.cameras.simulated import Truth
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.model.rig import Rig
from robot.scene.world import Place


class Lockstep:
    """A `Feed`. What a look finds arrives only when the next is taken, as if working it out had taken that long."""

    def __init__(self, rig: Rig, simulation: Simulation, options: WorldOptions, seed: int) -> None:
        self._rig, self._simulation = rig, simulation
        self._cameras = simulated_cameras(rig, options, seed, lambda: self._truth)
        self._period = options.period * len(self._cameras)
        self.perceiver = Perceiver(rig, options)
        self.latest: Sighting | None = None
        self.trouble: str | None = None
        self._history, self._due = History(), 0.0
        self._pending: tuple[Sighting | None, list[str]] | None = None

    def tell(self, moment: Moment) -> None:
        """Take note of where the robot is, and look if it is time to."""
        self._history.add(moment)
        if moment.time < self._due - 1e-6:
            return
        self._due = moment.time + self._period
        self._truth = Truth(moment.time, moment.coordinates, self._simulation.read()[1])
        found = self.perceiver.look(
            [self._history.shot(mount, each.read()) for mount, each in self._cameras.items()]
        )
        (sighting, troubles), self._pending = self._pending or found, found
        self.trouble = "; ".join(troubles) or None
        if sighting is not None:
            prepare(sighting, {arm.gripper for arm in self._rig.arms})
            self.latest = sighting


def in_lockstep(
    rig: Rig, simulation: Simulation, places: tuple[Place, ...], options: WorldOptions, seed: int
) -> PerceivedDriver:
    """Return a simulation as its cameras see it. They have had a first look."""
    feed = Lockstep(rig, simulation, options, seed)
    driver = PerceivedDriver(rig, simulation, feed, places, options.stale_after)
    driver.catch_up()
    if feed.trouble is not None:
        raise InputError(feed.trouble)
    return driver
