"""Where on the table a person would build, and where they would put what is in the way."""

from collections.abc import Sequence

import numpy as np

from app.simulated_operator.stacking.towers import towers
from robot.geometry.pose import Array
from robot.model.rig import Rig
from robot.scene.world import World, WorldObject

_RESTING = 0.004
_ELBOW_ROOM = 0.06  # around a tower, for the open fingers
_STEP = 0.02
_COMFORTABLE = (0.3, 0.62)  # from the arm's base
_EDGE = 0.06


def gap(item: WorldObject, points: Array) -> Array:
    """Return how far points are from an object, seen from above."""
    return np.asarray(
        np.linalg.norm(np.clip(points[..., :2], *item.bounds[:, :2]) - points[..., :2], axis=-1)
    )


def tower_to_build_on(stack: Sequence[str], wanted: Sequence[str], world: World) -> list[WorldObject]:
    """Return the tallest tower of a stack's objects that is complete or has room on top; it may be none."""

    def usable(tower: list[WorldObject]) -> bool:
        top = tower[-1]
        return len(tower) == len(stack) or not any(
            gap(other, top.pose.position) < _ELBOW_ROOM
            for other in world.objects
            if other not in tower
            and (
                other.bounds[1, 2] > top.bounds[1, 2] + _RESTING or (len(tower) == 1 and other.name in wanted)
            )
        )

    def rests(item: WorldObject, below: WorldObject | None) -> bool:
        if below is None:
            return bool(item.bounds[0, 2] < _RESTING)
        return bool(_RESTING < item.bounds[0, 2] < below.bounds[1, 2] + _RESTING)

    return max(filter(usable, towers([world[name] for name in stack], rests)), key=len, default=[])


def free_spots(
    rig: Rig, arm: str, world: World, item: WorldObject, room: float, avoid: Sequence[tuple[Array, float]]
) -> list[Array]:
    """Return spots for an object with `room` around them, nearest first. `avoid` holds points and distances."""
    base = rig.arm(arm).world_from_base
    x, y = (np.arange(low + _EDGE, high - _EDGE, _STEP) for low, high in rig.table.T)
    spots = np.stack(np.meshgrid(x, y, [0.0]), axis=-1).reshape(-1, 3)
    local = base.inverse().apply(spots)
    reach = np.linalg.norm(local[:, :2], axis=1)
    spots = spots[(reach > _COMFORTABLE[0]) & (reach < _COMFORTABLE[1]) & (local[:, 0] > 0.1)]
    for other in world.objects:
        if other.name != item.name:
            spots = spots[gap(other, spots) > room]
    for point, apart in avoid:
        spots = spots[np.linalg.norm((spots - point)[:, :2], axis=1) > apart]
    return list(spots[np.argsort(np.linalg.norm(spots - item.pose.position, axis=1))])
