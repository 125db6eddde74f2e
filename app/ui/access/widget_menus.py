"""Turns any Qt dialog into menus on the board, so that a new dialog is accessible without further code."""

import re
from collections.abc import Iterator
from functools import partial

from PyQt6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, Qt
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QDialog,
    QLabel,
    QLineEdit,
    QScrollBar,
    QTabBar,
    QWidget,
)

from app.access.menus import AfterChoice, BoardMenu, MenuItem, confirmation_menu, on_screen_keyboard, run_then

CONTROLS = (
    QAbstractButton,
    QComboBox,
    QAbstractSpinBox,
    QAbstractSlider,
    QLineEdit,
    QAbstractItemView,
    QTabBar,
)
ASKS = "asks"
"""The property with which a button has the board ask first. It says what a yes does."""

_SKIPPED_BUTTONS = ("listModeButton", "detailModeButton", "newFolderButton")
"""Of Qt's file dialog: two change nothing on the board, and the third makes a folder that the board cannot name."""

_MOST_ROWS, _STRIDE = 500, 5


def plain(text: str) -> str:
    """Return a menu's or button's text without its mnemonic and shortcut."""
    return re.sub("&(.)", r"\1", text.partition("\t")[0])


def name_of(widget: QWidget) -> str:
    """Return what a control is called."""
    text = plain(widget.text()) if isinstance(widget, QAbstractButton) else ""
    return text or widget.accessibleName() or re.sub("<[^>]*>", "", widget.toolTip()) or _labelled(widget)


def controls_in(root: QWidget) -> list[QWidget]:
    """Return the controls that can be worked now, in reading order, and not the parts that they are made of."""

    def walk(parent: QWidget) -> Iterator[QWidget]:
        for child in parent.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
            if (
                child.isVisible()
                and child.isEnabled()
                and not child.isWindow()
                and not isinstance(child, QScrollBar)
                and child.objectName() not in _SKIPPED_BUTTONS
            ):
                yield from [child] if isinstance(child, CONTROLS) else walk(child)

    def place(widget: QWidget) -> tuple[int, int]:
        centre = widget.mapTo(root, QPoint(0, widget.height() // 2))
        return centre.y() // 12, centre.x()

    return sorted(walk(root), key=place)


def dialog_menu(root: QWidget) -> BoardMenu:
    """Return the controls of a dialog or card."""

    def entries() -> list[MenuItem]:
        found = [entry for widget in controls_in(root) for entry in entries_for(widget)]
        if isinstance(root, QDialog) and not {"Close", "Cancel", "OK"} & {entry.text for entry in found}:
            found.append(MenuItem("Close", run_then(root.reject)))
        return found

    return BoardMenu(lambda: root.windowTitle() or "Choose", entries, back="")


def entries_for(widget: QWidget) -> list[MenuItem]:
    """Return the entries that work one control."""
    name = name_of(widget)
    if isinstance(widget, QAbstractButton):
        run = (
            partial(confirmation_menu, yes, widget.click)
            if (yes := widget.property(ASKS))
            else run_then(widget.click)
        )
        return [MenuItem(name, run, widget.isChecked())]
    if isinstance(widget, QComboBox):
        return [MenuItem(f"{name}: {widget.currentText()}", partial(_choices, widget))]
    if isinstance(widget, QAbstractSpinBox | QAbstractSlider):
        return [MenuItem(f"{name}: {_value(widget)}", partial(_adjusting, widget))]
    if isinstance(widget, QLineEdit):
        edit = partial(on_screen_keyboard, widget.text, partial(_type, widget))
        return [] if widget.isReadOnly() else [MenuItem(f"{name or 'Text'}: {widget.text()}", edit)]
    if isinstance(widget, QTabBar):
        tabs = range(widget.count())
        return [
            MenuItem(
                plain(widget.tabText(i)),
                run_then(partial(widget.setCurrentIndex, i)),
                i == widget.currentIndex(),
            )
            for i in tabs
        ]
    assert isinstance(widget, QAbstractItemView)
    return [MenuItem(f"{name or 'List'}…", lambda: BoardMenu(lambda: name or "List", partial(_rows, widget)))]


def _choices(box: QComboBox) -> BoardMenu:
    def pick(index: int) -> AfterChoice:
        box.setCurrentIndex(index)
        box.activated.emit(index)
        return AfterChoice.BACK

    return BoardMenu(
        lambda: name_of(box),
        lambda: [
            MenuItem(box.itemText(i), partial(pick, i), i == box.currentIndex()) for i in range(box.count())
        ],
    )


def _labelled(widget: QWidget) -> str:
    """Qt's own dialogs name a field only by the label before it."""
    parent = widget.parentWidget()
    for label in parent.findChildren(QLabel) if parent is not None else ():
        if (
            label.x() < widget.x()
            and label.y() <= widget.geometry().center().y() <= label.geometry().bottom()
        ):
            return plain(label.text()).rstrip(": ")
    return ""


def _value(widget: QAbstractSpinBox | QAbstractSlider) -> str:
    return widget.text() if isinstance(widget, QAbstractSpinBox) else str(widget.value())


def _adjusting(widget: QAbstractSpinBox | QAbstractSlider) -> BoardMenu:
    def step(steps: int) -> None:
        if isinstance(widget, QAbstractSpinBox):
            widget.stepBy(steps)
        else:
            widget.setValue(widget.value() + steps * widget.singleStep())

    steps = {"More": 1, "Less": -1, "Much more": _STRIDE, "Much less": -_STRIDE}
    entries = [MenuItem(text, run_then(partial(step, count))) for text, count in steps.items()]
    return BoardMenu(lambda: f"{name_of(widget)}: {_value(widget)}", lambda: entries, "Done")


def _type(field: QLineEdit, text: str) -> None:
    field.selectAll()
    field.insert(text)  # unlike setText, this counts as the user's editing


def _rows(view: QAbstractItemView) -> list[MenuItem]:
    if (model := view.model()) is None:
        return []

    def pick(place: QPersistentModelIndex) -> AfterChoice:
        view.setCurrentIndex(index := QModelIndex(place))
        if (state := index.data(Qt.ItemDataRole.CheckStateRole)) is not None:
            checked = Qt.CheckState(state) == Qt.CheckState.Checked
            other = Qt.CheckState.Unchecked if checked else Qt.CheckState.Checked
            model.setData(index, other.value, Qt.ItemDataRole.CheckStateRole)
        view.activated.emit(index)
        return AfterChoice.BACK

    root = view.rootIndex()
    rows = (model.index(row, 0, root) for row in range(min(model.rowCount(root), _MOST_ROWS)))
    return [
        MenuItem(str(row.data() or ""), partial(pick, QPersistentModelIndex(row)), row == view.currentIndex())
        for row in rows
    ]
