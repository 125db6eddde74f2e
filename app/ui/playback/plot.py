"""Belief and input over time. Each has a named lane of its own, so no line has to be told by its colour."""

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QWheelEvent

from app.playback.lanes import GOALS, Lane, Lanes
from app.playback.player import Player
from app.ui import theme
from app.ui.playback.time_axis import GUTTER, MARK, QUESTION, ROOM_PER_MARK, TimeAxis
from app.ui.snapshot_view import WHEEL_NOTCH
from vr.hud.badge import clock_text
from vr.render import palette

_TOP, _GOAL_HEIGHT, _INPUT_HEIGHT, _AXIS_HEIGHT = MARK + 7, 25, 17, 18
_INPUTS_TOP = _TOP + GOALS * _GOAL_HEIGHT + 4
_BOTTOM = _INPUTS_TOP + 3 * _INPUT_HEIGHT
_TITLES_LEFT = 58
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_ZOOM_PER_NOTCH = 1.5
_FIRST_SPAN = 180.0
"""Seconds shown of a longer recording at first: about the most in which single pushes can be made out."""


class Plot(TimeAxis):
    """The wheel zooms, and the span follows the cursor."""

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
        """Magnify about a time, by default the cursor's."""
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
            painter.setPen(QPen(QColor(QUESTION), 1, styles[event.kind]))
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
