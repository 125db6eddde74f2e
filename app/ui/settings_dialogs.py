"""The dialogs that remap the selected device's controls and choose the voice."""

import dataclasses
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt, QTimer
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.access.schemes import input_title
from app.inputs.hints import Hint
from app.ui.theme import px
from app.ui.widgets import TextLine, label
from app.ui.workbench import Workbench
from app.voice.settings import RATES, WHISPER, save_settings, settings_path
from app.voice.voice import Voice
from robot.errors import TandemError

_CONTROLS_REFRESH_MS = 50
_ACTION = Qt.ItemDataRole.UserRole

_VOICE_REFRESH_MS = 100
_RATE_STEP = 10
_RECOGNISERS = {"": "PocketSphinx", WHISPER: "Whisper: understands more, downloads 150 MB once"}


class ControlsDialog(QDialog):
    """Lists every action. Choosing one binds it to the next control that is pressed, and saves the change.

    Args:
        parent: The window that it belongs to.
        workbench: Its input hub has the bindings.
        report: Told if they cannot be saved.
    """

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
        self._timer.start(_CONTROLS_REFRESH_MS)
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
            self._prompt.show_text(f"{input_title(hub.device)}: choose an action to give it another control.")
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


class VoiceDialog(QDialog):
    """The voice's settings. Each change takes effect and is saved at once.

    Args:
        voice: The voice to configure.
        parent: The window that it belongs to.
    """

    def __init__(self, voice: Voice, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._voice = voice
        self._unsaved: dict[str, Any] = {}
        self._save_error = ""
        self.setWindowTitle("Voice")
        self.setMinimumWidth(px(520))
        self.enabled = QCheckBox("Speak questions and announcements aloud")
        self.enabled.setChecked(voice.options.enabled)
        self.enabled.toggled.connect(lambda checked: self._change(enabled=checked))
        self.listen = QCheckBox("Listen for spoken answers")
        self.listen.setAccessibleName(self.listen.text())
        self.listen.setChecked(voice.options.listen)
        self.listen.toggled.connect(lambda checked: self._change(listen=checked))
        self.recogniser = QComboBox()
        self.recogniser.setAccessibleName("Recogniser")
        for name in dict.fromkeys((*_RECOGNISERS, voice.options.recogniser)):
            self.recogniser.addItem(_RECOGNISERS.get(name, name), name)
        self.recogniser.setCurrentIndex(self.recogniser.findData(voice.options.recogniser))
        self.recogniser.currentIndexChanged.connect(
            lambda: self._change(recogniser=self.recogniser.currentData())
        )
        self.voices, self.devices, self.rate = QComboBox(), QComboBox(), QSpinBox()
        self.voices.currentIndexChanged.connect(lambda: self._change(voice=self.voices.currentData()))
        self.devices.currentIndexChanged.connect(lambda: self._change(device=self.devices.currentData()))
        self.rate.setRange(*RATES)
        self.rate.setSingleStep(_RATE_STEP)
        self.rate.setSuffix(" words per minute")
        self.rate.setKeyboardTracking(False)
        self.rate.setValue(voice.options.rate)
        self.rate.valueChanged.connect(lambda rate: self._change(rate=rate))
        self.message = TextLine("Voice status", lines=4)
        self.try_it, close = QPushButton("Try it"), QPushButton("Close")
        self.try_it.clicked.connect(lambda: voice.say_sample())
        close.clicked.connect(self.accept)

        form = QFormLayout()
        for name, field in (("Voice", self.voices), ("Rate", self.rate), ("Output device", self.devices)):
            field.setAccessibleName(name)
            form.addRow(label(name), field)
        form.addRow(self.listen)
        form.addRow(label("Recogniser"), self.recogniser)
        buttons = QHBoxLayout()
        for each in (self.try_it, close):
            each.setAccessibleName(each.text())
            each.setAutoDefault(False)
            buttons.addWidget(each)
        buttons.insertStretch(1)
        self.enabled.setAccessibleName(self.enabled.text())
        column = QVBoxLayout(self)
        column.addWidget(self.enabled)
        column.addLayout(form)
        column.addWidget(self.message)
        column.addLayout(buttons)

        # The lists and the status come from another process, so the dialog has to look.
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_VOICE_REFRESH_MS)
        self.finished.connect(self._timer.stop)
        voice.rescan()
        self._refresh()

    def _change(self, **changes: Any) -> None:
        self._voice.configure(dataclasses.replace(self._voice.options, **changes))
        self._unsaved |= changes
        try:
            save_settings(settings_path(), **self._unsaved)
        except TandemError as error:
            self._save_error = str(error)
        else:
            self._unsaved, self._save_error = {}, ""
        self._refresh()

    def _refresh(self) -> None:
        options = self._voice.options
        _offer(self.voices, self._voice.voices(), options.voice)
        _offer(self.devices, self._voice.devices(), options.device)
        for widget in (self.voices, self.rate, self.devices, self.try_it):
            widget.setEnabled(options.enabled)
        self.recogniser.setEnabled(options.listen)
        self.message.show_text(
            self._save_error
            or self._voice.status()
            or self._voice.listener.problem
            or "Questions always appear as captions."
        )


def _offer(box: QComboBox, names: tuple[str, ...], chosen: str) -> None:
    # The setting may be part of a name, or a device that is unplugged, and must show all the same.
    values = list(dict.fromkeys(("", *names, chosen)))
    with QSignalBlocker(box):
        if values != [box.itemData(index) for index in range(box.count())]:
            box.clear()
            for value in values:
                box.addItem(value or "System default", value)
        if box.currentData() != chosen:
            box.setCurrentIndex(values.index(chosen))
