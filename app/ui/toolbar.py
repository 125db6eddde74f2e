"""The row above the 3D view: what to drive, where, with what help and by which device."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QGridLayout, QHBoxLayout

import assist
import resources
from app.access.schemes import input_names, input_title
from app.ui.widgets import Choice, FoldingRow, Picker, button, label, plain_tooltip
from app.ui.workbench import Workbench
from robot.errors import TandemError

_SCENES_RIG = ""


class Toolbar(FoldingRow):
    """The four pickers, Reset, and the buttons for the demo, VR and recording."""

    def __init__(
        self, workbench: Workbench, report: Callable[[TandemError], None], toggle_vr: Callable[[], None]
    ) -> None:
        super().__init__()
        self._workbench = workbench
        self._report = report
        rigs = [Choice(_SCENES_RIG, "As in the scene", "The rig that the scene names"), *_built_in("rigs")]
        scenes = [*_built_in("scenes"), Choice("random", "random", "Objects of random shape and place")]
        engines = [Choice(name, name, assist.engine_summary(name)) for name in assist.engine_names()]
        inputs = [Choice(name, input_title(name)) for name in input_names()]
        self.rig = Picker("Rig", rigs, self._reporting(lambda name: workbench.choose_rig(name or None)), True)
        self.scene = Picker("Scene", scenes, self._reporting(workbench.choose_scene), True)
        self.engine = Picker("Assistance", engines, self._reporting(workbench.choose_engine))
        self.input = Picker("Input", inputs, self._reporting(workbench.choose_input))
        self.pickers = (self.rig, self.scene, self.engine, self.input)
        self.reset = button("Reset", "Put the arms and objects back (F5)", workbench.reset)
        self.demo = button("Watch a demo", "Let a simulated operator drive (F2)", self.toggle_demo)
        self.demo.setCheckable(True)
        self.demo.setFixedWidth(self.demo.sizeHint().width() + 2)
        self.vr = button("Leave VR", "Operate from an OpenXR headset (F4)", toggle_vr)
        self.vr.setCheckable(True)
        self.vr.setFixedWidth(self.vr.sizeHint().width() + 2)
        self.record = button("● Record", "Start or stop recording (F8)", workbench.toggle_recording, "record")
        self.record.setCheckable(True)
        self.record.setFixedWidth(self.record.sizeHint().width())

        grid, buttons = QGridLayout(), QHBoxLayout()
        self.groups.setContentsMargins(12, 5, 0, 8)
        self.groups.setSpacing(8)
        self.groups.addLayout(grid, 1)
        self.groups.addLayout(buttons)
        grid.setVerticalSpacing(2)
        grid.setHorizontalSpacing(8)
        for column, (picker, stretch) in enumerate(zip(self.pickers, (10, 9, 8, 13), strict=True)):
            grid.addWidget(label(picker.accessibleName(), "caption"), 0, column)
            grid.addWidget(picker, 1, column)
            grid.setColumnStretch(column, stretch)
        for each in (self.reset, self.demo, self.record, self.vr):  # Record is not beside Stop
            buttons.addWidget(each, 0, Qt.AlignmentFlag.AlignBottom)
        buttons.addStretch()

    def toggle_demo(self) -> None:
        """Start or end the demo."""
        if (session := self._workbench.session) is not None:
            self._reporting(self._workbench.set_demo)(not session.demo)

    def refresh(self) -> None:
        """Show what is in effect, which after a failed choice is what was there before."""
        setup = self._workbench.setup
        self.setEnabled(self._workbench.progress is None)
        self.demo.setChecked(setup.demo)
        self.demo.setText("End the demo" if setup.demo else "Watch a demo")
        self.vr.setChecked(self._workbench.vr is not None)
        self.vr.setText("Leave VR" if self._workbench.vr else "Enter VR")
        recording = self._workbench.recording
        self.record.setChecked(recording.on)
        self.record.setText("■ Finish" if recording.on else "● Record")
        tip = "Finish the recording (F8)" if recording.on else f"Record into {recording.folder} (F8)"
        self.record.setToolTip(plain_tooltip(f"{tip}. F9 adds a marker"))
        if QApplication.activePopupWidget() is None:
            values = (setup.rig or _SCENES_RIG, setup.scene, setup.assist, setup.input)
            for picker, value in zip(self.pickers, values, strict=True):
                picker.show_value(value)

    def _reporting(self, change: Callable[..., None]) -> Callable[[object], None]:
        def attempt(value: object) -> None:
            try:
                change(value)
            except TandemError as error:
                self._report(error)

        return attempt


def _built_in(folder: str) -> list[Choice]:
    return [Choice(name, name) for name in resources.names(folder)]
