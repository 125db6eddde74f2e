"""The dialog in which the voice that asks questions is chosen."""

import dataclasses
from typing import Any

from PyQt6.QtCore import QSignalBlocker, QTimer
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from app.ui.controls import TextLine, label
from app.ui.theme import px
from app.voice.settings import RATES, WHISPER, save_settings, settings_path
from app.voice.voice import Voice
from robot.errors import TandemError

_REFRESH_MS = 100
_RATE_STEP = 10
_RECOGNISERS = {"": "PocketSphinx", WHISPER: "Whisper: understands more, downloads 150 MB once"}


class VoiceDialog(QDialog):
    """The voice settings. Each change takes effect and is saved at once."""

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
        self._timer.start(_REFRESH_MS)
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
