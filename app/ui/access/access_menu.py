"""The main window's Access menu: the wizard, profiles, the tutorial, the look, and the camera without a mouse."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QAbstractButton, QWidget

from app.access.profile import RANGES, Profile, saved_profiles
from app.access.tutorial import LESSONS, Lesson, Tutorial
from app.ui import theme
from app.ui.access import widget_menus
from app.ui.access.presenter import AccessPresenter
from app.ui.access.wizard import SetupWizard
from app.ui.banners import CoachBar
from app.ui.command_registry import MenuCommand
from app.ui.scene_view import SceneView
from app.ui.sidebar import Sidebar
from app.ui.toolbar import Toolbar
from app.ui.widgets import show_dialog
from app.ui.workbench import Workbench
from robot.errors import TandemError

_TEXT_STEP = 25
_LOW = 440
"""In a window of fewer pixels than this, the scene needs the toolbar's height."""

_TEACHING_ENGINE = "hindsight"
_LAST_LESSON_TIME = 8.0
_CAMERA = {
    "Orbit left": (0.1, 0.0, 0.0), "Orbit right": (-0.1, 0.0, 0.0),
    "Look from higher": (0.0, -0.06, 0.0), "Look from lower": (0.0, 0.06, 0.0),
    "Zoom in": (0.0, 0.0, 2.0), "Zoom out": (0.0, 0.0, -2.0),
}  # fmt: skip


class AccessMenu:
    """The Access menu and its tutorial. Register `commands`, and call `tick` on every tick.

    Args:
        window: The main window, and parent of the wizard.
        workbench: Gives the inputs and the robot.
        parts: The window's scene view, sidebar, toolbar and bar of advice.
        report: Shows an error to the user.

    Attributes:
        presenter: Keeps the board and announcements up to date.
        tutorial: The tutorial, while it runs.
    """

    def __init__(
        self,
        window: QWidget,
        workbench: Workbench,
        parts: tuple[SceneView, Sidebar, Toolbar, CoachBar],
        report: Callable[[TandemError], None],
    ) -> None:
        self._window, self._workbench, self._report = window, workbench, report
        self._view, sidebar, self._toolbar, self._coach_bar = parts
        self.presenter = AccessPresenter(window, workbench, self._view, sidebar)
        self.tutorial: Tutorial | None = None
        self._said, self._taught_at = "", 0.0
        self._list_profiles()

    def commands(self) -> Iterator[MenuCommand]:
        """Yield the Access menu, and the commands that move the camera without a mouse."""
        teaching, contrast = self.tutorial is not None, self.presenter.profile.options.high_contrast
        yield MenuCommand("wizard", "Set-up wizard…", self.open_wizard, "Access", ("F12",))
        yield MenuCommand("tutorial", "Tutorial", self.toggle_tutorial, "Access", checked=teaching)
        yield MenuCommand("skip_lesson", "Skip this lesson", self._skip_lesson, "Access", visible=teaching)
        for text, step in (("Larger text", _TEXT_STEP), ("Smaller text", -_TEXT_STEP)):
            yield MenuCommand(text, text, partial(self._resize_text, step), "Access", repeats=True)
        yield MenuCommand("contrast", "High contrast", self._toggle_contrast, "Access", checked=contrast)
        for profile in self._profiles:
            name, use = profile.name, partial(self.use, profile)
            yield MenuCommand(
                f"profile {name}", name, use, "Access/Profile", confirm=f"use the controls of {name}"
            )
        for text, move in _CAMERA.items():
            yield MenuCommand(text, text, partial(self._move_camera, *move), "View", repeats=True)
        yield MenuCommand("close_messages", "Close the messages", self._close_messages, "View")

    def tick(self) -> None:
        """Follow the scheme and the tutorial."""
        self.presenter.tick()
        # With large text, or in a very small window, its pickers would be cut off. The menus have all that it has.
        roomy = self._view.width() >= self._toolbar.least_width(folded=True) and self._window.height() >= _LOW
        self._toolbar.setVisible(theme.scale() == 1 and roomy)
        lesson = self._lesson()
        self._coach_bar.lesson = lesson and (f"Tutorial {lesson.number} of {LESSONS}", lesson.text)
        if lesson and (text := self._coach_bar.line.full_text) != self._said:
            self._said = text
            self.presenter.instruct(text)

    def open_wizard(self) -> None:
        """Open the wizard, or bring it to the front."""
        if dialog := self._window.findChild(SetupWizard):
            dialog.activateWindow()
        else:
            show_dialog(wizard := SetupWizard(self._window, self._workbench, self.presenter))
            wizard.accepted.connect(lambda: self._saved(wizard.wants_tutorial))

    def toggle_tutorial(self) -> None:
        """Start or end the tutorial. It needs an engine with a ghost to teach assistance with."""
        self.tutorial, client = None if self.tutorial else Tutorial(), self._workbench.client
        if self.tutorial and client is not None:
            self._workbench.set_demo(False)
            if client.snapshot.engine == "manual":
                self._workbench.choose_engine(_TEACHING_ENGINE)

    def use(self, profile: Profile) -> None:
        """Take up a saved profile, with its device and engine."""
        try:
            self._workbench.choose_input(profile.input)
            if profile.assist:
                self._workbench.choose_engine(profile.assist)
        except TandemError as error:
            self._report(error)
        self.presenter.use(profile)

    def _lesson(self) -> Lesson | None:
        hub, frame = self._workbench.hub, self._view.frame
        if self.tutorial is None or frame is None:
            return None
        if not self.tutorial.finished:
            self._taught_at = time.perf_counter()
        elif time.perf_counter() > self._taught_at + _LAST_LESSON_TIME:
            self.tutorial = None
            return None
        scheme = hub.scheme_input.scheme if hub.scheme_input else None
        return self.tutorial.follow(frame.request.snapshot, frame.request.active_arm, hub.hints(), scheme)

    def _skip_lesson(self) -> None:
        if self.tutorial is not None:
            self.tutorial.skip()

    def _saved(self, teach: bool) -> None:
        self.use(self.presenter.profile)
        self._list_profiles()
        if teach and self.tutorial is None:
            self.toggle_tutorial()

    def _list_profiles(self) -> None:
        self._profiles = sorted(saved_profiles(), key=lambda each: each.name.casefold())

    def _change(self, **options: Any) -> None:
        profile = self.presenter.profile
        self.presenter.use(replace(profile, options=replace(profile.options, **options)))

    def _resize_text(self, step: int) -> None:
        low, high = RANGES["text_size"]
        self._change(text_size=min(max(self.presenter.profile.options.text_size + step, low), high))

    def _toggle_contrast(self) -> None:
        self._change(high_contrast=not self.presenter.profile.options.high_contrast)

    def _move_camera(self, right: float, up: float, zoom: float) -> None:
        if (viewpoint := self._view.viewpoint) is not None:
            viewpoint.orbit = viewpoint.orbit.orbited(right, up).zoomed(zoom)

    def _close_messages(self) -> None:
        for widget in widget_menus.controls_in(self._view):
            if isinstance(widget, QAbstractButton) and widget.text() == "Close":
                widget.click()
