"""Connects an accessible scheme to a window: the board, the pointer, menus and dialogs on the board, and
announcements.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PyQt6 import sip
from PyQt6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer
from PyQt6.QtGui import QCursor, QKeyEvent
from PyQt6.QtWidgets import QApplication, QDialog, QWidget

from app.access.announcer import Announcer
from app.access.board import BoardView, Page
from app.access.dwell import PointerPosition
from app.access.hub import SchemeInput
from app.access.menus import AfterChoice, BoardMenu, MenuItem, MenuStack, run_then
from app.access.profile import Profile, chosen_profile
from app.ui import theme
from app.ui.access import widget_menus
from app.ui.scene_view import SceneView
from app.ui.sidebar import Sidebar
from app.ui.widgets import keep_clear
from app.ui.workbench import Workbench
from vr.status.model import alerts_of

_CAPTION_TIME = 4.0
_MENU_PERIOD = 0.1


class TypingDetector(QObject):
    """Lets someone type in a text field although the space bar or a digit is one of the scheme's signals.

    Call `follow` on every tick.
    """

    _scheme_input: SchemeInput

    def follow(self, scheme_input: SchemeInput) -> None:
        """Watch the text field that has the keyboard, if one has."""
        self._scheme_input = scheme_input
        field: QObject | None = QApplication.focusWidget()
        if field is not None and (field.inherits("QLineEdit") or field.inherits("QAbstractSpinBox")):
            field.installEventFilter(self)
        else:
            scheme_input.end_typing()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.text().isalnum():
            self._scheme_input.typed(event.text().lower())
        return False


class AccessPresenter:
    """Keeps a window's board and announcements up to date. Call `tick` on every tick of the window's timer.

    Args:
        window: The window, whose dialogs are put on the board.
        workbench: Gives the inputs, the robot and the voice.
        view: The scene view, which shows captions and targets and gives the pointer's ray.
        sidebar: Holds the board and the Stop button.

    Attributes:
        profile: The settings in use.
        menu_stack: The menus that are open on the board.
    """

    def __init__(self, window: QWidget, workbench: Workbench, view: SceneView, sidebar: Sidebar) -> None:
        self._window, self._workbench, self._view, self._sidebar = window, workbench, view, sidebar
        self.menu: Callable[[], Sequence[MenuItem]] = tuple
        """The window's own entries in the board's menu."""

        self.card: Callable[[], QWidget | None] = lambda: None
        """A part of the window that waits for an answer, as a dialog does."""

        self.menu_stack, self._announcer = MenuStack(), Announcer()
        self.choices = 0
        """How many entries of menus and dialogs have been chosen on the board."""

        self.choosing = False
        """Whether what is being done now was chosen on the board, and not with a keyboard or mouse."""

        self._typing_detector = TypingDetector()
        self._dialog: QWidget | None = None
        self._options = workbench.setup.overrides.assignments
        self._caption_ends = self._menus_due = 0.0
        self._instructing = False
        self.use(chosen_profile(workbench.setup.overrides))

    def use(self, profile: Profile) -> None:
        """Work with a person's settings from now on."""
        self.profile = profile
        self._workbench.hub.use_profile(profile)
        theme.set_look(profile.options.text_size, profile.options.high_contrast)

    def announce(self, text: str, tone: str) -> None:
        """Show `text` as a caption and, as the profile says, play `tone` and speak it. See `Announcement`."""
        how = self.profile.options.announce
        if how == "auto" and self._workbench.hub.scheme_input is None:
            return
        if tone != "step":
            self._view.caption, self._caption_ends = text, time.perf_counter() + _CAPTION_TIME
        self._instructing &= tone == "step" and self._workbench.voice.busy
        if how != "captions" and not self._instructing:
            self._workbench.voice.say("" if how == "tones" else text, tone, urgent=tone == "stop")

    def instruct(self, text: str) -> None:
        """Speak a sentence that is on the screen already. The scan's steps wait until it has been said."""
        self._instructing = False
        self.announce(text, "step")
        self._instructing = True

    def tick(self) -> None:
        """Follow the scheme, the robot and the voice."""
        bench, now = self._workbench, time.perf_counter()
        if (overrides := bench.setup.overrides).assignments != self._options:  # a study's next condition
            self._options = overrides.assignments
            self.use(chosen_profile(overrides))
        bench.hub.use_profile(self.profile)
        if (answer := bench.voice.take_answer()) is not None:
            bench.hub.answer(*answer)
            self._view.caption, self._caption_ends = (
                f"Heard: {answer[1].replace('_', ' ')}",
                now + _CAPTION_TIME,
            )
        scheme_input = bench.hub.scheme_input
        # The system's own file dialogs cannot be put on the board.
        QCoreApplication.setAttribute(
            Qt.ApplicationAttribute.AA_DontUseNativeDialogs, scheme_input is not None
        )
        board, news = (None, []) if scheme_input is None else self._follow(scheme_input, now)
        self._sidebar.show_board(board)
        if board is None:
            self._view.targets, self._view.marked = (), None
        if now >= self._caption_ends:
            self._view.caption = bench.voice.listening_note()
        captioned = self._view.caption == self._announcer.caption != ""
        # The view's snapshot, since a study keeps some of the session's from its participant.
        if (frame := self._view.frame) is not None and (
            said := self._announcer.update(
                now,
                frame.request.snapshot,
                alerts_of(frame.request.snapshot),
                frame.request.active_arm,
                board,
                news,
            )
        ):
            self.announce(*said)
        if captioned:
            self._view.caption = self._announcer.caption

    def _follow(self, scheme_input: SchemeInput, now: float) -> tuple[BoardView, list[str]]:
        in_vr = self._workbench.vr is not None
        pointer = self._pointer() if scheme_input.scheme.points and not in_vr else None
        self._typing_detector.follow(scheme_input)
        client = self._workbench.client
        with scheme_input.controller() as controller:
            if (
                client is not None and client.status.demo and controller.moving
            ):  # or it would set off after the demo
                controller.end_motion("The demo is steering")
            if not in_vr:
                controller.set_pointer(pointer)
                controller.fixed_steering = None
            board, news, requests = controller.view(), list(controller.events), list(controller.requests)
            controller.events.clear()
            controller.requests.clear()
            targets, mark = controller.pages.targets or [], controller.pages.mark
        self._view.targets, self._view.marked = [(each.text, each.point) for each in targets], mark
        self._follow_dialogs()
        for page, key in requests:
            if key == "menu":
                self.menu_stack.menus = [BoardMenu(lambda: "Menu", lambda: self._entries(scheme_input))]
            else:
                # Outside the tick, which a choice that opens a modal dialog would hold up until it closes.
                QTimer.singleShot(0, partial(self._choose, page, key))
        if requests or now >= self._menus_due:
            self._menus_due = now + _MENU_PERIOD
            self._follow_dialogs()
            overlay = self.menu_stack.page()
            with scheme_input.controller() as controller:
                controller.pages.overlay = overlay
        status = scheme_input.status()
        if scheme_input.measuring:
            board = BoardView(Page("", "Measuring", ()), prompt="Follow the wizard.")
        elif not status.endswith("ready") and not board.running:
            board = replace(board, prompt=status)
        return board, news

    def _choose(self, page: str, key: str) -> None:
        if sip.isdeleted(self._window) or not self._window.isVisible():
            return
        self._follow_dialogs()
        self.choices, self.choosing = self.choices + 1, True
        try:
            self.menu_stack.choose(page, key)
        finally:
            self.choosing, self._menus_due = False, 0.0

    def _follow_dialogs(self) -> None:
        """The newest dialog takes the board, until it closes."""
        if self._dialog is not None and sip.isdeleted(self._dialog):
            self._dialog, self.menu_stack.menus = None, []
        dialogs = [each for each in self._window.findChildren(QDialog) if each.isVisible()]
        dialog = dialogs[-1] if dialogs else self.card()
        if dialog is not self._dialog or (dialog is not None and not self.menu_stack.menus):
            self._dialog = dialog
            self.menu_stack.menus = [] if dialog is None else [widget_menus.dialog_menu(dialog)]
        if dialogs:
            keep_clear(dialogs[-1], self._sidebar)  # its user could not move it off the board

    def _pointer(self) -> PointerPosition | None:
        """Where the pointer is comes from one reading: what Qt says is under the mouse lags behind its position."""
        point, board, stop = QCursor.pos(), self._sidebar.board, self._sidebar.stop
        modal = QApplication.activeModalWidget() is not None  # the window then hears nothing of the pointer
        if not modal and not self._window.underMouse():
            return (
                PointerPosition()
                if any(each.underMouse() for each in QApplication.topLevelWidgets())
                else None
            )
        under = (
            QApplication.widgetAt(point) if modal else self._window.childAt(self._window.mapFromGlobal(point))
        )
        if under is board:
            return PointerPosition("board", board.spot(point))
        if under is stop:
            return PointerPosition("stop")
        return PointerPosition(ray=None if modal else self._view.ray)

    def _entries(self, scheme_input: SchemeInput) -> list[MenuItem]:
        hub, client = self._workbench.hub, self._workbench.client

        def slow() -> None:
            with scheme_input.controller() as controller:
                controller.slow = not controller.slow

        def rest() -> None:
            with scheme_input.controller() as controller:
                controller.pages.resting = True

        with scheme_input.controller() as controller:
            entries = [
                MenuItem("Slow", run_then(slow, AfterChoice.CLOSE), controller.slow),
                MenuItem("Rest", run_then(rest, AfterChoice.CLOSE)),
            ]
        for arm in (name for name in (client.rig.arm_names if client else ()) if name != hub.active_arm):
            entries.append(
                MenuItem(
                    f"{arm.capitalize()} arm", run_then(partial(hub.set_active_arm, arm), AfterChoice.CLOSE)
                )
            )
        return [*entries, *self.menu()]
