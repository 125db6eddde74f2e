"""The cockpits of a study's participant, and of someone who watches a recording."""

from collections.abc import Callable, Mapping

from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import HANDS, VrOptions
from robot.model.rig import Rig
from vr.hud.buttons import ButtonState
from vr.hud.cockpit import RAY_LENGTH, Cockpit
from vr.hud.menu import NEXT, SHEET_SIZE, MenuEntry, MenuSource, Sheet, meet_panel
from vr.hud.source import FrameInput
from vr.hud.stage import levelled
from vr.tracking import Controller, Tracking

_HEAD_FROM_SHEET = Pose.at([0.0, -0.12, -0.82], roll=-0.15)
_ON, _BACK = MenuEntry("move", "", "1"), MenuEntry("move", "", "-1")
_ANSWER_FLICKS = {"right": _ON, "back": _ON, "left": _BACK, "forward": _BACK, "assist": NEXT}

_LONGEST_FRAME = 0.25
_SCRUB_SPEED = 8.0
"""Seconds of recording per second, with the stick right over."""

_PLAY = MenuEntry("play", "Play or pause")
_EVENT_FLICKS = {
    "forward": MenuEntry("event", "Next event", "1"),
    "back": MenuEntry("event", "Previous event", "-1"),
}


class ParticipantCockpit(Cockpit):
    """The cockpit of a study's participant, who also answers questionnaires.

    A sheet takes the menu's place, so no hand can take hold of an arm while one is shown.

    Args:
        rig: The arms that are operated.
        options: The study's VR settings.
        menu: Lists the menu's entries.
        request: Called with the sheet's entries, and with "move" (1 or -1) for a flick of a stick.
    """

    def __init__(
        self, rig: Rig, options: VrOptions, menu: MenuSource, request: Callable[[MenuEntry], None]
    ) -> None:
        super().__init__(rig, options, menu, request)
        self._showing = False

    def _update_menu(
        self,
        head: Pose,
        controllers: Mapping[str, Controller],
        hand_buttons: Mapping[str, ButtonState],
        snapshot: Snapshot,
    ) -> None:
        sheet = self.sheet
        if self._showing != (sheet is not None):
            self._showing = sheet is not None
            self._release_arms()
            self.menu.close()
        if sheet is None:
            super()._update_menu(head, controllers, hand_buttons, snapshot)
            return
        if self.menu.stage_from_menu is None or any("menu" in each.pressed for each in hand_buttons.values()):
            self.menu.stage_from_menu = levelled(head) @ _HEAD_FROM_SHEET
        self.menu.pointed, self.rays = None, {}
        for hand in sorted(HANDS, key=lambda hand: hand == self._options.hand) if sheet.options else ():
            pressed = hand_buttons[hand].pressed
            for way in pressed & _ANSWER_FLICKS.keys():
                self._request(_ANSWER_FLICKS[way])
            if (aim := controllers[hand].aim) is not None:
                entry, distance = _hit(sheet, self.menu.stage_from_menu, aim)
                self.menu.pointed, self.rays[hand] = entry or self.menu.pointed, distance
                if entry is not None and "select" in pressed:
                    self._request(entry)


def _hit(sheet: Sheet, stage_from_sheet: Pose, stage_from_aim: Pose) -> tuple[MenuEntry | None, float]:
    """Return the button along a controller's ray, and how long to draw the ray."""
    if (met := meet_panel(stage_from_sheet, stage_from_aim)) is None:
        return None, RAY_LENGTH
    x, y, distance = met
    across, down = 0.5 + x / SHEET_SIZE[0], 0.5 - y / SHEET_SIZE[1]
    for entry, (left, top, width, height) in sheet.cells():
        if left <= across < left + width and top <= down < top + height:
            return entry, distance
    return None, distance if 0 <= across <= 1 and 0 <= down <= 1 else RAY_LENGTH


class PlaybackCockpit(Cockpit):
    """The cockpit for watching a recording from inside it. The controllers work the playback and the viewpoint, and
    no arm.

    Args:
        rig: The recorded arms.
        options: The wearer's VR settings.
        menu: Lists the menu's entries.
        request: Called with a chosen entry, and with "play", "skip" (seconds) and "event" (1 or -1) for the buttons
            and sticks.
    """

    def __init__(
        self, rig: Rig, options: VrOptions, menu: MenuSource, request: Callable[[MenuEntry], None]
    ) -> None:
        super().__init__(rig, options, menu, request)
        self.switches_arm = False

    @property
    def arms(self) -> dict[str, str]:
        """Empty: no hand steers an arm."""
        return {}

    def update(self, tracking: Tracking, snapshot: Snapshot) -> FrameInput:
        """Take in one frame, and return an input that asks nothing of any arm.

        Args:
            tracking: The head and the controllers in this frame.
            snapshot: The recorded tick that is being shown.
        """
        dt, self.tracking = min(tracking.time - self.tracking.time, _LONGEST_FRAME), tracking
        self.gripper_labels.update(snapshot)
        self._centred &= not tracking.recentred
        if tracking.absence is not None or tracking.head is None:
            self._lose_wearer(tracking)
            return FrameInput(tracking.time)
        if not self._centred:
            self._recentre(tracking.head)
        hand_buttons = {hand: self._read_buttons(hand, tracking) for hand in HANDS}
        menu_was_open = self.menu.stage_from_menu is not None
        controllers = {hand: tracking.hands.get(hand, Controller()) for hand in HANDS}
        self._update_menu(tracking.head, controllers, hand_buttons, snapshot)
        if not menu_was_open and self.menu.stage_from_menu is None:
            self._update_playback(hand_buttons, dt)
        return FrameInput(tracking.time)

    def _update_playback(self, hand_buttons: Mapping[str, ButtonState], dt: float) -> None:
        self._move_viewpoint({hand: each for hand, each in hand_buttons.items() if "clutch" in each.held}, dt)
        for buttons in hand_buttons.values():
            if buttons.pressed & {"select", "assist"}:
                self._request(_PLAY)
            if "clutch" in buttons.held:
                continue
            x, y = buttons.stick
            if abs(x) > abs(y):  # cubed, so that a light push creeps
                self._request(MenuEntry("skip", "", str(_SCRUB_SPEED * x**3 * dt)))
            for way in buttons.pressed & _EVENT_FLICKS.keys():
                self._request(_EVENT_FLICKS[way])
