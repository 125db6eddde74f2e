"""The live plot of the engine's belief."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from app.study.belief_trace import SPAN, BeliefTrace
from app.ui import theme

_COLORS = ("#56b4e9", "#e69f00", "#59eb9e", "#cc79a7")
_AXIS, _LEGEND, _ROW = 40, 160, 20
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class BeliefPlot(QWidget):
    """Probability over the trial's time."""

    def __init__(self) -> None:
        super().__init__()
        self.trace = BeliefTrace()
        self.setAccessibleName("Belief over time")
        self.setMinimumHeight(90)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area, end = QRectF(self.rect()).adjusted(_AXIS, 8, -_LEGEND, -_ROW), self.trace.end
        with QPainter(self) as painter:
            painter.fillRect(area, QColor(theme.RAISED))
            painter.setPen(QColor(theme.MUTED))
            for text, y in (("100%", area.top()), ("0", area.bottom())):
                painter.drawText(QRectF(0, y - 8, _AXIS - 4, _ROW), _RIGHT, text)
            for time, side in ((end - SPAN, _LEFT), (end, _RIGHT)):
                painter.drawText(area.translated(0, area.height() + 2), side, f"{time:.0f} s")
            if not (lines := self.trace.lines()):
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "No goal is being predicted")
            for index, (name, points) in enumerate(lines.items()):
                painter.setPen(QPen(QColor(_COLORS[index]), 1))  # wider lines cost Qt many times more
                spots = (
                    QPointF(area.right() + (t - end) / SPAN * area.width(), area.bottom() - p * area.height())
                    for t, p in points
                )
                painter.drawPolyline(QPolygonF(list(spots)))
                row = QRectF(area.right() + 8, area.top() + index * _ROW, _LEGEND - 8, _ROW)
                shown = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _LEGEND - 50)
                painter.drawText(row, _LEFT, shown)
                painter.drawText(row, _RIGHT, f"{points[-1][1]:.0%}")
