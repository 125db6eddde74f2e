"""The row above the 3D view: what to drive, where, with what help and by which device."""

from collections.abc import Callable, Iterable, Iterator

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QGridLayout, QHBoxLayout, QPushButton

import assist
import resources
from app.access.schemes import input_names, input_title
from app.ui.command_registry import MenuCommand
from app.ui.widgets import Choice, FoldingRow, Picker, label
from app.ui.workbench import Workbench
from robot.errors import TandemError

_SCENES_RIG = ""
_SPARE_WIDTH = 6
"""Pixels by which a button's other text may be wider than its first."""


class Toolbar(FoldingRow):
    """The pickers for rig, scene, assistance and input, followed by the commands' buttons.

    Args:
        workbench: What the pickers change.
        report: Told when a choice fails.
    """

    def __init__(self, workbench: Workbench, report: Callable[[TandemError], None]) -> None:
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

        grid, self._buttons = QGridLayout(), QHBoxLayout()
        self.groups.setContentsMargins(12, 5, 0, 8)
        self.groups.setSpacing(8)
        self.groups.addLayout(grid, 1)
        self.groups.addLayout(self._buttons)
        grid.setVerticalSpacing(2)
        grid.setHorizontalSpacing(8)
        for column, (picker, stretch) in enumerate(zip(self.pickers, (10, 9, 8, 13), strict=True)):
            grid.addWidget(label(picker.accessibleName(), "caption"), 0, column)
            grid.addWidget(picker, 1, column)
            grid.setColumnStretch(column, stretch)

    def add_buttons(self, buttons: Iterable[QPushButton]) -> None:
        """Put the commands' buttons after the pickers. Their widths are fixed, so none moves when a text changes."""
        for each in buttons:
            each.setFixedWidth(each.sizeHint().width() + (_SPARE_WIDTH if each.isCheckable() else 0))
            self._buttons.addWidget(each, 0, Qt.AlignmentFlag.AlignBottom)
        self._buttons.addStretch()

    def commands(self) -> Iterator[MenuCommand]:
        """Yield the commands that reach the pickers without a mouse."""
        for picker in self.pickers:
            yield from picker.commands(
                "Setup", confirm=picker is self.input
            )  # another input takes the board away

    def refresh(self) -> None:
        """Show what is in effect, which after a failed choice is what was there before."""
        setup = self._workbench.setup
        self.setEnabled(self._workbench.progress is None)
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
