"""The main window, which lays out its parts and feeds them the latest snapshot, and running it from start to finish."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt, QTimer
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QApplication, QDialog, QGridLayout, QVBoxLayout, QWidget

from app.config import Config
from app.runtime.client import Client
from app.ui import readout
from app.ui.access.access_menu import AccessMenu
from app.ui.banners import CoachBar, HaltBanner, LoadingBanner, MessageBanner, QuestionBanner
from app.ui.command_registry import CommandRegistry, MenuCommand
from app.ui.commands import OperatorCommands
from app.ui.keys import KeyRouter
from app.ui.lifecycle import Window, checked_duration, run_window, start_qt
from app.ui.live_readout import coach_line, controls_of, live_alerts
from app.ui.menus import Menus
from app.ui.objects_dialog import edit_objects
from app.ui.recording_controls import RecordingControls
from app.ui.robot_controls import HardwareControls
from app.ui.scene_view import SceneView
from app.ui.settings_dialogs import ControlsDialog, VoiceDialog
from app.ui.sidebar import Sidebar
from app.ui.snapshot_view import Viewpoint
from app.ui.study.chooser import StudyEntry
from app.ui.toolbar import Toolbar
from app.ui.widgets import show_dialog, show_error
from app.ui.workbench import Workbench
from robot.errors import MissingExtraError, TandemError
from vr.status.cues import is_pointing, shortened
from vr.status.model import StatusModel

_TICK_MS = 16
"""Well inside the 100 ms after which the guard takes the keyboard for dead."""

_PANEL_PERIOD = 0.1


class MainWindow(Window):
    """The live window.

    Args:
        workbench: What it operates. Closing the window closes this too.
    """

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self.workbench = workbench
        self._status = StatusModel()
        self._arm = "right"
        self._panels_due = 0.0
        self._pointing_engine: str | None = None
        self._notice: str | None = None
        self._mirrors_headset = True
        self._operator_commands = OperatorCommands(workbench, self.toggle_vr)
        self.view = SceneView(workbench)
        self.toolbar = Toolbar(workbench, self.report)
        self.hardware = HardwareControls(workbench)
        self.sidebar = Sidebar(workbench)
        self.coach_bar = CoachBar()
        self.halt = HaltBanner(workbench.resume)
        self.question = QuestionBanner()
        self.loading = LoadingBanner()
        self.vr_banner = MessageBanner("What is wrong with VR")
        self.file_notes = MessageBanner("Warnings about the scene and the rig")
        self.recordings = RecordingControls(self, workbench, self.view, self.report)
        self.study = StudyEntry(self)
        self.commands = CommandRegistry(self.report)
        self.menus = Menus(self.commands)
        self._lay_out()
        parts = self.view, self.sidebar, self.toolbar, self.coach_bar
        self.access = AccessMenu(self, workbench, parts, self.report)
        self._keys = KeyRouter(self, workbench, self.view.swap_views)
        self.commands.add(
            self._operator_commands.current,
            self.hardware.commands,
            self.recordings.commands,
            self.toolbar.commands,
            self._window_commands,
            self.access.commands,
        )
        self.access.presenter.menu = self.commands.board_items
        self.menus.refresh()
        self.toolbar.add_buttons(self.menus.buttons.values())
        self._timer: QTimer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MS)
        self.setWindowTitle("Tandem")
        self.resize(1280, 720)
        self.view.setFocus()

    def report(self, error: TandemError) -> None:
        """Tell the operator that something they asked for did not work."""
        print(f"tandem: {error}", file=sys.stderr)
        show_error(self, str(error))

    def toggle_vr(self) -> None:
        """Enter or leave VR."""
        self.vr_banner.hide()
        if self.workbench.vr is not None:
            self.workbench.leave_vr()
        elif link := self.workbench.enter_vr(self._operator_commands.headset_menu):
            self.view.render_thread.serve(link.headset)

    def edit_controls(self) -> None:
        """Open the remapping dialog, or bring it to the front."""
        if self.workbench.hub.scheme_input is not None:
            self.access.open_wizard()
        elif dialog := self.findChild(ControlsDialog):
            dialog.activateWindow()
        else:
            show_dialog(ControlsDialog(self, self.workbench, self.report))

    def edit_voice(self) -> None:
        """Open the voice's settings, or bring them to the front."""
        if dialog := self.findChild(VoiceDialog):
            dialog.activateWindow()
        else:
            show_dialog(VoiceDialog(self.workbench.voice, self))

    def changeEvent(self, event: QEvent | None) -> None:
        if event is not None and event.type() == QEvent.Type.ActivationChange and not self.isActiveWindow():
            self._let_go()
            if self.workbench.started and self._timer.isActive():
                self.workbench.hub.focus_lost()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self._keys.close()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.hide()
        self.workbench.close()
        self.recordings.launcher.close()
        self.view.render_thread.close()
        self.closed.emit()

    def _tick(self) -> None:
        self.workbench.hub.heartbeat()
        if QApplication.activePopupWidget() is not None:
            self._let_go(but_signals=True)
        try:
            self._take_loaded_session()
            self._follow_vr()
            self.access.tick()
            if (client := self.workbench.client) is not None:
                self._follow(client)
        except TandemError as error:
            self.failed.emit(error)
            self.close()
            return
        if time.perf_counter() >= self._panels_due:
            self._panels_due = time.perf_counter() + _PANEL_PERIOD
            self._refresh_panels()

    def _take_loaded_session(self) -> None:
        try:
            loaded = self.workbench.poll()
        except TandemError as error:
            if self.workbench.client is None:
                raise
            self.report(error)
            return
        if loaded and (client := self.workbench.client) is not None:
            self._arm = self.workbench.hub.active_arm
            self.view.viewpoint = Viewpoint(client.rig)
            names = (shortened(name, 60) for name in (client.scene.name, client.rig.name))
            # Qt treats "[*]" in a title as a placeholder, unless it is doubled.
            self.setWindowTitle(" · ".join([*names, "Tandem"]).replace("[*]", "[*][*]"))
            self.file_notes.hide()
            if notes := self.workbench.notes:
                self.file_notes.show_message("Check this file", ". ".join(notes))

    def _follow_vr(self) -> None:
        link = self.workbench.vr
        while link is not None and not link.headset.requests.empty():
            self.commands.run_entry(link.headset.requests.get())
        try:
            self.workbench.poll_vr()
        except TandemError as error:
            title = "VR ended" if link is not None and link.headset.name else "VR did not start"
            hint = ', or start with "./run --vr"' if isinstance(error, MissingExtraError) else ""
            print(f"tandem: {error}{hint}", file=sys.stderr)
            self.vr_banner.show_message(title, f"{error}{hint}")
        if self.view.viewpoint is not None:
            mirrored = link is not None and self._mirrors_headset
            self.view.viewpoint.world_from_head = link.headset.world_from_head if link and mirrored else None

    def _follow(self, client: Client) -> None:
        snapshot = client.snapshot
        self._arm = (
            readout.driven_arm(snapshot, self._arm) if client.status.demo else self.workbench.hub.active_arm
        )
        if (link := self.workbench.vr) and not client.status.demo and link.headset.cockpit.rig is client.rig:
            self._arm = link.headset.cockpit.arm
        self.workbench.voice.follow(snapshot.cues.question)
        self.question.show_question(snapshot.cues.question)
        self.view.follow(client.rig, snapshot, self._arm)
        if not self.workbench.started and self.view.frame and self.view.frame.request.rig is client.rig:
            # The first paint loads fonts, which must not count against the keyboard's time limit.
            self._refresh_panels()
            self.repaint()
            self.workbench.start()
            self.usable.emit()

    def _refresh_panels(self) -> None:
        self.toolbar.refresh()
        self.hardware.refresh()
        self.view.swap_key = self._keys.swap_key
        self.menus.refresh()
        self.recordings.refresh()
        self.loading.show_progress(
            self.workbench.progress or (None if self.view.frame else "Drawing the scene")
        )
        if (client := self.workbench.client) is None:
            return
        snapshot, hints = client.snapshot, (self.workbench.vr or self.workbench.hub).hints()
        # Remembered, so that the choice of pointer does not come and go with the ray.
        self._pointing_engine = snapshot.engine if is_pointing(snapshot) else self._pointing_engine
        pointing, by_mouse = snapshot.engine == self._pointing_engine, self.workbench.hub.mouse_points
        self.view.aiming = pointing and by_mouse and not client.status.demo and self.workbench.vr is None
        self.sidebar.show_state(
            snapshot, self._arm, hints, client.status.demo, pointing, self.view.gripper_labels.status
        )
        self.halt.show_reason(None if snapshot.guard.remedy else snapshot.guard.halt)
        status = self._status.update(snapshot, self._arm, controls_of(hints))
        self.view.show_notices(live_alerts(self.workbench, client, status), "stop", "question")
        if (notice := snapshot.cues.notice) and notice != self._notice:
            self._notice = notice
            print(f"tandem: {notice}", file=sys.stderr)
        link = self.workbench.vr
        self.coach_bar.show_line(*coach_line(status, client.status.demo, link.status() if link else None))

    def _let_go(self, but_signals: bool = False) -> None:
        self._keys.release_all(but_signals)
        self.view.release_mouse()

    def _lay_out(self) -> None:
        cards = QVBoxLayout(self.view)
        cards.setContentsMargins(10, 14, 10, 10)
        cards.addWidget(self.hardware.banner, 0, Qt.AlignmentFlag.AlignHCenter)
        for card in (
            self.halt,
            self.question,
            self.loading,
            self.vr_banner,
            self.file_notes,
            self.recordings.banner,
        ):
            cards.addWidget(card, 0, Qt.AlignmentFlag.AlignHCenter)
        cards.addStretch(1)
        self.setCentralWidget(centre := QWidget())
        grid = QGridLayout(centre)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for row, part in enumerate((self.toolbar, self.hardware.bar, self.view, self.coach_bar)):
            grid.addWidget(part, row, 0)
        grid.addWidget(self.sidebar, 0, 1, 4, 1)
        grid.setRowStretch(2, 1)
        self.setMenuBar(self.menus)

    def _window_commands(self) -> Iterator[MenuCommand]:
        bench, view, drawing = self.workbench, self.view, self.view.render_thread
        yield MenuCommand("open_scene", "Open scene…", self.toolbar.scene.open_file, "File")
        yield MenuCommand("open_rig", "Open rig…", self.toolbar.rig.open_file, "File")
        yield MenuCommand("study", "Run a study…", self.study.ask, "File", leaves_board=True)
        yield MenuCommand("quit", "Quit", self.close, "File", confirm="quit")
        by_mouse = bench.hub.mouse_points
        yield MenuCommand(
            "mouse", "Point with the mouse", self._toggle_pointer, "Setup", ("F7",), checked=by_mouse
        )
        yield MenuCommand("objects", "Objects…", lambda: edit_objects(self, bench), "Setup")
        yield MenuCommand("controls", "Controls…", self.edit_controls, "Setup", ("F1",))
        yield MenuCommand("voice", "Voice…", self.edit_voice, "Setup")
        yield MenuCommand("swap_views", "Swap views", view.swap_views, "View", shown_key=view.swap_key)
        yield MenuCommand("reset_view", "Reset the view", view.reset_view, "View", ("F3",))
        smooth, mirror = bool(drawing.smooth_edges), "In VR, show the operator's view"
        yield MenuCommand("smooth", "Smooth edges", drawing.toggle_smooth_edges, "View", checked=smooth)
        yield MenuCommand(
            "mirror", mirror, self._toggle_mirror, "View", ("F6",), checked=self._mirrors_headset
        )
        yield MenuCommand("full_screen", "Full screen", self.toggle_full_screen, "View", ("F11",))

    def _toggle_mirror(self) -> None:
        self._mirrors_headset = not self._mirrors_headset

    def _toggle_pointer(self) -> None:
        self.workbench.point_with_mouse(not self.workbench.hub.mouse_points)


def run_application(setup: Config, screenshot: Path | None = None, duration: float | None = None) -> int:
    """Open the live window, and run it until it closes. If a study was chosen in it, then run that.

    Args:
        setup: The scene, rig, engine and input to start with.
        screenshot: Where to save a picture of the window just before it closes.
        duration: The seconds from becoming usable until it closes; None for no limit.

    Returns:
        The exit status.

    Raises:
        TandemError: There is no display, or the scene or rig cannot be loaded.
    """
    duration = checked_duration(screenshot, duration)
    # The session starts loading here, while the display is being checked.
    with closing(Workbench(setup)) as workbench:
        _application = start_qt()
        window = MainWindow(workbench)
        status = run_window(window, window.toggle_vr if setup.vr else None, screenshot, duration)
    if window.study.chosen is None:
        return status
    from app.ui.study.experimenter_window import run_study  # most starts never need the panel

    return run_study(*window.study.chosen)
