"""A dead band that keeps a suggestion from jumping to and fro while the ray trembles or creeps."""

from collections.abc import Callable

import numpy as np

from perception.grasping.pointing.snaps import pose_distances
from perception.grasping.pointing.suggestion import Refusal, Suggestion
from robot.collision.rays import Hit
from robot.geometry.pose import Array, Pose

_JUMP = 0.008
_TURN = 0.15  # radians of the gripper's turning that count as the whole dead band
_SETTLED = 3e-4


class Steadiness:
    """Small changes pass at once. A jump, or a vanishing, waits until the ray has moved on by `dead_band`."""

    def __init__(self, dead_band: float) -> None:
        self._dead_band = dead_band
        self._anchor: tuple[str, Pose, Array] | None = None
        self._shown: Suggestion | Refusal | None = None

    def filter(
        self,
        last: Suggestion | None,
        new: Suggestion | Refusal,
        hit: Hit,
        tool: Pose,
        surroundings: Callable[[Suggestion], Array],
        reachable: Callable[[Suggestion], bool],
    ) -> Suggestion | Refusal:
        """Return what to show. `last` is kept only if its surroundings have not moved and it is still in reach."""
        aim = Pose(hit.point, tool.rotation)
        if last is not None and last is self._shown and self._anchor is not None and _jumps(last, new):
            name, then, before = self._anchor
            distance, angle = then.distance_to(aim)
            if name == hit.item.name and distance < self._dead_band and angle < _TURN:
                now = surroundings(last)
                if now.shape == before.shape and np.abs(now - before).max() < _SETTLED and reachable(last):
                    return last
        self._shown = new
        self._anchor = (hit.item.name, aim, surroundings(new)) if isinstance(new, Suggestion) else None
        return new


def _jumps(last: Suggestion, new: Suggestion | Refusal) -> bool:
    return (
        isinstance(new, Refusal)
        or pose_distances(last.world_from_tool.matrix[None], new.world_from_tool.matrix)[0] > _JUMP
    )
