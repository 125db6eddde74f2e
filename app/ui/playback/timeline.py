"""The whole recording as one bar."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from app.playback.player import Player
from app.playback.span import Span
from app.ui import theme
from app.ui.playback.time_axis import GUTTER, MARK, TimeAxis
from vr.hud.panels import BADGE_COLORS

_BAR_TOP, _BAR_HEIGHT = MARK + 7, 6


class Timeline(TimeAxis):
    """A box on it shows what the plot is zoomed to."""

    def __init__(self, player: Player) -> None:
        super().__init__("Timeline", player)
        self._zoom: Span | None = None
        self.setFixedHeight(_BAR_TOP + _BAR_HEIGHT + 8)

    def show_zoom(self, span: Span) -> None:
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
