"""The two strips with time along x: the whole recording as a bar, and a plot of belief and input that can be zoomed.

In the plot each quantity has a named lane of its own, so no line has to be told by its colour.
"""

from collections import Counter

from PyQt6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QWheelEvent
from PyQt6.QtWidgets import QToolTip, QWidget

from app.playback import wording
from app.playback.player import Player
from app.playback.timeline import GOALS, Lane, Lanes, TimeSpan
from app.recording.tick import Event
from app.ui import theme
from app.ui.snapshot_view import WHEEL_NOTCH
from app.ui.widgets import plain_tooltip
from vr.hud.panels import BADGE_COLORS
from vr.render import palette
from vr.status.badge import clock_text

GUTTER, MARK = 256, 15
ROOM_PER_MARK = 45
"""Pixels. A kind of event that is more frequent than that gets plain ticks, or it would hide the rest."""

_QUESTION = theme.LEVELS["question"]
_RIGHT_MARGIN = 22
_TOOLTIP_LINES = 8
_COLORS = {
    **dict.fromkeys(("question", "answer"), _QUESTION),
    **dict.fromkeys(("stop", "collision"), theme.LEVELS["danger"]),
    **dict.fromkeys(("grasp", "release"), theme.ACCENT),
    "guard": theme.LEVELS["warning"],
    "marker": theme.TEXT,
}

_BAR_TOP, _BAR_HEIGHT = MARK + 7, 6

_TOP, _GOAL_HEIGHT, _INPUT_HEIGHT, _AXIS_HEIGHT = MARK + 7, 25, 17, 18
_INPUTS_TOP = _TOP + GOALS * _GOAL_HEIGHT + 4
_BOTTOM = _INPUTS_TOP + 3 * _INPUT_HEIGHT
_TITLES_LEFT = 58
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_ZOOM_PER_NOTCH = 1.5
_FIRST_SPAN = 180.0
"""Seconds shown of a longer recording at first: about the most in which single pushes can be made out."""


class TimeAxis(QWidget):
    """A strip with time along x, marks for the events, and a cursor that can be dragged.

    All but the cursor is painted by `_paint_still`, once for each span and size.

    Args:
        name: What a screen reader calls it.
        player: The playback to show and to seek in.
    """

    def __init__(self, name: str, player: Player) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._resume = self._scrubbing = False
        self._marks: list[tuple[QRectF, Event]] = []
        self.load(player)

    def load(self, player: Player) -> None:
        """Show another recording."""
        self.player, self.span = player, TimeSpan.whole(player.recording.duration)
        self._still: tuple[object, QPixmap] | None = None
        self._cursor = -1
        self.update()

    def x_of(self, time: float) -> float:
        """Return the x coordinate of a moment, in the widget's pixels.

        Args:
            time: Seconds into the recording.
        """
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


class Timeline(TimeAxis):
    """The whole recording as one bar, with a box around the span that the plot is zoomed to."""

    def __init__(self, player: Player) -> None:
        super().__init__("Timeline", player)
        self._zoom: TimeSpan | None = None
        self.setFixedHeight(_BAR_TOP + _BAR_HEIGHT + 8)

    def show_zoom(self, span: TimeSpan) -> None:
        """Mark the plot's span."""
        if span != self._zoom:
            self._zoom = span
            self.update()

    def _paint_still(self, painter: QPainter) -> None:
        super()._paint_still(painter)
        painter.fillRect(GUTTER, _BAR_TOP, self._width, _BAR_HEIGHT, QColor(theme.LINE))
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(
            QRectF(12, _BAR_TOP - 6, GUTTER, 18), Qt.AlignmentFlag.AlignVCenter, "Whole recording"
        )

    def _paint_moving(self, painter: QPainter) -> None:
        x, color = self.x_of(self.player.time), QColor(BADGE_COLORS["playback"][0])
        painter.fillRect(QRectF(GUTTER, _BAR_TOP, x - GUTTER, _BAR_HEIGHT), color)
        painter.setPen(QColor(theme.TEXT))
        if self._zoom is not None and self._zoom.length < self.span.length:
            left, right = self.x_of(self._zoom.start), self.x_of(self._zoom.end)
            painter.drawRect(QRectF(left, _BAR_TOP - 5, right - left, _BAR_HEIGHT + 10))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(QColor(theme.TEXT))
        painter.drawEllipse(QPointF(x, _BAR_TOP + _BAR_HEIGHT / 2), 6.0, 6.0)


class Plot(TimeAxis):
    """Belief and input over time. The wheel zooms, and the span that is shown follows the cursor."""

    def __init__(self, player: Player) -> None:
        super().__init__("Belief and input over time", player)
        self.setFixedHeight(_BOTTOM + _AXIS_HEIGHT)

    def load(self, player: Player) -> None:
        super().load(player)
        self._numbers = Lanes(player.recording.overview)
        self.lanes: list[tuple[QRectF, Lane]] = []
        self._followed = player.time
        self.zoom(self.span.length / _FIRST_SPAN)

    def follow(self) -> None:
        # Only when the time moves, so that a paused plot can be zoomed into anywhere.
        if self.player.time != self._followed:
            self._followed = self.player.time
            if (span := self.span.showing(self.player.time)) != self.span:
                self.span = span
                self.update()
        super().follow()

    def zoom(self, factor: float, about: float | None = None) -> None:
        """Show a shorter or a longer span.

        Args:
            factor: Above 1 zooms in, and below 1 out.
            about: The moment that stays in place, in seconds into the recording; by default the cursor's.
        """
        about = self.player.time if about is None else about
        self.span = self.span.showing(about).zoomed(factor, about)
        self.update()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            self.zoom(
                _ZOOM_PER_NOTCH ** (event.angleDelta().y() / WHEEL_NOTCH), self._time_at(event.position().x())
            )

    def _tooltip(self, spot: QPointF) -> list[str]:
        column = int(spot.x()) - GUTTER
        for area, lane in self.lanes:
            if area.top() <= spot.y() <= area.bottom():
                value = f": {lane.mean[column]:.0%}" if 0 <= column < len(lane.mean) else ""
                return [lane.title + value, *super()._tooltip(spot)]
        return super()._tooltip(spot)

    def _paint_still(self, painter: QPainter) -> None:
        super()._paint_still(painter)
        lanes = self._numbers.within(self.span, self._width)
        goals, inputs = ([each for each in lanes if (each.arm is None) == kind] for kind in (False, True))
        self.lanes = [
            (QRectF(GUTTER, top + index * height, self._width, height - 2), lane)
            for group, top, height in ((goals, _TOP, _GOAL_HEIGHT), (inputs, _INPUTS_TOP, _INPUT_HEIGHT))
            for index, lane in enumerate(group)
        ]
        for area, lane in self.lanes:
            _paint_lane(painter, area, lane)
        painter.setPen(QColor(theme.MUTED))
        for top, height, text in ((0, MARK, "Events"), (_TOP, 23, "Belief"), (_INPUTS_TOP, 15, "Input")):
            painter.drawText(QRectF(12, top, GUTTER, height), _LEFT, text)
        painter.drawText(QRectF(12, _BOTTOM, GUTTER, _AXIS_HEIGHT), _LEFT, "Each lane spans 0 to 100%")
        if not goals:
            room = QRectF(GUTTER, _TOP, self._width, _INPUTS_TOP - _TOP)
            painter.drawText(room, Qt.AlignmentFlag.AlignCenter, "The engine gave no probabilities here")
        for time in self.span.grid(max(self._width // 80, 1)):
            x, text = self.x_of(time), clock_text(time, int(self.span.length < 8))
            painter.drawLine(QLineF(x, _BOTTOM - 2, x, _BOTTOM + 2))
            painter.drawText(QRectF(x - 40, _BOTTOM, 80, _AXIS_HEIGHT), Qt.AlignmentFlag.AlignCenter, text)
        self._paint_dialogue(painter)

    def _paint_dialogue(self, painter: QPainter) -> None:
        span, styles = self.span, {"question": Qt.PenStyle.DashLine, "answer": Qt.PenStyle.SolidLine}
        events = [e for e in self.player.recording.events if e.kind in styles and span.holds(e.time)]
        for event in events if len(events) * ROOM_PER_MARK <= 2 * self._width else ():
            x = round(self.x_of(event.time))
            painter.setPen(QPen(QColor(_QUESTION), 1, styles[event.kind]))
            painter.drawLine(x, MARK, x, _BOTTOM)

    def _paint_moving(self, painter: QPainter) -> None:
        if self.span.holds(self.player.time):
            painter.setClipRect(0, 0, self.width(), _BOTTOM)
            super()._paint_moving(painter)


def _paint_lane(painter: QPainter, area: QRectF, lane: Lane) -> None:
    color = theme.qcolor(palette.arm_color(lane.arm)) if lane.arm else QColor(theme.MUTED)
    painter.fillRect(area, QColor(theme.RAISED))
    left, bottom, height = area.left(), area.bottom(), area.height()
    for values, ink in ((lane.peak, color.darker(210)), (lane.mean, color)):
        for column, value in enumerate(values.tolist()):
            if value > 0.005:
                painter.fillRect(QRectF(left + column, bottom, 1, -max(value * height, 1)), ink)
    room = QRectF(_TITLES_LEFT, area.top(), GUTTER - _TITLES_LEFT - 8, height)
    title = painter.fontMetrics().elidedText(
        " ".join(lane.title.split()), Qt.TextElideMode.ElideMiddle, int(room.width())
    )
    painter.setPen(QColor(theme.TEXT))
    painter.drawText(room, _LEFT, title)
