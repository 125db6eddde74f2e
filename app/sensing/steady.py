"""Perceived worlds in a form that a recording keeps exactly, so that its inputs can be run again without cameras."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from robot.geometry.pose import Pose, capped, rotation_from_vector, vector_from_rotation
from robot.scene.world import Place, Sight, World, WorldObject

_PER_METRE, _PER_RADIAN = 2.0**16, 2.0**14
_HALF_TURN = math.pi - 0.001  # nearer than this, rounding could land on the opposite axis


def rounded(pose: Pose) -> Pose:
    """Return a pose to 15 µm and 0.004°, or 0.06° at a half turn. Single precision does not change the result."""
    turn = vector_from_rotation(pose.rotation)
    turn = turn if turn @ turn < _HALF_TURN**2 else capped(turn, _HALF_TURN)
    steps = np.rint(turn * _PER_RADIAN)
    while steps @ steps > (_HALF_TURN * _PER_RADIAN - 0.1) ** 2:
        steps -= np.sign(steps)
    return Pose(
        np.rint(pose.position * _PER_METRE) / _PER_METRE + 0.0,
        rotation_from_vector(steps / _PER_RADIAN + 0.0),
    )


class Steady:
    """What has not changed stays the very same object, which is how guard and engines know to skip it."""

    def __init__(self, places: tuple[Place, ...]) -> None:
        self._places = places
        self._world = World()
        self._known: dict[str, tuple[WorldObject, WorldObject]] = {}

    def world(self, objects: Iterable[WorldObject], sight: Sight) -> World:
        """Return the world of some objects, with their poses rounded."""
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
        pose = rounded(item.pose)
        if old is not None and (old.shape, old.color) == (item.shape, item.color) and _same(old.pose, pose):
            return old
        return replace(item, pose=pose)


def _same(first: Pose, second: Pose) -> bool:
    return bool((first.position == second.position).all() and (first.rotation == second.rotation).all())
