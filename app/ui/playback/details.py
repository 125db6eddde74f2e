"""The column beside the playback: what the recording is, the state at the cursor, and the events."""

from bisect import bisect_right

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from app.playback import wording
from app.playback.player import Player
from app.ui import readout
from app.ui.belief_bars import ROWS, BeliefBars
from app.ui.controls import TextLine, label, plain_tooltip

_WIDTH = 304


class Details(QWidget):
    """A click on an event goes there."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self.setFixedWidth(_WIDTH)
        self.facts = {caption: TextLine(caption) for caption, _ in wording.facts(player.recording)}
        self.state = TextLine("Arm, mode and gripper")
        self.status = TextLine("What the assistance was doing", "muted", lines=2)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.bars = BeliefBars()
        self.events = QListWidget()
        self.events.setAccessibleName("Events")
        self.events.setUniformItemSizes(True)
        self.events.setMinimumHeight(60)
        self.events.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.events.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.events.itemPressed.connect(lambda item: self._player.seek(self._times[self.events.row(item)]))

        grid = QGridLayout()
        grid.setHorizontalSpacing(10)
        grid.setColumnStretch(1, 1)
        for row, (caption, line) in enumerate(self.facts.items()):
            grid.addWidget(label(caption, "muted"), row, 0)
            grid.addWidget(line, row, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(12, 8, 12, 0)
        column.setSpacing(2)
        column.addLayout(grid)
        for heading, widgets in (
            ("AT THE CURSOR", (self.state, self.status, self.bars)),
            ("EVENTS", (self.events,)),
        ):
            column.addSpacing(8)
            for widget in (label(heading, "heading"), *widgets):
                column.addWidget(widget)
        self.load(player)

    def load(self, player: Player) -> None:
        """Show another recording."""
        self._player, events = player, sorted(player.recording.events, key=lambda event: event.time)
        self._times = [event.time for event in events]
        for caption, text in wording.facts(player.recording):
            self.facts[caption].show_text(text)
        self._row = -1
        self.events.clear()
        for event in events:
            item = QListWidgetItem(wording.event_line(event), self.events)
            item.setToolTip(plain_tooltip(item.text()))

    def refresh(self, status: str) -> None:
        """Show the player's tick, and select the last event before it."""
        snapshot, arm = self._player.tick.snapshot, self._player.arm
        parts = (f"{arm.title()} arm", readout.grip_summary(snapshot, arm), readout.mode_summary(snapshot))
        self.state.show_text(" · ".join(parts))
        self.status.show_text(f"{snapshot.engine}: {status}" if status else snapshot.engine)
        self.bars.show_goals(
            readout.likeliest_goals(snapshot, arm, ROWS), readout.goal_summary(snapshot, arm)
        )
        if (row := bisect_right(self._times, self._player.time + 1e-6) - 1) != self._row:
            self._row = row
            self.events.setCurrentRow(row)
