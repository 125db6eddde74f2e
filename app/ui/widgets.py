"""The labels, buttons, pickers and dialogs that the windows are built of.

They show users' text as plain text, and never take the keys that steer the robot.
"""

import html
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import QEvent, QMargins, QSize, Qt
from PyQt6.QtGui import QFont, QFontMetrics, QResizeEvent, QShowEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QBoxLayout,
    QComboBox,
    QDialog,
    QFileDialog,
    QFrame,
    QLabel,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QWidget,
)

from app.ui import theme
from app.ui.command_registry import MenuCommand, Place
from vr.status.cues import shortened

_GAP, _NARROWEST = 8, 300
_FRAME = QMargins(2, 38, 2, 2)
"""Room for a title bar and borders, whose size is not known until a window has been shown."""


def plain_tooltip(text: str) -> str:
    """Return a tooltip that shows `text` as it is. Qt would otherwise guess whether it is HTML."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def label(text: str, style: str = "") -> QLabel:
    """Return a plain-text label.

    Args:
        text: What it says. For a text of unknown length, use `TextLine`.
        style: The name of a rule in the style sheet.
    """
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(style)
    return widget


class _WideButton(QPushButton):
    def sizeHint(self) -> QSize:
        """Leave room for the bold text that the style sheet gives a checked button."""
        size, font = super().sizeHint(), QFont(self.font())
        if self.isCheckable():
            font.setBold(True)
            wider = QFontMetrics(font).horizontalAdvance(self.text())
            size.setWidth(size.width() + wider - self.fontMetrics().horizontalAdvance(self.text()))
        return size


def button(text: str, name: str, action: Callable[[], object], style: str = "") -> QPushButton:
    """Return a button that takes no focus, so that Space and Enter never press it.

    Args:
        text: What it says.
        name: Its tooltip, and what a screen reader calls it.
        action: Called when it is clicked.
        style: The name of a rule in the style sheet.
    """
    widget = _WideButton(text)
    widget.setAccessibleName(name)
    widget.setToolTip(plain_tooltip(name))
    widget.setObjectName(style)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    widget.clicked.connect(lambda: action())
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    """Return an area without a frame that `content` fills, and in which it scrolls if it needs more room."""
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def fit_to_screen(window: QWidget) -> None:
    """Shrink a window to its screen, and bring all of it onto that screen."""
    if (screen := window.screen()) is None:
        return
    whole = screen.availableGeometry()
    window.resize(window.size().boundedTo(whole.marginsRemoved(_FRAME).size()))
    if window.testAttribute(Qt.WidgetAttribute.WA_Moved) and not whole.contains(
        frame := window.frameGeometry()
    ):
        left, top = (
            min(frame.left(), whole.right() + 1 - frame.width()),
            min(frame.top(), whole.bottom() + 1 - frame.height()),
        )
        window.move(max(left, whole.left()), max(top, whole.top()))


def keep_clear(dialog: QWidget, part: QWidget) -> None:
    """Move a dialog to the left of a widget that it covers, and narrow it if it does not fit there.

    Args:
        dialog: The dialog to move.
        part: What must stay visible, such as the Stop button.
    """
    covered = part.rect().translated(part.mapToGlobal(part.rect().topLeft()))
    frame, screen = dialog.frameGeometry(), part.screen()
    if screen is None or not frame.intersects(covered):
        return
    edge = screen.availableGeometry().left()
    if (excess := frame.width() + _GAP - (covered.left() - edge)) > 0:
        narrowed = max(dialog.width() - excess, _NARROWEST)
        dialog.setMinimumWidth(min(dialog.minimumWidth(), narrowed))  # rather cramped than in the way
        dialog.resize(narrowed, dialog.height())
    dialog.move(max(covered.left() - dialog.frameGeometry().width() - _GAP, edge), frame.top())


def show_dialog(dialog: QDialog) -> None:
    """Open a dialog without waiting for it, and not modal: Stop must stay within reach."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setModal(False)
    for each in dialog.findChildren(QAbstractButton):  # here the keys are not the robot's
        if each.focusPolicy() == Qt.FocusPolicy.NoFocus:
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    # Without a window manager nobody else would move the keyboard there and back.
    if (parent := dialog.parentWidget()) is not None:
        dialog.finished.connect(parent.activateWindow)
    dialog.show()
    fit_to_screen(dialog)
    if parent is not None and (stop := parent.window().findChild(QPushButton, "stop")) is not None:
        keep_clear(dialog, stop)
    dialog.activateWindow()


def ask_for_recording(parent: QWidget, folder: Path, chosen: Callable[[Path], None]) -> None:
    """Open a file dialog for a recording, without waiting for the answer.

    Args:
        parent: The window that it belongs to.
        folder: Where it starts.
        chosen: Called with the file, unless the dialog is cancelled.
    """
    dialog = QFileDialog(parent, "Open a recording", str(folder), "Recordings (*.mcap);;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(lambda path: chosen(Path(path)))
    show_dialog(dialog)


def show_error(parent: QWidget, message: str) -> None:
    """Open a warning box, without waiting for it to be closed.

    Args:
        parent: The window that it belongs to.
        message: Plain text, which is cut after 1200 characters.
    """
    box = QMessageBox(QMessageBox.Icon.Warning, "Tandem", "", QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(message if len(message) <= 1200 else f"{message[:1200]}…")
    show_dialog(box)


class FoldingRow(QWidget):
    """Two groups of controls side by side, or one above the other where the window is too narrow for that."""

    def __init__(self) -> None:
        super().__init__()
        self.groups = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def least_width(self, folded: bool) -> int:
        """Return the width in pixels below which something is cut off.

        Args:
            folded: Whether to measure with one group above the other.
        """
        widths = [item.minimumSize().width() for index in (0, 1) if (item := self.groups.itemAt(index))]
        margins = self.groups.contentsMargins()
        return (
            margins.left()
            + margins.right()
            + (max(widths) if folded else sum(widths) + self.groups.spacing())
        )

    def event(self, event: QEvent | None) -> bool:
        if event is not None and event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            ways = QBoxLayout.Direction
            way = ways.TopToBottom if self.width() < self.least_width(folded=False) else ways.LeftToRight
            if way != self.groups.direction():
                self.groups.setDirection(way)
        return super().event(event)


class TextLine(QLabel):
    """Plain text that never changes the layout: what does not fit is cut, and given in the tooltip.

    Args:
        name: What a screen reader calls it.
        style: The name of a rule in the style sheet.
        lines: Its height in lines. With large text it grows to as much as three times that.
    """

    def __init__(self, name: str, style: str = "", lines: int = 1) -> None:
        super().__init__()
        self.full_text = ""
        self._lines = self._least_lines = lines
        self.setAccessibleName(name)
        self.setObjectName(style)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.ensurePolished()
        self.shrink()

    def shrink(self) -> None:
        """Give back the lines that earlier texts needed."""
        self.setFixedHeight(self._least_lines * (self.fontMetrics().lineSpacing() + 2))
        self._fit()

    def show_text(self, text: str) -> None:
        """Show another text."""
        if text != self.full_text:
            self.full_text = text
            self.setAccessibleDescription(text)
            self._fit()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._fit()

    def changeEvent(self, event: QEvent | None) -> None:
        super().changeEvent(event)
        if event is not None and event.type() == QEvent.Type.FontChange:
            self.shrink()

    def _fit(self) -> None:
        text, lines = " ".join(self.full_text.split()), self._lines * (1 if theme.scale() == 1 else 3)
        self.setWordWrap(lines > 1)
        # Wrapping wastes the end of each line, so several lines hold less than their full width.
        room = self.width() if lines == 1 else int(0.9 * lines * self.width())
        shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
        self.setText(shown)
        self.setToolTip(plain_tooltip(text) if shown != text else "")
        if lines > self._least_lines and self.isVisible():  # until then its width is not the final one
            self.setFixedHeight(max(self.height(), self.heightForWidth(self.width())))


class Paragraph(TextLine):
    """Plain text that takes the lines it needs, and keeps them until `shrink`, so that what is below does not jump
    about.

    Args:
        name: What a screen reader calls it.
        style: The name of a rule in the style sheet.
        least: Its smallest height, in lines.
        most: The lines after which the text is cut.
    """

    def __init__(self, name: str, style: str, least: int, most: int) -> None:
        super().__init__(name, style, least)
        self._lines = most
        self.setAlignment(Qt.AlignmentFlag.AlignTop)


class Choice(NamedTuple):
    """One entry of a picker.

    Attributes:
        value: What the picker reports when it is chosen.
        title: Its text in the list.
        summary: Its tooltip.
    """

    value: str
    title: str
    summary: str = ""


class Picker(QComboBox):
    """A drop-down list that reports what is picked. `show_value` sets it to what is really in effect.

    Args:
        name: Its caption, and what a screen reader calls it.
        choices: Its entries.
        choose: Called with the value of the picked entry, or with the path of an opened file.
        files: Whether the list ends with "Open file…".
    """

    def __init__(
        self, name: str, choices: Iterable[Choice], choose: Callable[[str], None], files: bool = False
    ) -> None:
        super().__init__()
        self._choose = choose
        self._folder = ""
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(20)
        for choice in choices:
            self._insert(self.count(), choice)
        self._files = files
        if files:
            self.addItem("Open file…")
        self.activated.connect(self._picked)

    def show_value(self, value: str) -> None:
        """Show the choice that is in effect. A path that is new gets an entry."""
        if self.findData(value) < 0:
            self._insert(self.count() - self._files, Choice(value, shortened(Path(value).name, 48), value))
        index = self.findData(value)
        self.setCurrentIndex(index)
        self.setToolTip(self.itemData(index, Qt.ItemDataRole.ToolTipRole))

    def commands(self, menu: str, confirm: bool = False) -> Iterator[MenuCommand]:
        """Yield the commands that reach the list without a mouse: it opens in the window, and is a menu on the board.

        Args:
            menu: The menu that they are in.
            confirm: Whether the board asks before a choice.
        """
        name = self.accessibleName()
        yield MenuCommand(f"pick_{name.lower()}", f"{name}…", self.showPopup, menu, places=Place.WINDOW)
        for index in range(self.count()):
            title, pick = self.itemText(index), partial(self._picked, index)
            yield MenuCommand(
                f"pick_{name.lower()}_{index}", title, pick, f"{menu}/{name}", places=Place.BOARD,
                checked=index == self.currentIndex(), confirm=f"use only {title}" if confirm else "",
            )  # fmt: skip

    def open_file(self) -> None:
        """Ask for a file, without waiting for the answer."""
        title = f"Open a {self.accessibleName().lower()} file"
        dialog = QFileDialog(self.window(), title, self._folder, "Tandem files (*.toml);;All files (*)")
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.fileSelected.connect(self._opened)
        show_dialog(dialog)

    def showPopup(self) -> None:
        """Open the list, wide enough for its entries whatever the text size."""
        if (view := self.view()) is not None:
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Ignore the wheel, which steers the arm a few pixels below and must not swap the scene."""

    def _insert(self, index: int, choice: Choice) -> None:
        self.insertItem(index, choice.title, choice.value)
        self.setItemData(index, plain_tooltip(choice.summary), Qt.ItemDataRole.ToolTipRole)

    def _picked(self, index: int) -> None:
        if (value := self.itemData(index)) is None:
            self.open_file()
        else:
            self._choose(value)

    def _opened(self, path: str) -> None:
        self._folder = str(Path(path).parent)
        self._choose(path)
