"""The set-up wizard, which makes a person's profile. Its widgets are ordinary ones, so the board can work them."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QProgressBar,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

import assist
from app.access.calibration import SignalCalibration
from app.access.profile import MAX_NAME, Profile, overwrite_warning, save_profile
from app.access.schemes import CONTROLS, SCHEMES, input_names, input_title
from app.ui import theme
from app.ui.access.option_fields import FEEL, LOOK, TIMING, applies, combo, field_for, show_value
from app.ui.access.presenter import AccessPresenter
from app.ui.access.widget_menus import ASKS
from app.ui.widgets import button, label
from app.ui.workbench import Workbench
from robot.errors import TandemError

RISKY = ("dead_zone", "tremor_filter", "debounce", "least_press", "long_press", "scan_time", "dwell_time")
"""The options that can put choosing beyond a person."""


_REVERT_AFTER_MS = 60_000

_TITLES = ("Who, and with what?", "Your controls", "How it moves", "Timing", "Look and sound")
_WHO, _CONTROLS, _LAST = 0, 1, len(_TITLES) - 1
_TICK_MS = 10
_SETTLED_MS = 2500
"""A changed setting starts the scheme afresh, so it waits until the person has stopped changing it."""


class RevertTimer:
    """Takes back a setting that was changed on the board, if nothing is then chosen with it for a minute.

    A setting can make choosing impossible, and the person may have nobody at hand to undo it.

    Args:
        parent: Owns the timer.
        presenter: Applies the settings, and counts the choices made on the board.
        take_back: Called with the profile and the input's name from before the change.
    """

    def __init__(
        self, parent: QObject, presenter: AccessPresenter, take_back: Callable[[Profile, str], None]
    ) -> None:
        self._presenter, self._take_back = presenter, take_back
        self._usable: tuple[Profile, str] | None = None
        self._choices = 0
        self._timer = QTimer(parent)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._expire)

    def before_change(self, device: str) -> None:
        """Remember what works now, if it is the board that is making a change."""
        self._timer.stop()
        self._usable = (self._presenter.profile, device) if self._presenter.choosing else None

    def use(self, profile: Profile) -> None:
        """Put settings into use, and wait for a choice to be made with them."""
        presenter, before = self._presenter, self._presenter.profile
        if presenter.choices != self._choices and self._timer.isActive():
            self._usable = None  # the last change has proved usable
        presenter.use(profile)
        if self._usable is not None and presenter.profile != before:
            self._choices = presenter.choices
            self._timer.start(_REVERT_AFTER_MS)

    def end(self) -> None:
        """Take nothing back."""
        self._timer.stop()

    def _expire(self) -> None:
        usable, self._usable = self._usable, None
        if usable is not None and self._presenter.choices == self._choices:
            self._take_back(*usable)


class SetupWizard(QDialog):
    """The dialog that edits and saves a profile. Changes can be tried as they are made, and Cancel takes them all back.

    Args:
        parent: The main window.
        workbench: Gives the inputs, and stops the arms before a calibration.
        presenter: Has the profile to start from, and applies the changes.

    Attributes:
        draft: The profile as edited so far.
    """

    def __init__(self, parent: QWidget, workbench: Workbench, presenter: AccessPresenter) -> None:
        super().__init__(parent)
        self._workbench, self._presenter = workbench, presenter
        self._before = presenter.profile, workbench.hub.device
        self._input_before = workbench.hub.device
        self.draft = replace(presenter.profile, name=presenter.profile.name or "Me")
        self._drafts: dict[str, Profile] = {}
        self._revert_timer = RevertTimer(self, presenter, self._take_back)
        self._choose_input(workbench.hub.device)
        self._measurement: SignalCalibration | None = None
        self._warned = ""
        self.setWindowTitle("Set-up wizard")
        self._heading, self.message, self._summary = label("", "title"), label(""), label("")
        self._progress = QProgressBar()
        self._progress.setAccessibleName("Time left for this step")
        self._progress.setTextVisible(False)
        self._fields = {
            key: field_for(key, partial(self._set_option, key)) for key in (*FEEL, *TIMING, *LOOK)
        }
        self.name = QLineEdit(self.draft.name)
        self.name.setAccessibleName("Name")
        self.name.setMaxLength(MAX_NAME)
        self.device = combo("Device", {name: input_title(name) for name in input_names()}, self._choose_input)
        engines = {"": "As usual", **{name: name for name in assist.engine_names()}}
        self._engine = combo("Assistance", engines, lambda name: self._set(assist=name))
        self._at_start, self._teach = QCheckBox("Use at every start"), QCheckBox("Go on to the tutorial")
        self._at_start.setChecked(self.draft.at_start)
        self._teach.setChecked(not presenter.profile.name)
        self.measure = button(
            "Measure", "Choose the controls by pressing them, and measure them", self._measure
        )
        self._back = button("Previous", "Previous page", partial(self._turn, -1))
        self._next = button("Next", "Next page", partial(self._turn, 1))
        self._lay_out()
        self._timer, self._settled = QTimer(self), QTimer(self)
        self._timer.timeout.connect(self._watch)
        self._settled.setSingleShot(True)
        self._settled.timeout.connect(self._try_out)
        self.finished.connect(self._finish)
        self._refresh()

    @property
    def wants_tutorial(self) -> bool:
        """Whether the tutorial is to follow."""
        return self._teach.isChecked()

    def _set(self, **changes: Any) -> None:
        self.draft = replace(self.draft, **changes)

    def _choose_input(self, name: str) -> None:
        if name != self.draft.input:
            self._drafts[self.draft.input] = self.draft
            own = self._drafts.get(name, Profile())
            self._set(input=name, controls=own.controls, reaches=own.reaches)

    def _set_option(self, key: str, value: Any) -> None:
        if key in RISKY:
            self._revert_timer.before_change(self._workbench.hub.device)
        try:
            self._set(options=replace(self.draft.options, **{key: value}))
        except TandemError as error:
            self._refresh()
            self.message.setText(str(error).replace("_", " "))
        theme.set_look(self.draft.options.text_size, self.draft.options.high_contrast)
        self._settled.start(_SETTLED_MS)

    def _try_out(self) -> None:
        """The controls of a device that is not in use yet must not replace those that are working the wizard."""
        self._settled.stop()
        same = self.draft.input == self._workbench.hub.device
        self._revert_timer.use(
            self.draft if same else replace(self._presenter.profile, options=self.draft.options)
        )

    def _take_back(self, profile: Profile, device: str) -> None:
        own = profile if profile.input == device else Profile()
        self._set(input=device, options=profile.options, controls=own.controls, reaches=own.reaches)
        self._workbench.hub.select(device)
        self._try_out()
        self._refresh()
        self.message.setText("Nothing was chosen for a minute, so the last change has been taken back.")
        self._presenter.instruct(self.message.text())

    def _turn(self, step: int) -> None:
        page = self._pages.currentIndex()
        if page == _LAST and step > 0:
            self._save()
            return
        self._try_out()
        self._pages.setCurrentIndex(
            page + step if self.draft.input in SCHEMES else _LAST if step > 0 else _WHO
        )
        self._refresh()

    def _save(self) -> None:
        self._set(name=self.name.text().strip(), at_start=self._at_start.isChecked())
        warning = overwrite_warning(self.draft, self._before[0])
        if self._presenter.choosing and self.draft.input != self._workbench.hub.device:
            warning = warning or f"Save again to use only “{input_title(self.draft.input)}” from now on."
        if warning and warning != self._warned:
            self._warned = warning
            self.message.setText(warning)
            self._presenter.instruct(warning)
            return
        try:
            save_profile(self.draft)
        except TandemError as error:
            self.message.setText(str(error))
        else:
            self._presenter.use(self.draft)
            self.accept()

    def _measure(self) -> None:
        hub = self._workbench.hub
        self._workbench.stop()  # the signal for Stop is among those that are being chosen
        self._settled.stop()
        self._revert_timer.before_change(hub.device)
        self._input_before, self._measurement = hub.device, SignalCalibration(self.draft)
        hub.select(self.draft.input)
        self._timer.start(_TICK_MS)
        self._refresh()

    def _watch(self) -> None:
        scheme_input, measurement = self._workbench.hub.scheme_input, self._measurement
        if scheme_input is None or measurement is None:
            self.reject()
            return
        measurement.update(time.perf_counter(), scheme_input.raw())
        scheme_input.measuring = not measurement.over
        self._progress.setValue(round(100 * measurement.progress))
        if measurement.over:
            self._timer.stop()
            self._measurement, self.draft = None, measurement.result or self.draft
            if measurement.result is None:
                self._workbench.hub.select(self._input_before)
            self._try_out()
            self._refresh()
            self._next.setFocus()
        if measurement.prompt != self.message.text():
            self.message.setText(measurement.prompt)
            self._presenter.instruct(measurement.prompt)

    def _finish(self) -> None:
        self._timer.stop()
        self._settled.stop()
        self._revert_timer.end()
        if (scheme_input := self._workbench.hub.scheme_input) is not None:
            scheme_input.measuring = False
        if self.result() != QDialog.DialogCode.Accepted:
            self._workbench.hub.select(self._before[1])
            self._presenter.use(self._before[0])

    def _refresh(self) -> None:
        page, scheme, busy = (
            self._pages.currentIndex(),
            SCHEMES.get(self.draft.input),
            self._measurement is not None,
        )
        controls = self.draft.controls_for(self.draft.input) if scheme else {}
        self._heading.setText(f"{page + 1} of {len(_TITLES)}: {_TITLES[page]}")
        self.message.setText("")
        for key, field in self._fields.items():
            show_value(key, field, getattr(self.draft.options, key))
            self._forms[key].setRowVisible(field, applies(key, scheme, bool(controls.get("switch"))))
        show_value("", self.device, self.draft.input)
        show_value("", self._engine, self.draft.assist)
        lines = (
            f"{scheme.signals[signal]}: {' or '.join(map(CONTROLS.label, bound)) or 'none'}"
            for signal, bound in controls.items()
            if scheme
        )
        self._summary.setText("\n".join(lines))
        self._progress.setVisible(busy)
        self._summary.setVisible(not busy)
        self._next.setText("Save" if page == _LAST else "Next")
        if page == _WHO and self.focusWidget() is self._back:
            self._next.setFocus()  # or it would fall on Cancel, under the next Enter
        self._back.setEnabled(page > _WHO and not busy)
        for each in (self._next, self.measure):
            each.setEnabled(not busy)

    def _lay_out(self) -> None:
        self._pages, self._forms = QStackedWidget(), dict[str, QFormLayout]()
        others: tuple[tuple[QWidget, ...], ...] = (
            (self.name, self.device),
            (self._summary, self.measure, self._progress),
            (),
            (),
            (self._engine, self._at_start, self._teach),
        )
        for keys, widgets in zip(((), (), FEEL, TIMING, LOOK), others, strict=True):
            form = QFormLayout(page := QWidget())
            self._forms |= dict.fromkeys(keys, form)
            for widget in (*(self._fields[key] for key in keys), *widgets):
                if isinstance(widget, QCheckBox) or widget in others[_CONTROLS]:
                    form.addRow(widget)
                else:
                    form.addRow(label(widget.accessibleName()), widget)
            self._pages.addWidget(page)
        self.message.setObjectName("title")
        self.message.setWordWrap(True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.message.setAccessibleName("What to do")
        buttons, cancel = QHBoxLayout(), button("Cancel", "Close without saving", self.reject)
        cancel.setProperty(ASKS, "close without saving")
        for each in (self._next, self._back, cancel):
            buttons.addWidget(each)
        self._next.setDefault(True)
        column = QVBoxLayout(self)
        for part in (self._heading, self.message, self._pages):
            column.addWidget(part)
        column.addStretch(1)
        column.addLayout(buttons)
        self.setMinimumWidth(theme.wide(520))
