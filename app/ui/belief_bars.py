"""The likeliest goals as bars."""

from collections.abc import Sequence

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from app.ui import theme
from robot.messages.cues import GoalBelief
from vr.render import palette

ROWS = 4
_ROW_HEIGHT = 26
_NUMBER_WIDTH = 44


class BeliefBars(QWidget):
    """One row per goal: its name, its probability and a bar."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[tuple[str, int, str]] = []
        self._otherwise = ""
        self.setAccessibleName("Likeliest goals")

    def show_goals(self, goals: Sequence[GoalBelief], otherwise: str) -> None:
        """Show these goals, in order, or a text if there are none."""
        self.setFixedHeight(ROWS * theme.px(_ROW_HEIGHT))
        rows = [(" ".join(goal.label.split()), round(100 * goal.probability), goal.arm) for goal in goals]
        if (rows, otherwise := " ".join(otherwise.split())) != (self._rows, self._otherwise):
            self._rows, self._otherwise = rows, otherwise
            self.setAccessibleDescription(
                "; ".join(f"{name} {percent}%" for name, percent, _ in rows) or otherwise
            )
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width, row = self.width(), theme.px(_ROW_HEIGHT)
        with QPainter(self) as painter:
            if not self._rows:
                painter.setPen(QColor(theme.MUTED))
                shown = self.fontMetrics().elidedText(self._otherwise, Qt.TextElideMode.ElideRight, width)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, shown)
            for index, (name, percent, arm) in enumerate(self._rows):
                line = QRectF(0, index * row, width, row - 8)
                shown = self.fontMetrics().elidedText(
                    name, Qt.TextElideMode.ElideRight, width - theme.px(_NUMBER_WIDTH)
                )
                painter.setPen(QColor(theme.MUTED if index else theme.TEXT))
                painter.drawText(line, Qt.AlignmentFlag.AlignLeft, shown)
                painter.drawText(line, Qt.AlignmentFlag.AlignRight, f"{percent}%")
                painter.fillRect(QRectF(0, line.bottom(), width, 4), QColor(theme.RAISED))
                bar = QRectF(0, line.bottom(), width * percent / 100, 4)
                painter.fillRect(bar, theme.qcolor(palette.arm_color(arm)))
