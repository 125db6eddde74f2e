"""The true world, for those who must not depend on the robot's cameras: the simulated operator and the evaluator.

While the robot works from cameras, its snapshots hold perceived objects. Someone standing by the table sees the real
ones instead, and takes a cue about a perceived object to be about the real object that it is drawn on.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from robot.drivers.interface import SimulatedWorld
from robot.geometry.pose import norm
from robot.messages.cues import Cues, Following, Ghost, GoalBelief, Question
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import InputSource
from robot.messages.snapshot import Snapshot
from robot.scene.world import World, WorldObject

Named = TypeVar("Named", Ghost, GoalBelief, Question, Following)
_ON_IT = 0.02
_NOTHING = ""  # no object can have this name


class GroundTruth:
    """Turns snapshots of a perceived world into snapshots of the true one. Use it on the control loop's thread.

    Args:
        simulation: The simulation behind the perceived world.
    """

    def __init__(self, simulation: SimulatedWorld) -> None:
        self._simulation = simulation
        self._last: tuple[Snapshot, Snapshot] | None = None
        self._matches: dict[WorldObject, str] = {}
        self._sight = -1

    def see(self, snapshot: Snapshot) -> Snapshot:
        """Return a snapshot with the true arms and objects, and with its cues renamed to match.

        Args:
            snapshot: The latest tick. If its world is not a perceived one, it is returned as it is.
        """
        sight = snapshot.world.sight
        if sight is None:
            return snapshot
        if self._last is None or self._last[0] is not snapshot:
            if sight.number != self._sight:
                self._matches, self._sight = {}, sight.number
            arms, truth = self._simulation.read()
            held = {state.holding: arms[arm].holding for arm, state in snapshot.arms.items() if state.holding}
            cues = _Translation(snapshot.world, truth, held, self._matches).cues(snapshot.cues)
            self._last = snapshot, replace(snapshot, arms=arms, world=truth, cues=cues)
        return self._last[1]


class GroundTruthSource:
    """An `InputSource` that shows another one the true world.

    Args:
        source: A simulated operator.
        truth: Translates each snapshot before the operator sees it.
    """

    def __init__(self, source: InputSource, truth: GroundTruth) -> None:
        self._source, self._truth = source, truth

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the operator's input.

        Args:
            now: The time to stamp it with, in seconds.
            snapshot: The latest tick, as the robot knows it.
        """
        return self._source.read(now, self._truth.see(snapshot))


class _Translation:
    """Renames the perceived objects in cues to the true objects that they lie on."""

    def __init__(
        self, perceived: World, truth: World, held: dict[str, str | None], matches: dict[WorldObject, str]
    ) -> None:
        self._perceived, self._truth, self._held, self._matches = perceived, truth, held, matches

    def cues(self, cues: Cues) -> Cues:
        return replace(
            cues,
            ghosts=tuple(ghost for each in cues.ghosts if (ghost := self._ghost(each))),
            belief=tuple(map(self._renamed, cues.belief)),
            question=cues.question and self._renamed(cues.question),
            following=tuple(map(self._renamed, cues.following)),
        )

    def _ghost(self, ghost: Ghost) -> Ghost | None:
        if ghost.carried is not None:
            name, pose = ghost.carried
            drawn, real = self._perceived.find(name), self._truth.find(self._name(name))
            if drawn is None or real is None:
                return None
            # The two may have their frames a symmetry apart.
            ghost = replace(ghost, carried=(real.name, pose @ drawn.pose.inverse() @ real.pose))
        return self._renamed(ghost)

    def _renamed(self, cue: Named) -> Named:
        return cue if cue.object_name is None else replace(cue, object_name=self._name(cue.object_name))

    def _name(self, name: str) -> str:
        if name in self._held:
            return self._held[name] or _NOTHING
        if (item := self._perceived.find(name)) is None:
            return _NOTHING
        if item not in self._matches:
            centre = item.pose.position
            under = [
                other
                for other in self._truth.objects
                if norm(np.clip(centre, *other.bounds) - centre) < _ON_IT
            ]
            best = min(under, key=lambda other: np.abs(other.bounds - item.bounds).sum(), default=None)
            self._matches[item] = _NOTHING if best is None else best.name
        return self._matches[item]
