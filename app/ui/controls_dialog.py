"""The dialog in which the selected device's controls are remapped."""

from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.inputs.hints import Hint
from app.inputs.hub import INPUTS
from app.ui.controls import TextLine
from app.ui.workbench import Workbench
from robot.errors import TandemError

_REFRESH_MS = 50
_ACTION = Qt.ItemDataRole.UserRole


class ControlsDialog(QDialog):
    """Lists every action. Choosing one binds it to the next control pressed, and saves the change."""

    def __init__(self, parent: QWidget, workbench: Workbench, report: Callable[[TandemError], None]) -> None:
        super().__init__(parent)
        self._workbench = workbench
        self._report = report
        self._shown: tuple[tuple[Hint, ...], str | None] = ((), None)
        self._saved = workbench.hub.remapping.chosen
        self.setWindowTitle("Controls")
        self.resize(560, 560)
        self._prompt = TextLine("Instructions", lines=2)
        self.table = QTreeWidget()
        self.table.setAccessibleName("Actions and their controls")
        self.table.setHeaderLabels(["Action", "Control"])
        self.table.setRootIsDecorated(False)
        self.table.setColumnWidth(0, 270)
        self.table.itemClicked.connect(self._capture)
        self.table.itemActivated.connect(self._capture)
        self.defaults, close = QPushButton("Restore defaults"), QPushButton("Close")
        self.defaults.clicked.connect(self._restore)
        close.clicked.connect(self.accept)

        buttons = QHBoxLayout()
        for each in (self.defaults, close):
            each.setAccessibleName(each.text())
            each.setAutoDefault(False)
            buttons.addWidget(each)
        buttons.insertStretch(1)
        column = QVBoxLayout(self)
        column.addWidget(self._prompt)
        column.addWidget(self.table, 1)
        column.addLayout(buttons)

        # A control is captured on its device's thread, so the dialog has to look.
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)
        self.finished.connect(self._finish)
        self._refresh()

    def _capture(self, item: QTreeWidgetItem) -> None:
        self._workbench.hub.remapping.capture(item.data(0, _ACTION))

    def _restore(self) -> None:
        self._workbench.hub.remapping.reset()
        self._refresh()

    def _finish(self) -> None:
        self._timer.stop()
        self._workbench.hub.remapping.cancel()
        self._refresh()

    def _refresh(self) -> None:
        hub = self._workbench.hub
        rows, capturing = hub.remapping.actions(), hub.remapping.capturing
        self._save_changes()
        if capturing:
            self._prompt.show_text("Press or push the new control. The stop control cancels.")
        else:
            self._prompt.show_text(f"{INPUTS[hub.device]}: choose an action to give it another control.")
        if (rows, capturing) == self._shown:
            return
        self._shown = rows, capturing
        while self.table.topLevelItemCount() > len(rows):
            self.table.takeTopLevelItem(len(rows))
        for index, row in enumerate(rows):
            item = self.table.topLevelItem(index) or QTreeWidgetItem(self.table)
            item.setData(0, _ACTION, row.action)
            item.setText(0, row.text)
            item.setText(1, "Press a control…" if row.action == capturing else row.control or "None")

    def _save_changes(self) -> None:
        remapping = self._workbench.hub.remapping
        if remapping.chosen != self._saved:
            self._saved = remapping.chosen
            try:
                remapping.save()
            except TandemError as error:
                self._report(error)
