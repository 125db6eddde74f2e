"""The participant's window, and the card on which it shows a study's messages and questions.

It has no menus and no pickers, and shows only blinded snapshots.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QCloseEvent, QKeyEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import (
    QApplication,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from app.recording.options import RecordOptions
from app.runtime.client import Client
from app.study.controller import StudyController
from app.ui import theme
from app.ui.access.presenter import AccessPresenter
from app.ui.banners import HaltBanner, QuestionBanner
from app.ui.camera_feed import CameraFeed
from app.ui.command_registry import Place
from app.ui.commands import OperatorCommands
from app.ui.keys import KeyRouter
from app.ui.lifecycle import Window
from app.ui.scene_view import SceneView
from app.ui.sidebar import Sidebar
from app.ui.snapshot_view import Viewpoint
from app.ui.study import wording
from app.ui.study.bench import StudyBench
from app.ui.widgets import button, label
from robot.messages.snapshot import Snapshot
from vr.hud.menu import BACK, DECLINE, NEXT, MenuEntry, Sheet
from vr.status.cues import is_pointing
from vr.status.model import GUARD_OFF, alerts_of

_KEY = Qt.Key
_ON, _BACK = MenuEntry("move", "", "1"), MenuEntry("move", "", "-1")
_KEYS: dict[int, MenuEntry] = {
    _KEY.Key_Right: _ON, _KEY.Key_Down: _ON, _KEY.Key_Left: _BACK, _KEY.Key_Up: _BACK,
    _KEY.Key_Return: NEXT, _KEY.Key_Enter: NEXT, _KEY.Key_Backspace: BACK, _KEY.Key_Delete: DECLINE,
}  # fmt: skip
_ROWS = 6

_PANEL_PERIOD = 0.1


class SheetCard(QScrollArea):
    """A study's message or question, over the 3D view. It scrolls only if the view is too low for it.

    Args:
        request: Called with what the participant chooses, as the same entries that the headset sends.
    """

    def __init__(self, request: Callable[[MenuEntry], None]) -> None:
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
        self._request(MenuEntry("pick", "", str(index)))


class ParticipantWindow(Window):
    """The participant's window. The experimenter's window calls `tick` and `shut`; closing it only stops the arms.

    Args:
        controller: Says what is due: a trial, a questionnaire or a wait.
        bench: Runs the trials.
        attempt: Runs a function, and tells the experimenter if it fails.
    """

    def __init__(
        self,
        controller: StudyController,
        bench: StudyBench,
        attempt: Callable[[Callable[[], object]], object],
    ) -> None:
        super().__init__()
        self._controller, self._bench, self._attempt = controller, bench, attempt
        self._arm, self._panels_due, self._open = "right", 0.0, True
        bench.shown = partial(wording.participant_view, controller)
        self._headset_menu = partial(OperatorCommands(bench).headset_menu, place=Place.STUDY)
        self.view = SceneView(bench)
        self.sidebar = Sidebar(bench, controller.study.show_belief)
        self.halt, self.question = HaltBanner(bench.resume), QuestionBanner()
        self.card = SheetCard(self._answer)
        self.heading, self.instruction = label("", "heading"), label("", "title")
        self._feed = cache(self._new_feed)
        self._keys = KeyRouter(self, bench, self.view.swap_views, lambda: self._asking)
        self._lay_out()
        self.access = AccessPresenter(self, bench, self.view, self.sidebar)
        self.access.card = lambda: self.card if self._asking else None
        QShortcut(QKeySequence("F11"), self).activated.connect(self.toggle_full_screen)
        QShortcut(QKeySequence("F3"), self).activated.connect(self.view.reset_view)
        self.setWindowTitle("Tandem")
        self.resize(1280, 720)

    @property
    def steered_by_keys(self) -> bool:
        """Whether the participant needs the keyboard's focus."""
        hub = self._bench.hub
        by_keys = (
            hub.device == "keyboard" if hub.scheme_input is None else not hub.scheme_input.poller.connected
        )
        return by_keys and self._bench.vr is None

    def tick(self) -> None:
        """Follow the study and the robot."""
        bench, controller = self._bench, self._controller
        bench.hub.heartbeat()
        if bench.poll() and bench.client is not None:
            self.view.viewpoint = Viewpoint(bench.client.rig)
            self.view.render_thread.after_frame = self._feed(bench.record_options)
        if (headset := bench.follow_vr(self._headset_menu)) is not None:
            self.view.render_thread.serve(headset)
        self._take_answers()
        self._attempt(controller.poll)
        sheet = wording.sheet_for(controller)
        self.card.show_sheet(sheet)
        self.access.tick()
        if bench.vr is not None:
            bench.vr.headset.sheet, bench.vr.headset.instruction = sheet, controller.instruction
        if bench.client is not None:
            self._follow(bench.client)

    def shut(self) -> None:
        """Close for good, once the bench has been closed."""
        self._open = False
        self._keys.close()
        self.close()
        self.view.render_thread.close()

    def changeEvent(self, event: QEvent | None) -> None:
        if event is not None and event.type() == QEvent.Type.ActivationChange and not self.isActiveWindow():
            self._keys.release_all()
            self.view.release_mouse()
            if self.steered_by_keys:
                self._bench.hub.focus_lost()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self._open and event is not None:  # only the experimenter ends the study
            event.ignore()
            self._bench.stop()

    @property
    def _asking(self) -> bool:
        return self._controller.form is not None

    def _new_feed(self, options: RecordOptions) -> Callable[..., None]:
        return CameraFeed(options, lambda: self._bench.client).step if options.cameras else lambda _: None

    def _take_answers(self) -> None:
        bench, form = self._bench, self._controller.form
        if self._controller.trial is None and (intent := bench.divert()) is not None and form is not None:
            self._attempt(lambda: form.follow(intent, time.perf_counter()))
        while bench.vr is not None and not bench.vr.headset.requests.empty():
            self._answer(bench.vr.headset.requests.get())

    def _answer(self, entry: MenuEntry) -> None:
        if (form := self._controller.form) is None:
            return
        if entry.command in ("pick", "move"):
            (form.pick if entry.command == "pick" else form.move)(int(entry.argument))
        elif action := {"next": form.confirm, "back": form.back, "decline": form.decline}.get(entry.command):
            self._attempt(action)

    def _follow(self, client: Client) -> None:
        bench, link, running = self._bench, self._bench.vr, self._controller.trial is not None
        snapshot = wording.participant_view(self._controller, client.snapshot)
        self._arm = (
            bench.hub.active_arm if bench.hub.active_arm in snapshot.arms else next(iter(snapshot.arms))
        )
        if link is not None and link.headset.cockpit.rig is client.rig:
            self._arm = link.headset.cockpit.arm
        if self.view.viewpoint is not None:
            self.view.viewpoint.world_from_head = link.headset.world_from_head if link else None
        question = snapshot.cues.question if running else None
        bench.voice.follow(question)
        self.question.show_question(question)
        due = time.perf_counter() >= self._panels_due
        if running or due or QApplication.mouseButtons():  # a still scene leaves the CPU to the next load
            self.view.follow(client.rig, snapshot, self._arm)
        bench.drawn = self.view.frame is not None and self.view.frame.request.rig is client.rig
        if due:
            self._panels_due = time.perf_counter() + _PANEL_PERIOD
            self._refresh(snapshot)

    def _refresh(self, snapshot: Snapshot) -> None:
        bench, driving = self._bench, self.card.sheet is None
        hints = (bench.vr or bench.hub).hints()
        self.sidebar.show_state(snapshot, self._arm, hints, False, False, self.view.gripper_labels.status)
        self.view.aiming = is_pointing(snapshot) and bench.hub.mouse_points and bench.vr is None
        self.halt.show_reason(snapshot.guard.halt if driving else None)
        self.view.swap_key = self._keys.swap_key
        self.heading.setText(wording.heading(self._controller))
        self.instruction.setText(self._controller.instruction)
        alerts = alerts_of(snapshot)
        self.view.show_notices(alerts if driving else {GUARD_OFF} & {*alerts}, "stop", "question")
        self.card.help.setText(wording.how_to_answer(bench.hub))

    def _lay_out(self) -> None:
        cards, middle = QVBoxLayout(self.view), QHBoxLayout()
        cards.setContentsMargins(10, 14, 10, 10)
        for card in (self.halt, self.question):
            cards.addWidget(card, 0, Qt.AlignmentFlag.AlignHCenter)
        middle.addStretch(1)
        middle.addWidget(self.card, 30)
        middle.addStretch(1)
        cards.addLayout(middle)
        cards.addStretch(1)
        self.instruction.setWordWrap(True)
        self.instruction.setMinimumHeight(24)
        words = QVBoxLayout()
        words.setContentsMargins(14, 8, 14, 8)
        words.addWidget(self.heading)
        words.addWidget(self.instruction)
        self.setCentralWidget(centre := QWidget())
        grid = QGridLayout(centre)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addLayout(words, 0, 0)
        grid.addWidget(self.view, 1, 0)
        grid.addWidget(self.sidebar, 0, 1, 2, 1)
        grid.setRowStretch(1, 1)
