"""TODO-MERGED The menu in the headset: its entries, and which one a controller points at.

What a study puts before its participant: a message, or a question with its answers.

An accessible scheme's board in the headset, in the menu's place, and where on it or the scene the gaze rests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot
from vr.hud.stage import levelled
from vr.tracking import Tracking

COLUMNS, ROWS = 2, 11
CELL = (0.25, 0.052)
"""Metres; a row is 4° high from where the menu opens."""


UNASSISTED = "manual"
_ENGINE_ROWS = ROWS - 4  # the last row is kept for an answer
_HEAD_FROM_MENU = Pose.at([0.0, -0.471, -0.605], roll=-0.6)
"""Below the status panel, which may hold the question that the menu is opened to answer."""


SHEET_SIZE = (0.8, 0.6)
"""Metres. Of 21 ratings, each is 2.5° wide from where the sheet opens."""


Cell = tuple[float, float, float, float]
"""Left, top, width and height, as shares of the sheet."""


_MARGIN, _ANSWERS_TOP, _ANSWERS_HEIGHT = 0.025, 0.37, 0.48
_FOOT = (0.875, 0.1)
_ANSWER_ROWS = 4

_HEAD_FROM_BOARD = Pose.at([0.0, 0.0, 0.0], pitch=math.radians(-40)) @ Pose.at([0.0, -0.12, -0.85])
"""To the right, clear of the table, so that looking at the arm chooses nothing."""


_BLINK = 0.4


@dataclass(frozen=True, slots=True)
class MenuEntry:
    """One button of the menu."""

    command: str
    text: str
    argument: str = ""
    chosen: bool = False


Columns = tuple[tuple[MenuEntry, ...], ...]


class Menu:
    """It opens in front of the head and then stays put."""

    def __init__(self, engines: Sequence[str]) -> None:
        self.stage_from_menu: Pose | None = None
        """Its centre, facing +z; None while it is closed."""

        self.columns: Columns = ((), ())
        self.pointed: MenuEntry | None = None
        self._engines = [name for name in engines if name != UNASSISTED]
        self._last_engine = self._engines[0] if self._engines else UNASSISTED
        self._page = 0

    def toggle(self, stage_from_head: Pose) -> None:
        """Open or close it."""
        self.stage_from_menu = None if self.stage_from_menu else levelled(stage_from_head) @ _HEAD_FROM_MENU
        self.pointed = None

    def close(self) -> None:
        """Close it."""
        self.stage_from_menu = self.pointed = None

    def turn_page(self) -> None:
        """Show the next engines, when there are more than fit."""
        self._page += 1

    def refresh(
        self, snapshot: Snapshot, fine: bool, switches_arm: bool, pointer: str, recording: bool = False
    ) -> None:
        """Bring the entries up to date. None changes its row, so that none slips under the pointer."""
        assisted = snapshot.engine != UNASSISTED
        if assisted and snapshot.engine:
            self._last_engine = snapshot.engine
        if self.stage_from_menu is None:
            return
        actions = [
            MenuEntry("stop", "Stop"),
            MenuEntry("resume", "Resume"),
            MenuEntry("fine", "Fine motion", chosen=fine),
            MenuEntry("recentre", "Recentre the view"),
            MenuEntry("step_round", "Step round the table"),
            MenuEntry("reset", "Reset arms and objects"),
            MenuEntry("record", "Finish the recording" if recording else "Start recording"),
            MenuEntry("leave", "Leave VR"),
            *([MenuEntry("switch_arm", "Switch arm")] if switches_arm else []),
            *(
                [MenuEntry("yes", "Answer yes"), MenuEntry("no", "Answer no")]
                if snapshot.cues.question
                else []
            ),
        ]
        switch = MenuEntry("engine", "Switch assistance off", UNASSISTED)
        if not assisted:
            switch = MenuEntry("engine", "Switch assistance on", self._last_engine)
        elif (on := snapshot.cues.switched_on) is not None:
            switch = MenuEntry("assist", f"Switch assistance {'off' if on else 'on'}")
        engines = [MenuEntry("engine", name, name, name == snapshot.engine) for name in self._engines]
        if len(engines) > _ENGINE_ROWS:
            starts = range(0, len(engines), _ENGINE_ROWS - 1)
            start = starts[self._page % len(starts)]
            engines = [MenuEntry("page", "More engines…"), *engines[start : start + _ENGINE_ROWS - 1]]
        others = [
            switch,
            MenuEntry("pointer", f"Point with: {pointer}"),
            MenuEntry("marker", "Add a marker"),
            *engines,
        ]
        if snapshot.cues.question:
            column = actions if len(actions) < ROWS else others
            column.append(MenuEntry("other_grasp", "That object, another grasp"))
        self.columns = (tuple(actions), tuple(others))

    def hit(self, stage_from_aim: Pose) -> tuple[MenuEntry | None, float | None]:
        """Return the entry along a controller's ray and how far off it is; both None if there is none."""
        if self.stage_from_menu is None:
            return None, None
        aim = self.stage_from_menu.inverse() @ stage_from_aim
        direction = -aim.rotation[:, 2]
        if aim.position[2] <= 0 or direction[2] > -1e-3:
            return None, None
        distance = float(-aim.position[2] / direction[2])
        x, y, _ = aim.position + distance * direction
        column, row = int(np.floor(x / CELL[0] + COLUMNS / 2)), int(np.floor(ROWS / 2 - y / CELL[1]))
        if 0 <= column < COLUMNS and 0 <= row < len(self.columns[column]):
            return self.columns[column][row], distance
        return None, None


NEXT, BACK, DECLINE = (
    MenuEntry("next", "Next"),
    MenuEntry("back", "Back"),
    MenuEntry("decline", "Rather not say"),
)


@dataclass(frozen=True, slots=True)
class Sheet:
    """The window and the headset show the same. Its texts hold users' words."""

    title: str
    text: str
    options: tuple[str, ...] = ()
    ends: tuple[str, ...] = ()
    """For a rating, what the lowest and the highest mean."""

    chosen: int | None = None
    can_go_back: bool = False
    declining: bool = False
    """Whether a desktop device has chosen `DECLINE`, and is yet to confirm it."""

    def cells(self) -> list[tuple[MenuEntry, Cell]]:
        """Return the buttons: ratings in a row or choices in columns, and below them the ways on and back."""
        if not (count := len(self.options)):
            return []
        columns = count if self.ends else -(-count // _ANSWER_ROWS)
        rows = -(-count // columns)
        width, height = (1 - 2 * _MARGIN) / columns, _ANSWERS_HEIGHT / max(rows, 3)
        top = _ANSWERS_TOP + (height / 2 if self.ends else 0.0)
        cells = [
            (
                MenuEntry("pick", text, str(index), index == self.chosen),
                (_MARGIN + index // rows * width, top + index % rows * height, width, height),
            )
            for index, text in enumerate(self.options)
        ]
        ways = (BACK if self.can_go_back else None, DECLINE, None if self.chosen is None else NEXT)
        return cells + [
            (way, (_MARGIN + 0.35 * place, _FOOT[0], 0.25, _FOOT[1])) for place, way in enumerate(ways) if way
        ]


@dataclass(frozen=True, slots=True)
class Board:
    """What to show."""

    columns: Columns
    marked: MenuEntry | None
    prompt: str


@dataclass(frozen=True, slots=True, eq=False)
class GazeSample:
    """Where the eyes point in one frame, or the head without an eye tracker."""

    time: float
    entry: MenuEntry | None
    ray: tuple[Array, Array] | None
    """In the world, unless it meets the board."""

    eyes_lost: bool = False
    """The eyes were tracked, and are closed or lost for longer than a blink. The rest is then of the head."""


class BoardPanel:
    """Any thread may set `board` and read `glance`."""

    def __init__(self) -> None:
        self.board: Board | None = None
        self.glance: GazeSample | None = None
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
        self.glance = GazeSample(tracking.time, entry, ray, lost)
        return True
