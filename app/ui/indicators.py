"""Two painted lists in the sidebar: the likeliest goals as bars, and the controls of the device in hand."""

from collections.abc import Sequence

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from app.inputs.hints import Hint
from app.ui import theme
from robot.messages.cues import GoalBelief
from vr.render import palette

ROWS = 4
_ROW_HEIGHT = 26
_NUMBER_WIDTH = 44

_HINT_HEIGHT = 20
_PADDING = 6
_CAMERA = (Hint("orbit", "Right-drag", "Orbit the view"),)


class BeliefBars(QWidget):
    """One row per goal: its name, its probability and a bar."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[tuple[str, int, str]] = []
        self._otherwise = ""
        self.setAccessibleName("Likeliest goals")

    def show_goals(self, goals: Sequence[GoalBelief], otherwise: str) -> None:
        """Show the engine's belief.

        Args:
            goals: Up to `ROWS` goals, the likeliest first.
            otherwise: The text to show if there are none.
        """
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


class HintList(QWidget):
    """One row per control: what it does, and a key cap with its name."""

    def __init__(self) -> None:
        super().__init__()
        self._hints: tuple[Hint, ...] = ()
        self.setAccessibleName("Controls")
        self.setObjectName("hints")

    def show_hints(self, hints: Sequence[Hint]) -> None:
        """Show a device's hints, followed by the mouse's for the camera."""
        rows = (*hints, *_CAMERA)
        if rows != self._hints:
            self._hints = rows
            self.setAccessibleDescription("; ".join(f"{hint.text}: {hint.control}" for hint in rows))
            self.update()
        self.setMinimumHeight(sum(map(self._lines, rows)) * theme.px(_HINT_HEIGHT))

    def _lines(self, hint: Hint) -> int:
        """With large text, a control that does not fit beside its action goes below it."""
        needed = self.fontMetrics().horizontalAdvance(hint.text + hint.control) + 3 * _PADDING
        return 2 if theme.scale() > 1 and needed > self.width() else 1

    def paintEvent(self, event: QPaintEvent | None) -> None:
        metrics, cut = self.fontMetrics(), Qt.TextElideMode.ElideRight
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            top, height = 0, theme.px(_HINT_HEIGHT)
            for hint in self._hints:
                lines = self._lines(hint)
                words = QRectF(0, top, self.width(), height - 2)
                row, top = words.translated(0, (lines - 1) * height), top + lines * height
                control = metrics.elidedText(hint.control, cut, round(0.62 * lines * self.width()))
                cap = row.adjusted(row.width() - metrics.horizontalAdvance(control) - 2 * _PADDING, 0, 0, 0)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(theme.RAISED))
                painter.drawRoundedRect(cap, 4, 4)
                painter.setPen(QColor(theme.TEXT))
                painter.drawText(cap, Qt.AlignmentFlag.AlignCenter, control)
                painter.setPen(QColor(theme.MUTED))
                text = metrics.elidedText(
                    hint.text, cut, self.width() if lines > 1 else int(cap.left()) - _PADDING
                )
                painter.drawText(words, Qt.AlignmentFlag.AlignVCenter, text)
