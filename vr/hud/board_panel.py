"""An accessible scheme's board in the headset, in the menu's place, and where on it or the scene the gaze rests."""

import math
from dataclasses import dataclass

from robot.geometry.pose import Array, Pose
from vr.hud.menu import Columns, Entry, Menu
from vr.hud.stage import levelled
from vr.tracking import Tracking

_HEAD_FROM_BOARD = Pose.at([0.0, 0.0, 0.0], pitch=math.radians(-40)) @ Pose.at([0.0, -0.12, -0.85])
"""To the right, clear of the table, so that looking at the arm chooses nothing."""

_BLINK = 0.4


@dataclass(frozen=True, slots=True)
class Board:
    """What to show."""

    columns: Columns
    marked: Entry | None
    prompt: str


@dataclass(frozen=True, slots=True, eq=False)
class Glance:
    """Where the eyes point in one frame, or the head without an eye tracker."""

    time: float
    entry: Entry | None
    ray: tuple[Array, Array] | None
    """In the world, unless it meets the board."""

    eyes_lost: bool = False
    """The eyes were tracked, and are closed or lost for longer than a blink. The rest is then of the head."""


class BoardPanel:
    """Any thread may set `board` and read `glance`."""

    def __init__(self) -> None:
        self.board: Board | None = None
        self.glance: Glance | None = None
        self._showing = False
        self._eyes: Pose | None = None
        self._eyes_seen = -math.inf

    def update(self, menu: Menu, tracking: Tracking, head: Pose, world_from_stage: Pose) -> bool:
        """Show the board if there is one, and return whether there is."""
        board = self.board
        if self._showing != (board is not None):
            self._showing, self.glance = board is not None, None
            menu.close()
        if board is None:
            return False
        menu.stage_from_menu = menu.stage_from_menu or levelled(head) @ _HEAD_FROM_BOARD
        menu.columns, menu.pointed = board.columns, board.marked
        if tracking.eyes is not None:
            self._eyes, self._eyes_seen = tracking.eyes, tracking.time
        lost = self._eyes is not None and tracking.time - self._eyes_seen >= _BLINK
        gaze = head if self._eyes is None or lost else self._eyes
        entry, aim = menu.hit(gaze)[0], world_from_stage @ gaze
        ray = None if entry else (aim.position, -aim.rotation[:, 2])
        self.glance = Glance(tracking.time, entry, ray, lost)
        return True
