"""Choosing between q and -q, which are the same rotation, so that a series of quaternions never jumps."""

from collections.abc import Hashable, Sequence

import numpy as np

from robot.geometry.pose import quaternion_from_rotation
from robot.model.rig import Arm

# Every hemisphere has a rim, where noise decides the sign. That of w ≥ 0 holds all half turns, "gripper down" among
# them. No signed sum of these weights is zero, so this rim misses every orientation made of quarter turns.
_POLE = (8.0, 4.0, 2.0, 1.0)
_BASE_FROM_DOWN = np.diag([1.0, -1.0, -1.0])


class QuaternionSigns:
    """Chooses the quaternions' signs for the poses of a trial, which must be given in order of time.

    A pose is a row x, y, z, qw, qx, qy, qz. Each method returns its row with the quaternion negated if need be.
    Where a series starts depends on the rig alone, so all trials, tables and data sets of one rig agree.

    Args:
        arms: The rig's. Each tool starts in the hemisphere around "gripper down" of its own arm.
    """

    def __init__(self, arms: Sequence[Arm]) -> None:
        self._starts: dict[Hashable, Sequence[float]] = {
            ("tool", arm.name): _nearest(
                quaternion_from_rotation(arm.world_from_base.rotation @ _BASE_FROM_DOWN), _POLE
            )
            for arm in arms
        }
        self._last = dict(self._starts)

    def restart(self) -> None:
        """Forget the earlier poses, to begin another trial."""
        self._last = dict(self._starts)

    def follow(self, series: Hashable, pose: Sequence[float]) -> list[float]:
        """Return a pose with the sign that is nearest to the previous pose of its series.

        Args:
            series: Any key, such as `("object", "cup")`.
            pose: The next row of that series.
        """
        self._last[series] = _nearest(pose[3:], self._last.get(series, _POLE))
        return [*pose[:3], *self._last[series]]

    def tool(self, arm: str, pose: Sequence[float]) -> list[float]:
        """Return `pose`, the next measured pose of the tool of `arm`, with the sign nearest to its previous one."""
        return self.follow(("tool", arm), pose)

    def target(self, arm: str, pose: Sequence[float]) -> list[float]:
        """Return `pose`, a target for the tool of `arm`, with that tool's sign, so that action and state agree."""
        return [*pose[:3], *_nearest(pose[3:], self._last.get(("tool", arm), _POLE))]


def _nearest(quaternion: Sequence[float], to: Sequence[float]) -> Sequence[float]:
    w, x, y, z = quaternion
    return (w, x, y, z) if w * to[0] + x * to[1] + y * to[2] + z * to[3] >= 0 else (-w, -x, -y, -z)
