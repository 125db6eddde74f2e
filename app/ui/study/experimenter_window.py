"""The experimenter's window, and running a study with people from start to finish.

The window opens no dialogs, which would take the keyboard and hide Stop.
"""

import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, QUrl
from PyQt6.QtGui import QCloseEvent, QColor, QDesktopServices, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QHBoxLayout, QLineEdit, QPushButton, QVBoxLayout, QWidget

from app.study.controller import StudyController, is_trial, trial_config
from app.study.design import Step, Study, schedule
from app.study.report import ReportJob
from app.study.results import MAX_ID, Results
from app.ui import theme
from app.ui.lifecycle import Window, checked_duration, run_window, start_qt
from app.ui.study import wording
from app.ui.study.bench import StudyBench
from app.ui.study.monitor import Monitor, OrderList, show_level
from app.ui.study.participant_window import ParticipantWindow
from app.ui.widgets import TextLine, button, scrolling
from robot.errors import InputError, TandemError

_TICK_MS = 16
_PANEL_PERIOD = 0.1
_MAX_TEXT = 2000


class ExperimenterWindow(Window):
    """The window from which a study is run. Closing it aborts any trial, and closes the participant's window.

    Args:
        results: The study's results folder, open for writing.
        bench: Loads and runs the trials. It is closed with the window.
    """

    def __init__(self, results: Results, bench: StudyBench) -> None:
        super().__init__()
        self.controller = controller = StudyController(results, bench)
        self.bench, self.report = bench, ReportJob(results.folder)
        self.participant = ParticipantWindow(controller, bench, self._attempt)
        self._due, self._focused, self._usable = 0.0, False, False
        self.id = _field("Participant's ID", MAX_ID)
        self.reason = _field("Reason, for Success, Failure, Abort, Redo or Skip", _MAX_TEXT)
        self.note = _field("Note. Enter keeps it", _MAX_TEXT)
        self.note.returnPressed.connect(lambda: self._press(self._keep_note))
        self.who, self.state = TextLine("Participant", "muted"), TextLine("State", "title", lines=2)
        self.message = TextLine("Message", lines=2)
        self.order, self.monitor = OrderList(controller), Monitor(controller, bench)
        self.stop = button("STOP", "Stop the arms (Escape)", lambda: None, "stop")
        self.stop.pressed.connect(controller.stop)
        QShortcut(QKeySequence("Escape"), self).activated.connect(controller.stop)
        self.buttons = self._buttons()
        self.id.returnPressed.connect(self.buttons["Enrol"].click)
        self._lay_out()
        self._offer_to_carry_on()
        self._timer: QTimer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MS)
        self.setWindowTitle("Experimenter · Tandem")
        self.resize(theme.px(1060), theme.px(640))
        self.id.setFocus()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self.controller.pause("The panel is closing")
            self._attempt(self._keep_note)
            self._attempt(lambda: self.controller.abort("the panel was closed"))
            self.hide()
            self.bench.close()
            self.participant.shut()
            self.report.close()
            self.closed.emit()

    def _buttons(self) -> dict[str, QPushButton]:
        controller, reasoned = self.controller, self._reasoned
        actions: dict[str, tuple[str, Callable[[], object]]] = {
            "Enrol": ("Begin with a new participant", lambda: controller.enrol(self.id.text())),
            "Carry on": ("Go on with an earlier participant", lambda: controller.carry_on(self.id.text())),
            "Start": ("Begin the trial", lambda: self._hand_over(controller.start)),
            "Pause": ("Hold the arms and the clock", controller.pause),
            "Continue": ("Let the trial go on", lambda: self._hand_over(controller.proceed)),
            "Reset": ("Set up the scene and the device anew", controller.reset),
            "Success": ("End the trial, or overrule the selected one", lambda: self._mark(True)),
            "Failure": ("End the trial, or overrule the selected one", lambda: self._mark(False)),
            "Abort": ("End the trial so that it does not count", lambda: reasoned(controller.abort)),
            "Redo": ("Do the selected step again", lambda: self._on_selected(controller.redo)),
            "Skip": ("Leave the selected step out", lambda: self._on_selected(controller.skip)),
            "Make the report": ("Of all participants so far", self.report.start),
            "Open it": ("Open the report in a browser", self._open_report),
        }
        return {
            text: button(text, f"{text}: {tip}", partial(self._press, action))
            for text, (tip, action) in actions.items()
        }

    def _tick(self) -> None:
        self._watch_focus()
        try:
            self.participant.tick()
        except TandemError as error:
            self.failed.emit(error)
            self.close()
            return
        if time.perf_counter() >= self._due:
            self._due = time.perf_counter() + _PANEL_PERIOD
            self._attempt(self._poll_report)
            self._refresh()
        if not self._usable and (self.bench.drawn or self.bench.failure):
            self._usable = True
            self.usable.emit()

    def _watch_focus(self) -> None:
        """Escape works in both windows, so a hand device may go on while either has the keyboard, and only then."""
        focused, self._focused = self._focused, QApplication.activeWindow() in (self, self.participant)
        if focused and not self._focused:
            self.bench.hub.focus_lost()

    def _refresh(self) -> None:
        controller, journal = self.controller, self.controller.journal
        self.order.refresh()
        self.monitor.refresh()
        show_level(self.state, *wording.situation(controller), good=theme.ACCENT)
        if journal is not None:
            self.who.show_text(f"Participant {journal.number}: {journal.id} · notes: {len(journal.notes)}")
        able = wording.enabled_buttons(controller, self.report)
        for text, each in self.buttons.items():
            each.setEnabled(able[text])

    def _press(self, action: Callable[[], object]) -> None:
        self.message.show_text("")
        step = self.controller.step
        self._attempt(action)
        due = self.controller.step
        if due is not step and due is not None and not is_trial(due):  # the keys now answer questions
            self._give_keyboard()
        self._refresh()

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except TandemError as error:
            if str(error) != self.message.full_text:
                print(f"tandem: {error}", file=sys.stderr)
            show_level(self.message, "danger", str(error))

    def _hand_over(self, action: Callable[[], None]) -> None:
        action()
        self._give_keyboard()

    def _give_keyboard(self) -> None:
        if self.participant.steered_by_keys:
            self.participant.activateWindow()

    def _reasoned(self, action: Callable[[str], None]) -> None:
        action(self.reason.text())
        self.reason.clear()

    def _mark(self, success: bool) -> None:
        if not self.reason.text().strip():  # if that is refused, the reason can be typed at once
            self.reason.setFocus()
        self._reasoned(lambda reason: self.controller.mark(success, reason, self.order.selected))

    def _on_selected(self, action: Callable[[Step, str], None]) -> None:
        if (step := self.order.selected) is None:
            raise InputError("select a step first")
        self._reasoned(lambda reason: action(step, reason))

    def _keep_note(self) -> None:
        self.controller.note(self.note.text())
        self.note.clear()

    def _poll_report(self) -> None:
        if self.report.poll():
            show_level(self.message, "good", f"The report is in {self.report.page}")
        self.buttons["Make the report"].setText("Making it…" if self.report.busy else "Make the report")

    def _open_report(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.report.page))):
            raise InputError(f"no browser would open {self.report.page}")

    def _offer_to_carry_on(self) -> None:
        self.who.show_text(f"Participants so far: {len(self.controller.results.journals())}")
        if (last := self.controller.results.unfinished()) is not None:
            self.id.setText(last.id)
            show_level(self.message, "warning", f'"{last.id}" has not finished. Carry on goes on from there.')

    def _lay_out(self) -> None:
        self.stop.setFixedSize(170, 60)
        left, right = QVBoxLayout(), QVBoxLayout()
        name = TextLine("Study", "title")
        name.show_text(self.controller.study.name)
        left.addLayout(self._row(self.id, "Enrol", "Carry on"))
        left.addWidget(self.who)
        left.addWidget(self.order, 1)
        left.addLayout(self._row("Redo", "Skip", "Make the report", "Open it"))
        right.addLayout(self._row("Start", "Pause", "Continue", "Reset"))
        right.addSpacing(6)
        right.addWidget(self.monitor, 1)
        right.addSpacing(6)
        right.addWidget(self.reason)
        right.addLayout(self._row("Success", "Failure", "Abort"))
        right.addWidget(self.note)
        columns = QHBoxLayout(body := QWidget())
        columns.setContentsMargins(0, 0, 0, 0)
        columns.setSpacing(16)
        for column, stretch in ((left, 5), (right, 6)):
            column.setSpacing(6)
            columns.addLayout(column, stretch)
        # Stop and the messages stay in place, and the rest scrolls on a small screen.
        self.setCentralWidget(centre := QWidget())
        rows, top = QVBoxLayout(centre), QHBoxLayout()
        top.setSpacing(16)
        top.addWidget(name, 5)
        top.addLayout(self._row(self.state, self.stop), 6)
        rows.addLayout(top)
        rows.addWidget(scrolling(body), 1)
        rows.addWidget(self.message)

    def _row(self, *parts: QWidget | str) -> QHBoxLayout:
        row = QHBoxLayout()
        for part in parts:
            row.addWidget(self.buttons[part] if isinstance(part, str) else part, not isinstance(part, str))
        return row


def _field(name: str, length: int) -> QLineEdit:
    field = QLineEdit()
    field.setAccessibleName(name)
    field.setPlaceholderText(name)
    field.setMaxLength(length)
    field.setMinimumHeight(28)
    field.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # a popup would keep Escape to itself
    colors = field.palette()
    colors.setColor(colors.ColorRole.PlaceholderText, QColor(theme.MUTED))
    field.setPalette(colors)
    return field


def open_bench(results: Results) -> StudyBench:
    """Return a bench that is already loading the next participant's first trial, so that kernels and devices get
    ready.
    """
    return StudyBench(trial_config(schedule(results.study, results.next_number)[0]))


def run_study(
    study: Study,
    folder: Path,
    screenshot: Path | None = None,
    duration: float | None = None,
    accept_changes: bool = False,
) -> int:
    """Open the experimenter's and the participant's windows, and run them until the first closes.

    Args:
        study: The study to run.
        folder: Where its results are kept.
        screenshot: Where to save a picture of the experimenter's window just before it closes.
        duration: The seconds from becoming usable until it closes; None for no limit.
        accept_changes: Carry on although the study's files have changed since the folder's first results.

    Returns:
        The exit status.
    """
    duration = checked_duration(screenshot, duration)
    _application = start_qt()
    with (
        Results.writing(folder, study, simulated=False, accept_changes=accept_changes) as results,
        closing(open_bench(results)) as bench,
    ):
        panel = ExperimenterWindow(results, bench)
        others = [screen for screen in QApplication.screens() if screen is not QApplication.primaryScreen()]
        if others:
            panel.participant.move(others[0].availableGeometry().topLeft())
        panel.participant.show()
        return run_window(panel, None, screenshot, duration)
