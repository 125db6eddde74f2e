"""Watching a recording from inside it. The controllers work the playback and the viewpoint, and no arm."""

from collections.abc import Callable, Mapping, Sequence

from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.hud.buttons import Gesture
from vr.hud.cockpit import Cockpit
from vr.hud.menu import Entry, Menu
from vr.hud.source import Wish
from vr.options import HANDS, VrOptions
from vr.tracking import Controller, Tracking

_LONGEST_FRAME = 0.25
_SCRUB_SPEED = 8.0
"""Seconds of recording per second, with the stick right over."""

_PLAY = Entry("play", "Play or pause")
_FLICKS = {"forward": Entry("event", "Next event", "1"), "back": Entry("event", "Previous event", "-1")}
_COLUMNS = (
    (
        _PLAY,
        _FLICKS["back"],
        Entry("skip", "Back 5 s", "-5"),
        Entry("step", "Back one tick", "-1"),
        Entry("speed", "Slower", "-1"),
        Entry("recentre", "Recentre the view"),
    ),
    (
        Entry("leave", "Leave VR"),
        _FLICKS["forward"],
        Entry("skip", "Forward 5 s", "5"),
        Entry("step", "Forward one tick", "1"),
        Entry("speed", "Faster", "1"),
        Entry("step_round", "Step round the table"),
    ),
)


class _PlaybackMenu(Menu):
    def refresh(self, *_: object) -> None:
        self.columns = _COLUMNS


class Spectator(Cockpit):
    """`request` gets "play", "skip" (seconds), "step" (ticks), "event" and "speed" (1 or -1), and "leave"."""

    def __init__(
        self, rig: Rig, options: VrOptions, engines: Sequence[str], request: Callable[[Entry], None]
    ) -> None:
        super().__init__(rig, options, engines, request)
        self.menu, self.switches_arm = _PlaybackMenu(()), False

    @property
    def arms(self) -> dict[str, str]:
        """No hand steers one."""
        return {}

    def update(self, tracking: Tracking, snapshot: Snapshot) -> Wish:
        """Take in one frame. The wish is always empty."""
        dt, self.tracking = min(tracking.time - self.tracking.time, _LONGEST_FRAME), tracking
        self.notes.update(snapshot)
        self._centred &= not tracking.recentred
        if tracking.absence is not None or tracking.head is None:
            self._absent(tracking)
            return Wish(tracking.time)
        if not self._centred:
            self._recentre(tracking.head)
        gestures = {hand: self._gesture(hand, tracking) for hand in HANDS}
        menu_was_open = self.menu.stage_from_menu is not None
        controllers = {hand: tracking.hands.get(hand, Controller()) for hand in HANDS}
        self._work_menu(tracking.head, controllers, gestures, snapshot)
        if not menu_was_open and self.menu.stage_from_menu is None:
            self._work_playback(gestures, dt)
        return Wish(tracking.time)

    def _choose(self, entry: Entry, head: Pose) -> None:
        if entry.command in ("skip", "step", "event", "speed"):
            self._request(entry)  # the menu stays open, since these are pressed again and again
        else:
            super()._choose(entry, head)

    def _work_playback(self, gestures: Mapping[str, Gesture], dt: float) -> None:
        self._move_viewpoint({hand: each for hand, each in gestures.items() if "clutch" in each.held}, dt)
        for gesture in gestures.values():
            if gesture.pressed & {"select", "assist"}:
                self._request(_PLAY)
            if "clutch" in gesture.held:
                continue
            x, y = gesture.stick
            if abs(x) > abs(y):  # cubed, so that a light push creeps
                self._request(Entry("skip", "", str(_SCRUB_SPEED * x**3 * dt)))
            for way in gesture.pressed & _FLICKS.keys():
                self._request(_FLICKS[way])
