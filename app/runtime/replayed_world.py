"""A simulation whose world is the one that a recording's cameras saw."""

from collections.abc import Mapping
from dataclasses import replace

from app.sensing.driver import STALE_SPEED
from app.sensing.steady import Steady
from robot.drivers.interface import Condition, Driver
from robot.messages.snapshot import ArmCommand, ArmState, Snapshot
from robot.scene.world import Place, Sight, World


class SeenAgain:
    """A `Driver`. Tell it each recorded tick before that tick is run."""

    simulated = True

    def __init__(self, simulation: Driver, first: Snapshot, places: tuple[Place, ...]) -> None:
        """`places` are the scene's, since a tick has them in single precision."""
        self._simulation, self._steady = simulation, Steady(places)
        self._coming = first
        self._show(first)

    def expect(self, snapshot: Snapshot) -> None:
        """Take the next tick's outcome. The first tick after a reset begins with the world that it ends with."""
        self._coming = snapshot
        if any(name == "restart" for name, _ in snapshot.requests):
            self._show(snapshot)

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the simulated arms, and the recorded world."""
        arms = self._simulation.read()[0]
        return {
            name: replace(state, holding=state.holding and self._shown.arms[name].holding)
            for name, state in arms.items()
        }, self._world

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Step the physics."""
        self._simulation.send(commands, dt)
        self._show(self._coming)

    def condition(self) -> Condition:
        """Slow the arms where perception was stale."""
        sight = self._world.sight
        return Condition(speed=STALE_SPEED if sight is not None and sight.stale else 1.0)

    def _show(self, snapshot: Snapshot) -> None:
        self._shown = snapshot
        self._world = self._steady.world(snapshot.world.objects, snapshot.world.sight or Sight())
