"""The panels around the playback: the recording's details and events, its cameras' pictures, and the row of buttons."""

from bisect import bisect_right
from collections.abc import Mapping

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from app.playback import wording
from app.playback.player import Player
from app.ui import readout, theme
from app.ui.indicators import ROWS, BeliefBars
from app.ui.widgets import TextLine, label, plain_tooltip
from vr.status.badge import clock_text

_DETAILS_WIDTH = 304

_PICTURES_WIDTH, _CAPTION = 196, 18


class Details(QWidget):
    """The column with what the recording is, the state at the cursor, and the events. A click on an event goes to it.

    Args:
        player: The playback to show.
    """

    def __init__(self, player: Player) -> None:
        super().__init__()
        self.setFixedWidth(_DETAILS_WIDTH)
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
        """Show the player's tick, and select the last event before it.

        Args:
            status: The engine's own line on what it was doing.
        """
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


class CameraColumn(QWidget):
    """The pictures of the recorded cameras. It is hidden for a recording that has none."""

    def __init__(self) -> None:
        super().__init__()
        self.images: dict[str, QImage] = {}
        self._jpegs: dict[str, bytes] = {}
        self.setAccessibleName("Recorded cameras")
        self.setFixedWidth(_PICTURES_WIDTH)

    def follow(self, player: Player) -> None:
        """Show each camera's last picture before the player's time."""
        recording = player.recording
        jpegs = {name: recording.picture(name, player.time) or b"" for name in sorted(recording.cameras)}
        self.setVisible(bool(jpegs))
        if jpegs != self._jpegs:
            self.images = {
                name: self.images[name] if self._jpegs.get(name) == jpeg else QImage.fromData(jpeg, "JPEG")
                for name, jpeg in jpegs.items()
            }
            self._jpegs = jpegs
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width, top = _PICTURES_WIDTH - 8, 0.0
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setPen(QColor(theme.MUTED))
            for name, image in self.images.items():
                caption = f"{name}: unreadable" if image.isNull() else name
                painter.drawText(QRectF(8, top, width, _CAPTION), Qt.AlignmentFlag.AlignVCenter, caption)
                room = self.height() // len(self.images) - _CAPTION
                size = image.size().scaled(width, room, Qt.AspectRatioMode.KeepAspectRatio)
                painter.drawImage(QRectF(8, top + _CAPTION, size.width(), size.height()), image)
                top += _CAPTION + size.height()


class Transport(QWidget):
    """The row of buttons under the playback, with the time and the speed.

    Args:
        buttons: The commands' buttons, as in `Menus.buttons`.
    """

    def __init__(self, buttons: Mapping[str, QPushButton]) -> None:
        super().__init__()
        self.time, self._speed = label("", "title"), label("")
        self.time.setMinimumWidth(190)
        self._speed.setFixedWidth(44)
        self._speed.setAlignment(Qt.AlignmentFlag.AlignCenter)
        buttons["play"].setFixedWidth(80)
        for name in ("step -1", "step 1"):
            buttons[name].setAutoRepeat(True)
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 6, 12, 6)
        row.setSpacing(4)
        for name, each in buttons.items():
            row.addWidget(each)
            if name == "step 1":
                row.addSpacing(10)
                row.addWidget(self.time)
            elif name == "speed -1":
                row.addWidget(self._speed)
            elif name == "speed 1":
                row.addStretch(1)

    def refresh(self, player: Player) -> None:
        """Show the player's time and speed."""
        self.time.setText(f"{clock_text(player.time, 2)} / {clock_text(player.recording.duration, 2)}")
        self._speed.setText(f"{player.speed:g}×")
