"""Which objects stand on each other."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from robot.geometry.shapes import Box
from robot.scene.world import WorldObject

_FLAT = math.cos(math.radians(10))

Rests = Callable[[WorldObject, WorldObject | None], bool]
"""Whether an object touches the one below it, or with None the table."""


def lies_flat(item: WorldObject) -> bool:
    """Return whether a box has a face down. Other shapes lie as they may."""
    return not isinstance(item.shape, Box) or bool(np.abs(item.pose.rotation[2]).max() > _FLAT)


def is_over(upper: WorldObject, lower: WorldObject) -> bool:
    """Return whether an object's centre is above another's, within its outline."""
    centre, (low, high) = upper.pose.position, lower.bounds
    inside = bool(((low[:2] <= centre[:2]) & (centre[:2] <= high[:2])).all())
    return inside and centre[2] > lower.pose.position[2] and upper.bounds[0, 2] > low[2] + 0.001


def towers(items: Sequence[WorldObject], rests: Rests) -> list[list[WorldObject]]:
    """Return, bottom first, the tallest tower of `items` on each of them that is on the table."""
    flat = [item for item in items if lies_flat(item)]

    def grown(tower: list[WorldObject]) -> list[WorldObject]:
        above = (item for item in flat if is_over(item, tower[-1]) and rests(item, tower[-1]))
        return max((grown([*tower, item]) for item in above), key=len, default=tower)

    return [grown([item]) for item in flat if rests(item, None)]
