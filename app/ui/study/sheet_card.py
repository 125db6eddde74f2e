"""A study's message or question, over the participant's view."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from app.ui import theme
from app.ui.controls import button, label
from vr.hud.menu import Entry
from vr.hud.sheet import BACK, DECLINE, NEXT, Sheet

_KEY = Qt.Key
_ON, _BACK = Entry("move", "", "1"), Entry("move", "", "-1")
_KEYS: dict[int, Entry] = {
    _KEY.Key_Right: _ON, _KEY.Key_Down: _ON, _KEY.Key_Left: _BACK, _KEY.Key_Up: _BACK,
    _KEY.Key_Return: NEXT, _KEY.Key_Enter: NEXT, _KEY.Key_Backspace: BACK, _KEY.Key_Delete: DECLINE,
}  # fmt: skip
_ROWS = 6


class SheetCard(QScrollArea):
    """`request` gets the same entries as from the headset. It scrolls only if the view is too low for it."""

    def __init__(self, request: Callable[[Entry], None]) -> None:
        super().__init__()
        self.sheet: Sheet | None = None
        self._request = request
        self._pressed: int | None = None
        self.setObjectName("banner")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.title, self.text, self.help = label("", "muted"), label(""), label("", "muted")
        self.text.setObjectName("sheet")
        for each in (self.title, self.text, self.help):
            each.setWordWrap(True)
        self.options: list[QPushButton] = []
        self.ways = {way: button(way.text, way.text, partial(request, way)) for way in (BACK, DECLINE, NEXT)}
        self._ends = (label(""), label(""))
        self._grid, ends, ways = QGridLayout(), QHBoxLayout(), QHBoxLayout()
        self._grid.setSpacing(3)
        ends.addWidget(self._ends[0], 1)
        ends.addWidget(self._ends[1])
        ways.addStretch(1)
        for each_button in self.ways.values():
            ways.addWidget(each_button)
        self._answers = QWidget()
        below = QVBoxLayout(self._answers)
        below.setContentsMargins(0, 14, 0, 0)
        below.addLayout(self._grid)
        below.addLayout(ends)
        below.addSpacing(14)
        below.addLayout(ways)
        below.addWidget(self.help)
        self._content = QWidget()
        column = QVBoxLayout(self._content)
        column.setContentsMargins(22, 16, 22, 18)
        for widget in (self.title, self.text, self._answers):
            column.addWidget(widget)
        self.setWidget(self._content)
        self.setWidgetResizable(True)
        self._content.setAutoFillBackground(False)

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int) -> int:
        border = 2 * self.frameWidth()
        return self._content.heightForWidth(width - border) + border

    def viewportEvent(self, event: QEvent | None) -> bool:
        if event is not None and event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().viewportEvent(event)

    def show_sheet(self, sheet: Sheet | None) -> None:
        """Show a sheet, or hide the card."""
        before, self.sheet = self.sheet, sheet
        self.setVisible(sheet is not None)
        if sheet is None or sheet == before:
            return
        if before is None or replace(before, chosen=sheet.chosen, declining=sheet.declining) != sheet:
            self._build(sheet)
        for index, option in enumerate(self.options):
            option.setChecked(index == sheet.chosen)
        if sheet.chosen is not None:
            self.ensureWidgetVisible(self.options[sheet.chosen])
        self.ways[BACK].setEnabled(sheet.can_go_back)
        self.ways[DECLINE].setCheckable(sheet.declining)
        self.ways[DECLINE].setChecked(sheet.declining)
        self.ways[NEXT].setEnabled(sheet.chosen is not None or sheet.declining)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is None or (entry := _KEYS.get(event.key())) is None:
            return
        if not event.isAutoRepeat():
            self._pressed = event.key()
        elif (
            entry.command != "move" or event.key() != self._pressed
        ):  # one still held from steering is no answer
            return
        self._request(entry)

    def _build(self, sheet: Sheet) -> None:
        self._pressed = None
        self.ensureVisible(0, 0)
        self.title.setText(sheet.title)
        self.text.setText(sheet.text)
        self._answers.setVisible(bool(sheet.options))
        for end, text in zip(self._ends, sheet.ends or ("", ""), strict=True):
            end.setText(text)
        while self.options:
            self._grid.removeWidget(old := self.options.pop())
            old.hide()
            old.deleteLater()
        for index, text in enumerate(sheet.options):
            option = button(text.replace("&", "&&"), text, partial(self._pick, index))
            option.setCheckable(True)
            option.setToolTip("")
            option.setStyleSheet(f"padding: 11px 0; font-size: {theme.wide(15)}px")
            option.setMinimumWidth(1)
            self._grid.addWidget(option, *((0, index) if sheet.ends else (index % _ROWS, index // _ROWS)))
            self.options.append(option)
        if sheet.options:
            self.setFocus()

    def _pick(self, index: int) -> None:
        self.options[index].setChecked(True)  # a second click would otherwise seem to take it back
        self._request(Entry("pick", "", str(index)))
