"""Pointing rays from the controllers or the gaze, filtered so that jitter and button presses do not move them."""

import math
from collections import deque
from collections.abc import Mapping

from robot.geometry.pose import Array, Pose
from robot.messages.vr_options import POINTERS, VrOptions
from vr.hud.buttons import ButtonState
from vr.hud.source import OneEuroFilter
from vr.tracking import Tracking

_CUTOFF_SHARE = 0.5
"""Of the hands' cut-off: a ray magnifies jitter by its length."""

_BEFORE_PRESS, _AFTER_PRESS = 0.08, 0.25
"""Seconds before and after a button's click in which the finger is shaking the controller."""

_BLINK = 0.4
"""Seconds for which the eyes may be lost before the head points in their place."""

_SHAKING_BUTTONS = frozenset({"assist", "select", "clutch"})


class GazeTracker:
    """Follows the eyes across blinks.

    Attributes:
        lost: Whether the eyes were tracked, and have been closed or lost for longer than a blink.
    """

    def __init__(self) -> None:
        self.lost = False
        self._eyes: Pose | None = None
        self._seen = -math.inf

    def update(self, tracking: Tracking) -> Pose | None:
        """Take in a frame, and return the eyes' pose in the room; None if they are lost or not tracked at all."""
        if tracking.eyes is not None:
            self._eyes, self._seen = tracking.eyes, tracking.time
        self.lost = self._eyes is not None and tracking.time - self._seen >= _BLINK
        return None if self.lost else self._eyes


class _FilteredRay:
    """One ray on the stage, filtered, and pinned around a press to where it was just before."""

    def __init__(self, pose: Pose, time: float, cutoff: float) -> None:
        self._filter = OneEuroFilter(pose, cutoff)
        self._past = deque([(time, pose)])
        self._pinned, self._pinned_until = pose, -math.inf

    def step(self, pose: Pose, time: float, buttons: ButtonState) -> Pose:
        self._filter.step(pose, time - self._past[-1][0])
        self._past.append((time, self._filter.pose))
        while self._past[1][0] <= time - _BEFORE_PRESS:
            self._past.popleft()
        if buttons.pressed & _SHAKING_BUTTONS:
            if time >= self._pinned_until:
                self._pinned = self._past[0][1]
            self._pinned_until = time + _AFTER_PRESS
        return self._pinned if time < self._pinned_until else self._filter.pose


class Pointers:
    """What points at objects, and its rays.

    Args:
        options: Give the first pointer and the filter's cut-off.
    """

    def __init__(self, options: VrOptions) -> None:
        self.kind = options.pointer
        self.rays: dict[str, tuple[Array, Array]] = {}
        """Per hand, the world origin and direction of the ray for its arm."""

        self._cutoff = _CUTOFF_SHARE * options.smoothing
        self._filtered: dict[str, _FilteredRay] = {}
        self._gaze = GazeTracker()

    def choose_next(self) -> None:
        """Point with the next of gripper, controller and gaze."""
        self.kind = POINTERS[(POINTERS.index(self.kind) + 1) % len(POINTERS)]
        self.clear()

    def clear(self) -> None:
        """Drop every ray, and the filters' state."""
        self.rays, self._filtered = {}, {}

    def update(
        self, tracking: Tracking, hand_buttons: Mapping[str, ButtonState], gazing: str, world_from_stage: Pose
    ) -> None:
        """Bring `rays` up to date.

        Args:
            tracking: The head, the eyes and the controllers in this frame.
            hand_buttons: The buttons of each hand in use. Only these hands point.
            gazing: The hand for whose arm the gaze points.
            world_from_stage: Where the operator's room lies in the world.
        """
        before = self._filtered
        self.clear()
        for hand, pose in self._poses(tracking, gazing).items():
            if pose is not None and hand in hand_buttons:
                self._filtered[hand] = before.get(hand) or _FilteredRay(pose, tracking.time, self._cutoff)
                aim = world_from_stage @ self._filtered[hand].step(pose, tracking.time, hand_buttons[hand])
                self.rays[hand] = aim.position, -aim.rotation[:, 2]

    def _poses(self, tracking: Tracking, gazing: str) -> dict[str, Pose | None]:
        if self.kind == "controller":
            # A runtime goes on guessing the aim of a controller that it no longer sees.
            return {hand: each.aim for hand, each in tracking.hands.items() if each.grip is not None}
        if self.kind == "gaze":
            return {gazing: self._gaze.update(tracking) or tracking.head}
        return {}
