"""Which perceived object a gripper has closed on, and where that is now."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.sensing.messages import Load, Sighting
from perception.reconstruction.icp import gaps
from perception.reconstruction.names import UNKNOWN_LOAD
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.messages.snapshot import ArmState
from robot.model.rig import Rig
from robot.scene.world import WorldObject

_BETWEEN_FINGERS = 0.03
_ACROSS = np.linspace(-0.06, 0.06, 121)
_PROBES = np.array([[0.0, y, z] for y in _ACROSS for z in (0.0, 0.006, 0.012)])
_PUSHED, _SAME_WIDTH = 0.015, 0.008
_UNKNOWN = Box((0.04, 0.04, 0.04))


class Grips:
    """The last sighting's objects, as the arms have moved them since."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._seen: dict[int, WorldObject] = {}
        self.loads: dict[str, Load] = {}
        self.released: dict[int, tuple[float, Pose]] = {}

    def see(self, sighting: Sighting) -> None:
        """Take over a sighting. It knows nothing of what has been picked up or let go of since its frames."""
        self.released = {number: each for number, each in self.released.items() if each[0] > sighting.time}
        handled = {*self.released, *(load.number for load in self.loads.values())}
        kept = {number: item for number, item in self._seen.items() if number in handled}
        self._seen = kept | {track.number: track.item for track in sighting.tracks}
        self._seen = dict(sorted(self._seen.items()))
        for number, (_, pose) in self.released.items():
            self._seen[number] = replace(self._seen[number], pose=pose)
        for arm, load in sighting.grips.items():
            if arm in self.loads and self.loads[arm].since == load.since:
                self.loads[arm] = load

    def follow(
        self, arms: Mapping[str, ArmState], now: float
    ) -> tuple[dict[str, ArmState], list[WorldObject]]:
        """Return the arms with what they hold named as the cameras name it, and all objects."""
        named, unknown = {}, []
        for arm, state in arms.items():
            if state.holding is not None and arm not in self.loads:
                self.loads[arm] = self._taken(arm, state, now)
            if (load := self.loads.get(arm)) is None:
                named[arm] = state
                continue
            pose = state.world_from_tool @ load.tool_from_object
            if state.holding is None:
                del self.loads[arm]
                if load.number is not None:
                    self.released[load.number] = now, self._seen[load.number].pose
                named[arm] = state
            elif load.number is None:
                unknown.append(
                    WorldObject(UNKNOWN_LOAD + (f", {arm}" if len(arms) > 1 else ""), _UNKNOWN, pose)
                )
                named[arm] = replace(state, holding=unknown[-1].name)
            else:
                self._seen[load.number] = replace(self._seen[load.number], pose=pose)
                named[arm] = replace(state, holding=self._seen[load.number].name)
        return named, [*self._seen.values(), *unknown]

    def _taken(self, arm: str, state: ArmState, now: float) -> Load:
        tool = state.world_from_tool
        away = {
            n: float(gaps(item.shape, item.pose, tool.position[None])[0]) for n, item in self._seen.items()
        }
        number = min(away, key=away.__getitem__, default=None)
        if number is None or away[number] > _BETWEEN_FINGERS:
            return Load(None, Pose(), now)
        item, widths = self._seen[number], self._rig.arm(arm).gripper.widths
        tool_from_object = tool.inverse() @ item.pose
        # The fingers have pushed it into their middle, while its pose was frozen.
        width = float(np.interp(state.closure, np.linspace(0, 1, len(widths)), widths))
        inside = _PROBES[gaps(item.shape, tool_from_object, _PROBES) < 0, 1]
        inside = inside[np.abs(inside) < width / 2 + _PUSHED]
        if len(inside) and abs(np.ptp(inside) - width) < _SAME_WIDTH:
            tool_from_object = tool_from_object.shifted([0, -(inside.min() + inside.max()) / 2, 0])
        return Load(number, tool_from_object, now)
