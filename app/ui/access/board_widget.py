"""The board on the screen. Every state has a shape or a word as well as a colour."""

from PyQt6.QtCore import QPoint, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from app.access.board import BoardView, Key, Page
from app.ui import theme

ARROWS = {"left": "←", "right": "→", "away": "↑", "toward": "↓", "up": "↻", "down": "↺"}
_WRAPPED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
_GAP = 4
_KEY_TEXT, _LEAST_TEXT = 16, 0.7


class BoardWidget(QWidget):
    """Draws the keys. It takes no input itself."""

    def __init__(self) -> None:
        super().__init__()
        self.board = BoardView(Page("", "", ()))
        self.elided: list[str] = []
        """The texts that did not fit when it was last painted."""

        self.setAccessibleName("Board")
        self.setMinimumHeight(120)

    def show_board(self, board: BoardView) -> None:
        """Show another state."""
        before, self.board = self.board, board
        if board.page != before.page or board.focus != before.focus:
            marked = f". Marked: {board.page.text(board.focus)}" if board.focus else ""
            self.setAccessibleDescription(", ".join(map(board.page.text, board.page.usable)) + marked)
        if _looks(board) != _looks(before):
            self.update()

    def spot(self, point: QPoint) -> tuple[float, float]:
        """Return a point in global screen coordinates as shares of the board's width and height, from its top left."""
        local = self.mapFromGlobal(point)
        return local.x() / self.width(), local.y() / self.height()

    def cell(self, name: str) -> QRectF:
        """Return the rectangle of the key with this name, in the widget's pixels."""
        left, top, width, height = self.board.page.cell(name)
        return QRectF(left * self.width(), top * self.height(), width * self.width(), height * self.height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        board, self.elided = self.board, []
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            group = QRectF()
            for key in board.page.keys:
                self._paint_key(painter, key)
                if board.group is not None and key.name in board.group.keys:
                    group |= self.cell(key.name)
            if not group.isNull():
                painter.setPen(QPen(QColor(theme.MARK), 2 if board.focus else 4))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRoundedRect(group.adjusted(2, 2, -2, -2), 8, 8)
                if not board.focus and not board.latched:
                    _bar(painter, group.adjusted(8, 0, -8, -3), board.progress, theme.MARK)

    def _paint_key(self, painter: QPainter, key: Key) -> None:
        board, cell = self.board, self.cell(key.name).adjusted(_GAP, _GAP, -_GAP, -_GAP)
        running, marked = key.name in board.running, key.name == board.focus
        fill = theme.ACCENT if running else theme.MARK if marked else theme.RAISED
        ink = theme.INK if running or marked else theme.TEXT if key.enabled else theme.FAINT
        painter.setPen(
            QPen(QColor(theme.LINE), 1, Qt.PenStyle.SolidLine if key.enabled else Qt.PenStyle.DashLine)
        )
        painter.setBrush(QColor(fill) if key.enabled else Qt.BrushStyle.NoBrush)
        painter.drawRoundedRect(cell, 6, 6)
        if marked or (running and board.latched):
            _bar(painter, cell.adjusted(6, 0, -6, -3), board.progress, theme.INK)
        sign = "●" if running else "✓" if key.chosen else ARROWS.get(board.signals.get(key.name, ""), "")
        text, room = " ".join([sign * key.enabled, *key.text.split()]).strip(), cell.adjusted(4, 0, -4, 0)
        font = QFont(self.font())
        font.setBold(running or marked)
        full = theme.px(_KEY_TEXT)
        for size in range(full, round(_LEAST_TEXT * full) - 1, -2):
            font.setPixelSize(size)
            painter.setFont(font)
            if room.contains(painter.boundingRect(room, _WRAPPED, text)):
                break
        else:
            self.elided.append(text)
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(room.width()))
        painter.setPen(QColor(ink))
        painter.drawText(room, _WRAPPED, text)


def _looks(board: BoardView) -> tuple[object, ...]:
    """Progress in twentieths, so that the board is not painted on every tick."""
    return board.page, board.group, board.focus, board.running, board.signals, round(20 * board.progress)


def _bar(painter: QPainter, area: QRectF, share: float, color: str) -> None:
    painter.fillRect(QRectF(area.left(), area.bottom() - 5, area.width() * min(share, 1.0), 5), QColor(color))
