"""Which objects are worth finding grasps for, and in what order.

A shape's grasps take about 0.1 s and 2 MB. In a small scene all are found before the first tick. In a crowded
one they are found while the loop runs, for the objects nearest to where the operator is working.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from robot.geometry.pose import Array, norm
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import ArmState
from robot.scene.world import World, WorldObject

NEAREST = 40
"""How many loose objects get grasps at a time."""

KEPT = 60
"""An object keeps its grasps until this many others are nearer, so that none comes and goes."""

AT_START = 3
"""How many objects of a crowded scene get their grasps before the first tick."""

CATCH_UP = 3
"""The slices of a search, of about a millisecond each, that a tick does while a near object has no grasps."""

_MAX_SHAPES = 20  # about two seconds' worth
_PERIOD = 10  # ticks between rankings
_LEAD = 5.0  # periods by which a moving tool is taken to be ahead of itself
_MOVING = 0.002  # metres in a period
_IDLE = 0.25  # metres added to the distances from any tool but the one that moved last


def is_crowded(world: World) -> bool:
    """Return whether there are too many loose objects, or shapes among them, to find all grasps at the start."""
    shapes = [item.shape for item in world.objects if not item.fixed]
    return len(shapes) > NEAREST or len(set(shapes)) > _MAX_SHAPES


def rays_of(operator: OperatorInput) -> list[tuple[Array, Array]]:
    """Return the origin and direction of the operator's gaze and pointers, in the world frame."""
    rays = (operator.gaze, *(command.pointer for command in operator.arms.values()))
    return [ray for ray in rays if ray is not None]


class NearbyObjects:
    """Ranks the loose objects by their distance from where the tools are heading, and from the operator's rays.

    Attributes:
        wanted: The `NEAREST` objects by name, nearest first.
        kept: The names of the `KEPT` nearest.
    """

    def __init__(self) -> None:
        self.wanted: dict[str, WorldObject] = {}
        self.kept: frozenset[str] = frozenset()
        self._tools: dict[str, Array] = {}
        self._active: list[str] = []
        self._ticks = 0

    def update(
        self, arms: Mapping[str, ArmState], world: World, rays: Iterable[tuple[Array, Array]] = ()
    ) -> bool:
        """Take in one tick, and return whether the objects were ranked anew.

        Args:
            arms: The arms' states.
            world: The objects.
            rays: Origins and directions along which the operator looks or points, in the world frame.
        """
        self._ticks += 1
        if (self._ticks - 1) % _PERIOD:
            return False
        loose = [item for item in world.objects if not item.fixed]
        positions = np.array([item.pose.position for item in loose]).reshape(-1, 3)
        tools = {name: state.world_from_tool.position for name, state in arms.items()}
        steps = {name: tool - self._tools.get(name, tool) for name, tool in tools.items()}
        self._tools = tools
        self._active = [name for name in tools if norm(steps[name]) > _MOVING] or self._active or [*tools]
        distances = np.full(len(loose), np.inf)
        for name, tool in tools.items():
            # A tool's height above the objects says little about which of them it is after.
            apart = np.linalg.norm((positions - tool - _LEAD * steps[name]) * [1, 1, 0.3], axis=1)
            distances = np.fmin(distances, apart + _IDLE * (name not in self._active))
        for origin, direction in rays:
            sight, along = positions - origin, direction / max(norm(direction), 1e-9)
            beside = sight - np.maximum(sight @ along, 0.0)[:, None] * along
            distances = np.fmin(distances, np.linalg.norm(beside, axis=1))
        ranked = [loose[index] for index in np.argsort(distances, kind="stable")[:KEPT].tolist()]
        self.wanted = {item.name: item for item in ranked[:NEAREST]}
        self.kept = frozenset(item.name for item in ranked)
        return True
