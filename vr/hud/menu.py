"""The menu in the headset: its entries, and which one a controller points at."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from vr.hud.stage import levelled

COLUMNS, ROWS = 2, 11
CELL = (0.25, 0.052)
"""Metres; a row is 4° high from where the menu opens."""

UNASSISTED = "manual"
_ENGINE_ROWS = ROWS - 4  # the last row is kept for an answer
_HEAD_FROM_MENU = Pose.at([0.0, -0.471, -0.605], roll=-0.6)
"""Below the status panel, which may hold the question that the menu is opened to answer."""


@dataclass(frozen=True, slots=True)
class Entry:
    """One button of the menu."""

    command: str
    text: str
    argument: str = ""
    chosen: bool = False


Columns = tuple[tuple[Entry, ...], ...]


class Menu:
    """It opens in front of the head and then stays put."""

    def __init__(self, engines: Sequence[str]) -> None:
        self.stage_from_menu: Pose | None = None
        """Its centre, facing +z; None while it is closed."""

        self.columns: Columns = ((), ())
        self.pointed: Entry | None = None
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
            Entry("stop", "Stop"),
            Entry("resume", "Resume"),
            Entry("fine", "Fine motion", chosen=fine),
            Entry("recentre", "Recentre the view"),
            Entry("step_round", "Step round the table"),
            Entry("reset", "Reset arms and objects"),
            Entry("record", "Finish the recording" if recording else "Start recording"),
            Entry("leave", "Leave VR"),
            *([Entry("switch_arm", "Switch arm")] if switches_arm else []),
            *([Entry("yes", "Answer yes"), Entry("no", "Answer no")] if snapshot.cues.question else []),
        ]
        switch = Entry("engine", "Switch assistance off", UNASSISTED)
        if not assisted:
            switch = Entry("engine", "Switch assistance on", self._last_engine)
        elif (on := snapshot.cues.switched_on) is not None:
            switch = Entry("assist", f"Switch assistance {'off' if on else 'on'}")
        engines = [Entry("engine", name, name, name == snapshot.engine) for name in self._engines]
        if len(engines) > _ENGINE_ROWS:
            starts = range(0, len(engines), _ENGINE_ROWS - 1)
            start = starts[self._page % len(starts)]
            engines = [Entry("page", "More engines…"), *engines[start : start + _ENGINE_ROWS - 1]]
        others = [
            switch,
            Entry("pointer", f"Point with: {pointer}"),
            Entry("marker", "Add a marker"),
            *engines,
        ]
        if snapshot.cues.question:
            column = actions if len(actions) < ROWS else others
            column.append(Entry("other_grasp", "That object, another grasp"))
        self.columns = (tuple(actions), tuple(others))

    def hit(self, stage_from_aim: Pose) -> tuple[Entry | None, float | None]:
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
