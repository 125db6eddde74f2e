"""The main window's way into a study."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QDialog, QFileDialog, QGridLayout, QLineEdit, QWidget

import resources
from app.access.schemes import input_title
from app.study.design import VR, Study, study_inputs
from app.study.results import ChangedMaterialsError, Results
from app.study.study_file import for_human_participants, load_study
from app.ui import theme
from app.ui.recording_controller import default_folder
from app.ui.widgets import TextLine, button, label, show_dialog
from robot.errors import InputError, TandemError


class StudyEntry:
    """The live window's "Run a study…". Choosing one closes the window, since two robots must not share a joystick.

    Args:
        window: The live window.
    """

    def __init__(self, window: QWidget) -> None:
        self._window = window
        self.chosen: tuple[Study, Path] | None = None
        """What to run once the window has closed."""

    def ask(self) -> None:
        """Open the dialog, or bring it to the front."""
        if dialog := self._window.findChild(StudyChooser):
            dialog.activateWindow()
        else:
            show_dialog(StudyChooser(self._window, self._take))

    def _take(self, study: Study, folder: Path) -> None:
        self.chosen = study, folder
        self._window.close()


class StudyChooser(QDialog):
    """The dialog that asks for a study, the folder for its results, and the input device.

    Args:
        parent: The window that it belongs to.
        chosen: Called with the study and the folder, once both have been checked.
    """

    def __init__(self, parent: QWidget, chosen: Callable[[Study, Path], None]) -> None:
        super().__init__(parent)
        self._chosen = chosen
        self.setWindowTitle("Run a study")
        self.study, self.input, self.folder = QComboBox(), QComboBox(), QLineEdit()
        self.study.setEditable(True)
        self.study.currentTextChanged.connect(self._suggest_folder)
        self.study.addItems(resources.names("studies"))
        self.input.addItem("As in the study", "")
        for name in study_inputs():
            self.input.addItem("VR" if name == VR else input_title(name), name)
        self.problem = TextLine("What is wrong", lines=5)
        self.problem.setStyleSheet(f"QLabel {{ color: {theme.LEVELS['danger']} }}")
        self.accept_changes = QCheckBox("Accept the changes: carry on, and name them in the report")
        self.accept_changes.hide()
        for edited in (self.study.currentTextChanged, self.folder.textChanged):
            edited.connect(lambda: self.accept_changes.setChecked(False))
        self.go = button(
            "Open the panel", "Close this window's robot, and open the study's panel", self._open
        )
        self.go.setDefault(True)
        grid = QGridLayout(self)
        for row, (name, field) in enumerate(
            (("Study", self.study), ("Results", self.folder), ("Input", self.input))
        ):
            field.setAccessibleName(name)
            grid.addWidget(label(name), row, 0)
            grid.addWidget(field, row, 1)
        grid.addWidget(button("Browse…", "Choose a study file", self._ask_for_study), 0, 2)
        grid.addWidget(button("Browse…", "Choose the folder for the results", self._ask_for_folder), 1, 2)
        grid.addWidget(self.problem, 3, 0, 1, 3)
        grid.addWidget(self.accept_changes, 4, 0, 1, 3)
        grid.addWidget(label("The study's two windows take the place of this one.", "muted"), 5, 0, 1, 2)
        grid.addWidget(self.go, 5, 2)
        grid.setColumnMinimumWidth(1, 380)

    def _open(self) -> None:
        try:
            if not self.folder.text().strip():
                raise InputError("choose a folder for the results")
            study = for_human_participants(load_study(self.study.currentText()), self.input.currentData())
            folder = Path(self.folder.text().strip()).expanduser()
            with Results.writing(
                folder, study, simulated=False, accept_changes=self.accept_changes.isChecked()
            ):
                pass
        except TandemError as error:
            self.problem.show_text(str(error).replace("add --accept-changes", "tick the box"))
            self.accept_changes.setVisible(isinstance(error, ChangedMaterialsError))
        else:
            self._chosen(study, folder)

    def _suggest_folder(self, study: str) -> None:
        if not self.folder.isModified():
            self.folder.setText(str(default_folder() / "studies" / Path(study).stem))

    def _ask_for_study(self) -> None:
        dialog = QFileDialog(self, "Open a study", "", "Studies (*.toml);;All files (*)")
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.fileSelected.connect(self.study.setCurrentText)
        show_dialog(dialog)

    def _ask_for_folder(self) -> None:
        dialog = QFileDialog(self, "Choose the folder for the results")
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.fileSelected.connect(self.folder.setText)
        dialog.fileSelected.connect(lambda: self.folder.setModified(True))
        show_dialog(dialog)
