"""The participant's window. It has no menus and no pickers, and is only ever given veiled snapshots."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from app.recording.options import RecordOptions
from app.runtime.session import Session
from app.study.blinding import veiled, with_own_marks
from app.study.conductor import Conductor
from app.ui import readout, theme
from app.ui.access.companion import Companion
from app.ui.banners import HaltBanner, QuestionBanner
from app.ui.camera_feed import CameraFeed
from app.ui.controls import label
from app.ui.keys import KeyRouter
from app.ui.running import Window
from app.ui.scene_view import SceneView
from app.ui.sidebar import Sidebar
from app.ui.study import wording
from app.ui.study.bench import StudyBench
from app.ui.study.sheet_card import SheetCard
from app.ui.viewpoint import Viewpoint
from robot.messages.snapshot import GuardState, Snapshot
from vr.hud.menu import Entry
from vr.offers import is_pointing

_PANEL_PERIOD = 0.1


class ParticipantWindow(Window):
    """The panel calls `tick` and `shut`. `attempt` does something and tells the experimenter if it fails."""

    def __init__(
        self, conductor: Conductor, bench: StudyBench, attempt: Callable[[Callable[[], object]], object]
    ) -> None:
        super().__init__()
        self._conductor, self._bench, self._attempt = conductor, bench, attempt
        self._arm, self._panels_due, self._open = "right", 0.0, True
        bench.shown = self._veiled
        self.view = SceneView(bench)
        self.sidebar = Sidebar(bench, conductor.study.show_belief)
        self.halt, self.question = HaltBanner(bench.resume), QuestionBanner()
        self.card = SheetCard(self._answer)
        self.heading, self.instruction = label("", "heading"), label("", "title")
        self._feed = cache(self._new_feed)
        self._keys = KeyRouter(self, bench, self.view.swap_views, lambda: self._asking)
        self._lay_out()
        self.access = Companion(self, bench, self.view, self.sidebar)
        self.access.card = lambda: self.card if self._asking else None
        QShortcut(QKeySequence("F11"), self).activated.connect(self.toggle_full_screen)
        QShortcut(QKeySequence("F3"), self).activated.connect(self.view.reset_view)
        self.setWindowTitle("Tandem")
        self.resize(1280, 720)

    @property
    def steered_by_keys(self) -> bool:
        """Whether the participant needs the keyboard's focus."""
        hub = self._bench.hub
        by_keys = hub.device == "keyboard" if hub.station is None else not hub.station.poller.connected
        return by_keys and self._bench.vr is None

    def tick(self) -> None:
        """Follow the study and the robot."""
        bench, conductor = self._bench, self._conductor
        bench.hub.heartbeat()
        if bench.poll() and bench.session is not None:
            self.view.viewpoint = Viewpoint(bench.session.rig)
            self.view.render_thread.after_frame = self._feed(bench.record_options)
        if (headset := bench.follow_vr()) is not None:
            self.view.render_thread.serve(headset)
        self._take_answers()
        self._attempt(conductor.poll)
        sheet = wording.sheet_for(conductor)
        self.card.show_sheet(sheet)
        self.access.tick()
        if bench.vr is not None:
            bench.vr.headset.sheet, bench.vr.headset.instruction = sheet, conductor.instruction
        if bench.session is not None:
            self._follow(bench.session)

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
        return self._conductor.form is not None

    def _veiled(self, snapshot: Snapshot) -> Snapshot:
        study, step = self._conductor.study, self._conductor.step
        name = step.condition.name if study.show_condition and step and step.condition else ""
        if (
            trial := self._conductor.trial
        ) is None:  # how the last trial came to a stop is no concern of theirs
            snapshot = replace(snapshot, guard=GuardState())
        elif (
            held := trial.held
        ) and snapshot.guard.halt:  # rather than the loss of focus that came with the click
            snapshot = replace(snapshot, guard=replace(snapshot.guard, halt=held))
        return veiled(with_own_marks(snapshot, self._conductor.tasks), name, study.show_belief)

    def _new_feed(self, options: RecordOptions) -> Callable[..., None]:
        return CameraFeed(options, lambda: self._bench.session).step if options.cameras else lambda _: None

    def _take_answers(self) -> None:
        bench, form = self._bench, self._conductor.form
        if self._conductor.trial is None and (intent := bench.divert()) is not None and form is not None:
            self._attempt(lambda: form.follow(intent, time.perf_counter()))
        while bench.vr is not None and not bench.vr.headset.requests.empty():
            self._answer(bench.vr.headset.requests.get())

    def _answer(self, entry: Entry) -> None:
        if (form := self._conductor.form) is None:
            return
        if entry.command in ("pick", "move"):
            (form.pick if entry.command == "pick" else form.move)(int(entry.argument))
        elif action := {"next": form.confirm, "back": form.back, "decline": form.decline}.get(entry.command):
            self._attempt(action)

    def _follow(self, session: Session) -> None:
        bench, link, running = self._bench, self._bench.vr, self._conductor.trial is not None
        snapshot = self._veiled(session.snapshot)
        self._arm = (
            bench.hub.active_arm if bench.hub.active_arm in snapshot.arms else next(iter(snapshot.arms))
        )
        if link is not None and link.headset.cockpit.rig is session.rig:
            self._arm = link.headset.cockpit.arm
        if self.view.viewpoint is not None:
            self.view.viewpoint.world_from_head = link.headset.world_from_head if link else None
        question = snapshot.cues.question if running else None
        bench.voice.follow(question)
        self.question.show_question(question)
        due = time.perf_counter() >= self._panels_due
        if (
            running or due or QApplication.mouseButtons()
        ):  # a still scene leaves the processor to the next load
            self.view.follow(session.rig, snapshot, self._arm)
        bench.drawn = self.view.frame is not None and self.view.frame.shot.rig is session.rig
        if due:
            self._panels_due = time.perf_counter() + _PANEL_PERIOD
            self._refresh(snapshot)

    def _refresh(self, snapshot: Snapshot) -> None:
        bench, driving = self._bench, self.card.sheet is None
        hints = (bench.vr or bench.hub).hints()
        self.sidebar.show_state(snapshot, self._arm, hints, False, False, self.view.notes.status)
        self.view.aiming = is_pointing(snapshot) and bench.hub.mouse_points and bench.vr is None
        self.halt.show_reason(snapshot.guard.halt if driving else None)
        self.view.swap_key = self._keys.swap_key
        self.heading.setText(wording.heading(self._conductor))
        self.instruction.setText(self._conductor.instruction)
        level, guard = readout.guard_summary(snapshot)
        warned = driving and level != "good" and snapshot.guard.halt is None
        self.view.notices = [(theme.LEVELS[level], guard)] if warned else []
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
