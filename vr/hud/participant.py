"""The cockpit of a study's participant, who answers questions and can change nothing about the trial."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from robot.geometry.pose import Pose
from robot.messages.operator_input import ANSWERS
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.hud.buttons import Gesture
from vr.hud.cockpit import Cockpit
from vr.hud.menu import Entry, Menu
from vr.hud.sheet import NEXT, SIZE, Sheet
from vr.hud.stage import levelled
from vr.options import HANDS, VrOptions
from vr.tracking import Controller

_ALLOWED = ("stop", "resume", "fine", "recentre", "step_round", "switch_arm", "assist", *ANSWERS)
_HEAD_FROM_SHEET = Pose.at([0.0, -0.12, -0.82], roll=-0.15)
_RAY_LENGTH = 0.5
_ON, _BACK = Entry("move", "", "1"), Entry("move", "", "-1")
_FLICKS = {"right": _ON, "back": _ON, "left": _BACK, "forward": _BACK, "assist": NEXT}


class _ParticipantMenu(Menu):
    def refresh(self, *state: Any) -> None:
        super().refresh(*state)
        self.columns = tuple(
            tuple(each for each in part if each.command in _ALLOWED) for part in self.columns
        )


class Participant(Cockpit):
    """A sheet stands in the menu's place, so no hand can take hold of an arm while one is shown.

    `request` gets the sheet's entries, and "move" (1 or -1) for a flick of a stick.
    """

    def __init__(
        self, rig: Rig, options: VrOptions, engines: Sequence[str], request: Callable[[Entry], None]
    ) -> None:
        super().__init__(rig, options, (), request)
        self.menu = _ParticipantMenu(())
        self._showing = False

    def _work_menu(
        self,
        head: Pose,
        controllers: Mapping[str, Controller],
        gestures: Mapping[str, Gesture],
        snapshot: Snapshot,
    ) -> None:
        sheet = self.sheet
        if self._showing != (sheet is not None):
            self._showing = sheet is not None
            self._let_go()
            self.menu.close()
        if sheet is None:
            super()._work_menu(head, controllers, gestures, snapshot)
            return
        if self.menu.stage_from_menu is None or any("menu" in each.pressed for each in gestures.values()):
            self.menu.stage_from_menu = levelled(head) @ _HEAD_FROM_SHEET
        self.menu.pointed, self.rays = None, {}
        for hand in sorted(HANDS, key=lambda hand: hand == self._options.hand) if sheet.options else ():
            pressed = gestures[hand].pressed
            for way in pressed & _FLICKS.keys():
                self._request(_FLICKS[way])
            if (aim := controllers[hand].aim) is not None:
                entry, distance = _hit(sheet, self.menu.stage_from_menu.inverse() @ aim)
                self.menu.pointed, self.rays[hand] = entry or self.menu.pointed, distance
                if entry is not None and "select" in pressed:
                    self._request(entry)


def _hit(sheet: Sheet, sheet_from_aim: Pose) -> tuple[Entry | None, float]:
    """Return the button along a controller's ray, and how long to draw the ray."""
    origin, direction = sheet_from_aim.position, -sheet_from_aim.rotation[:, 2]
    if origin[2] <= 0 or direction[2] > -1e-3:
        return None, _RAY_LENGTH
    distance = float(-origin[2] / direction[2])
    x, y, _ = origin + distance * direction
    across, down = 0.5 + x / SIZE[0], 0.5 - y / SIZE[1]
    for entry, (left, top, width, height) in sheet.cells():
        if left <= across < left + width and top <= down < top + height:
            return entry, distance
    return None, distance if 0 <= across <= 1 and 0 <= down <= 1 else _RAY_LENGTH
