"""The panels that the wearer points at: the menu, a study's sheet, and an accessible scheme's board.

The application lists what they show. This module places them, and finds the entry along a ray.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot
from vr.hud.pointers import GazeTracker
from vr.hud.stage import levelled
from vr.tracking import Tracking

COLUMNS, ROWS = 2, 11
CELL = (0.25, 0.052)
"""Metres; a row is 4° high from where the menu opens."""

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


@dataclass(frozen=True, slots=True)
class MenuEntry:
    """One button of the menu, a sheet or the board.

    Attributes:
        command: The id of the command that it stands for.
        text: What it says.
        argument: The command's argument, if it has one.
        chosen: Whether it is drawn as switched on.
        repeats: Whether the menu stays open once it has been chosen.
    """

    command: str
    text: str
    argument: str = ""
    chosen: bool = False
    repeats: bool = False


Columns = tuple[tuple[MenuEntry, ...], ...]


@dataclass(frozen=True, slots=True, eq=False)
class HeadsetState:
    """What the application needs to know of a headset to list its menu.

    Attributes:
        snapshot: The tick that the headset is showing.
        fine: Whether fine motion is on.
        switches_arm: Whether one hand steers either of two arms.
        pointer: What points at objects: "gripper", "controller" or "gaze".
        previous_engine: The engine that was in use before the present one; empty if there was none.
        page: How often the menu's page has been turned.
    """

    snapshot: Snapshot
    fine: bool
    switches_arm: bool
    pointer: str
    previous_engine: str
    page: int


MenuSource = Callable[[HeadsetState], Columns]
"""Lists the menu's entries. It is called on the headset's thread, in every frame in which the menu is open."""


def meet_panel(stage_from_panel: Pose, stage_from_aim: Pose) -> tuple[float, float, float] | None:
    """Find where a ray meets the plane of a panel.

    Args:
        stage_from_panel: The panel's centre in the operator's room. It faces along its +z axis.
        stage_from_aim: A pose in that room, which points along its -z axis.

    Returns:
        The point's x and y on the panel and its distance, in metres; None if the ray does not meet the front.
    """
    aim = stage_from_panel.inverse() @ stage_from_aim
    direction = -aim.rotation[:, 2]
    if aim.position[2] <= 0 or direction[2] > -1e-3:
        return None
    distance = float(-aim.position[2] / direction[2])
    x, y, _ = aim.position + distance * direction
    return x, y, distance


class Menu:
    """The headset's menu, which opens in front of the head and then stays where it is.

    Args:
        source: Lists its entries.
    """

    def __init__(self, source: MenuSource) -> None:
        self.stage_from_menu: Pose | None = None
        """Its centre, facing +z; None while it is closed."""

        self.columns: Columns = ((), ())
        self.pointed: MenuEntry | None = None
        self._source = source
        self._engine = self._previous_engine = ""
        self._page = 0

    def toggle(self, stage_from_head: Pose) -> None:
        """Open or close the menu.

        Args:
            stage_from_head: The head's pose in the operator's room.
        """
        self.stage_from_menu = None if self.stage_from_menu else levelled(stage_from_head) @ _HEAD_FROM_MENU
        self.pointed = None

    def close(self) -> None:
        """Close the menu."""
        self.stage_from_menu = self.pointed = None

    def turn_page(self) -> None:
        """Show the next engines, when there are more than fit."""
        self._page += 1

    def refresh(self, snapshot: Snapshot, fine: bool, switches_arm: bool, pointer: str) -> None:
        """Ask the application for the entries, if the menu is open. Call it in every frame.

        Args:
            snapshot: The latest tick.
            fine: Whether fine motion is on.
            switches_arm: Whether one hand steers either of two arms.
            pointer: What points at objects: "gripper", "controller" or "gaze".
        """
        if snapshot.engine != self._engine:
            self._previous_engine, self._engine = self._engine, snapshot.engine
        if self.stage_from_menu is not None:
            state = HeadsetState(snapshot, fine, switches_arm, pointer, self._previous_engine, self._page)
            self.columns = self._source(state)

    def hit(self, stage_from_aim: Pose) -> tuple[MenuEntry | None, float | None]:
        """Find the entry along a ray.

        Args:
            stage_from_aim: A pose in the operator's room, which points along its -z axis.

        Returns:
            The entry and its distance in metres; both None if the ray meets none.
        """
        if self.stage_from_menu is None or not (met := meet_panel(self.stage_from_menu, stage_from_aim)):
            return None, None
        x, y, distance = met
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
    """A message or a question for a study's participant, shown alike in the window and the headset.

    Attributes:
        title: How far the participant has come.
        text: The message or the question.
        options: The answers; empty for a message.
        chosen: The index of the answer that is selected, if any.
        can_go_back: Whether there is an earlier question.
    """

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
    """An accessible scheme's board, as the headset shows it in the menu's place.

    Attributes:
        columns: Its keys.
        marked: The key that would be chosen now, if any.
        prompt: What to do, for the status panel.
    """

    columns: Columns
    marked: MenuEntry | None
    prompt: str


@dataclass(frozen=True, slots=True, eq=False)
class GazeSample:
    """Where the eyes point in one frame, or the head without an eye tracker.

    Attributes:
        time: The frame's time, in seconds.
        entry: The key of the board that is looked at, if any.
    """

    time: float
    entry: MenuEntry | None
    ray: tuple[Array, Array] | None
    """In the world, unless it meets the board."""

    eyes_lost: bool = False
    """The eyes were tracked, and are closed or lost for longer than a blink. The rest is then of the head."""


class BoardPanel:
    """Shows the board, and follows the gaze. Any thread may set `board` and read `gaze_sample`."""

    def __init__(self) -> None:
        self.board: Board | None = None
        self.gaze_sample: GazeSample | None = None
        self._showing = False
        self._eyes = GazeTracker()

    def update(self, menu: Menu, tracking: Tracking, head: Pose, world_from_stage: Pose) -> bool:
        """Show the board if there is one, and return whether there is.

        Args:
            menu: The menu whose place it takes.
            tracking: The eyes in this frame.
            head: The head's pose in the operator's room.
            world_from_stage: Where that room lies in the world.
        """
        board = self.board
        if self._showing != (board is not None):
            self._showing, self.gaze_sample = board is not None, None
            menu.close()
        if board is None:
            return False
        menu.stage_from_menu = menu.stage_from_menu or levelled(head) @ _HEAD_FROM_BOARD
        menu.columns, menu.pointed = board.columns, board.marked
        gaze = self._eyes.update(tracking) or head
        entry, aim = menu.hit(gaze)[0], world_from_stage @ gaze
        ray = None if entry else (aim.position, -aim.rotation[:, 2])
        self.gaze_sample = GazeSample(tracking.time, entry, ray, self._eyes.lost)
        return True
