"""What the timeline and the plot share: time along x, marks for events, a cursor, and scrubbing."""

from collections import Counter

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PyQt6.QtWidgets import QToolTip, QWidget

from app.playback import wording
from app.playback.player import Player
from app.playback.span import Span
from app.recording.tick import Event
from app.ui import theme
from app.ui.controls import plain_tooltip

GUTTER, MARK = 256, 15
ROOM_PER_MARK = 45
"""Pixels. A kind of event that is more frequent than that gets plain ticks, or it would hide the rest."""

QUESTION = "#d685ff"
_RIGHT_MARGIN = 22
_TOOLTIP_LINES = 8
_COLORS = {
    **dict.fromkeys(("question", "answer"), QUESTION),
    **dict.fromkeys(("stop", "collision"), theme.LEVELS["danger"]),
    **dict.fromkeys(("grasp", "release"), theme.ACCENT),
    "guard": theme.LEVELS["warning"],
    "marker": theme.TEXT,
}


class TimeAxis(QWidget):
    """All but the cursor is painted once per span and size, by `_paint_still`."""

    def __init__(self, name: str, player: Player) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._resume = self._scrubbing = False
        self._marks: list[tuple[QRectF, Event]] = []
        self.load(player)

    def load(self, player: Player) -> None:
        """Show another recording."""
        self.player, self.span = player, Span.whole(player.recording.duration)
        self._still: tuple[object, QPixmap] | None = None
        self._cursor = -1
        self.update()

    def x_of(self, time: float) -> float:
        """Return where a time lies, in pixels."""
        return GUTTER + self.span.share(time) * self._width

    def follow(self) -> None:
        """Move the cursor to the player's time."""
        if (cursor := round(self.x_of(self.player.time))) != self._cursor:
            self._cursor = cursor
            self.update()

    def events_at(self, spot: QPointF) -> list[Event]:
        """Return the event whose mark is at a place, then others within a few pixels."""
        marked = [event for area, event in self._marks if area.contains(spot)]
        near = (e for e in self.player.recording.events if abs(self.x_of(e.time) - spot.x()) <= 3)
        return marked + [event for event in near if event not in marked]

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            lines = self._tooltip(QPointF(event.pos()))
            if len(lines) > _TOOLTIP_LINES:
                lines[_TOOLTIP_LINES:] = [f"and {len(lines) - _TOOLTIP_LINES} more"]
            QToolTip.showText(event.globalPos(), plain_tooltip("\n".join(lines)).replace("\n", "<br>"), self)
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if (
            event is None
            or event.button() != Qt.MouseButton.LeftButton
            or event.position().x() < GUTTER - MARK
        ):
            return
        self._scrubbing, self._resume, self.player.playing = True, self.player.playing, False
        marked = (each.time for area, each in self._marks if area.contains(event.position()))
        self.player.seek(next(marked, self._time_at(event.position().x())))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and self._scrubbing:
            self.player.seek(self._time_at(event.position().x()))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and self._scrubbing and event.button() == Qt.MouseButton.LeftButton:
            self._scrubbing, self.player.playing = False, self._resume

    def paintEvent(self, event: QPaintEvent | None) -> None:
        scale = self.devicePixelRatioF()
        if self._still is None or self._still[0] != (self.span, self.size(), scale):
            picture = QPixmap(self.size() * scale)
            picture.setDevicePixelRatio(scale)
            picture.fill(QColor(theme.PANEL))
            with QPainter(picture) as painter:
                font = self.font()
                font.setPixelSize(11)
                painter.setFont(font)
                self._paint_still(painter)
            self._still = (self.span, self.size(), scale), picture
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._still[1])
            self._paint_moving(painter)

    @property
    def _width(self) -> int:
        return max(self.width() - GUTTER - _RIGHT_MARGIN, 1)

    def _time_at(self, x: float) -> float:
        return self.span.start + min(max((x - GUTTER) / self._width, 0.0), 1.0) * self.span.length

    def _tooltip(self, spot: QPointF) -> list[str]:
        return [wording.event_line(event) for event in self.events_at(spot)]

    def _paint_still(self, painter: QPainter) -> None:
        """Paint the events along the top: a tick for each, and a lettered plate where there is room."""
        shown = [each for each in self.player.recording.events if self.span.holds(each.time)]
        counts = Counter(each.kind for each in shown)
        taken, ticked, self._marks = set[int](), set[int](), []
        for event in sorted(shown, key=wording.rank):
            x, color = round(self.x_of(event.time)), QColor(_COLORS.get(event.kind, theme.MUTED))
            if x not in ticked:
                ticked.add(x)
                painter.fillRect(x, MARK, 1, 6, color)
            symbol = wording.symbol(event) if counts[event.kind] * ROOM_PER_MARK <= self._width else ""
            for left in (x - MARK // 2, x, x - MARK + 1) if symbol else ():
                if taken.isdisjoint(room := range(left - 1, left + MARK)):
                    taken.update(room)
                    self._marks.append((plate := QRectF(left, 0, MARK, MARK), event))
                    painter.fillRect(plate, color)
                    painter.setPen(QColor(theme.PANEL))
                    painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, symbol)
                    break

    def _paint_moving(self, painter: QPainter) -> None:
        x = round(self.x_of(self.player.time))
        painter.setPen(QPen(QColor(theme.TEXT), 2))
        painter.drawLine(x, MARK, x, self.height())
