"""Large text, contrast, names and reach, in the real window."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QRect, Qt, QTimer
from PyQt6.QtGui import QColor, QCursor
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from app.access.profile import AccessOptions, Profile, save_profile
from app.access.schemes import SCHEMES
from app.ui import theme
from app.ui.access import widget_menus
from app.ui.access.wizard import SetupWizard
from app.ui.widgets import TextLine
from tests.app.access.user import open_scheme
from vr.render import palette

SCREEN = (1366, 768)
# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
DICHROMATS = {
    "protan": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deutan": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritan": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


@pytest.fixture(autouse=True)
def usual_look():
    yield
    theme.set_look(100, False)


def linear(color):
    rgb = np.array(QColor(color).getRgbF()[:3] if isinstance(color, str) else color)
    return np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def lab(rgb):
    x, y, z = np.cbrt(np.maximum(XYZ @ np.clip(rgb, 0, 1) / XYZ.sum(axis=1), 0.008856))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("kind", DICHROMATS)
def test_the_colours_that_mean_something_stay_apart(kind):
    scene = [
        palette.arm_color("left"),
        palette.arm_color("right"),
        palette.GHOST,
        palette.QUESTION,
        palette.RESTRAINT,
    ]
    for colors in (scene, theme.LEVELS.values()):
        for pair in itertools.combinations(colors, 2):
            one, other = (lab(np.array(DICHROMATS[kind]) @ linear(color)) for color in pair)
            assert np.linalg.norm(one - other) > 15, pair


@pytest.mark.parametrize(("high", "least"), [(False, 4.5), (True, 7.0)])
def test_text_has_the_contrast_that_wcag_asks_for(high, least, qapp):
    theme.set_look(100, high)
    inks = (theme.TEXT, theme.MUTED, theme.MARK, *theme.LEVELS.values())
    pairs = [
        *itertools.product(inks, (theme.PANEL, theme.RAISED)),
        (theme.MARK, theme.INK),
        (theme.ACCENT, theme.INK),
    ]
    for light, dark in pairs:
        assert (XYZ[1] @ linear(light) + 0.05) / (XYZ[1] @ linear(dark) + 0.05) >= least, (light, dark)


def cut_off(root):
    """Return what is elided, is smaller than it needs or lies outside its window. What scrolls may lie below."""
    found = []
    for widget in root.findChildren(QWidget):
        if not widget.isVisible() or widget.window() is not root:
            continue
        box = QRect(widget.mapTo(root, QPoint()), widget.size())
        scrolls = any(area.isAncestorOf(widget) for area in root.findChildren(QScrollArea))
        wraps = isinstance(widget, QLabel) and widget.wordWrap()
        if (
            (isinstance(widget, TextLine) and widget.text() != " ".join(widget.full_text.split()))
            or (wraps and widget.heightForWidth(widget.width()) > widget.height())
            or (
                isinstance(widget, QLabel | QAbstractButton)
                and not wraps
                and widget.sizeHint().width() > widget.width() + 2
            )
            or not (scrolls or root.rect().contains(box))
            or getattr(widget, "elided", None)
        ):
            found.append(
                (type(widget).__name__, widget.text() if hasattr(widget, "text") else widget.accessibleName())
            )
    return found + [("too large", root.size())] * (root.width() > SCREEN[0] or root.height() > SCREEN[1])


def test_nothing_is_cut_off_or_unnamed_on_a_small_screen_or_with_large_text(open_window, tmp_path):
    user = open_scheme(open_window, tmp_path, "switch")
    window, presenter, faults = user.window, user.window.access.presenter, []
    window.resize(*SCREEN)

    def check(name, root=window):
        user.wait(0.15)
        picture = root.grab()
        if folder := os.environ.get("TANDEM_SCREENSHOTS"):
            picture.save(f"{folder}/{theme.px(100)}-{name}.png")
        faults.extend((theme.px(100), name, each) for each in cut_off(root))
        faults.extend(
            (name, "unnamed", each)
            for each in widget_menus.controls_in(root)
            if not widget_menus.name_of(each)
        )

    for size in (100, 200):
        options = replace(presenter.profile.options, text_size=size, high_contrast=size > 100)
        presenter.use(replace(presenter.profile, options=options))
        for device in ("keyboard", *SCHEMES):
            user.user.bench.choose_input(device)
            check(device)
        user.user.bench.stop()
        user.user.wait(window.halt.isVisible)
        check("stopped")
        window.access.open_wizard()
        wizard = window.findChild(SetupWizard)
        wizard.device.setCurrentIndex(wizard.device.findData("one-handed"))
        for page in range(5):
            check(f"wizard-{page}", wizard)
            assert all(
                each.focusPolicy() != Qt.FocusPolicy.NoFocus for each in widget_menus.controls_in(wizard)
            )
            if page < 4:
                wizard._next.click()
        check("wizard-on-the-board")
        wizard.reject()
        window.edit_voice()
        check("voice", dialog := [each for each in window.findChildren(QDialog) if each.isVisible()][-1])
        dialog.close()
        user.user.resume()
    assert not faults, "\n".join(map(str, faults))


def test_one_switch_changes_the_engine_stops_and_resumes(open_window, tmp_path):
    user = open_scheme(open_window, tmp_path, "switch", None, "access.long_press=1.5", assist="manual")
    user.achieve(
        lambda: user.user.bench.setup.assist == "hindsight",
        lambda: user.choose("Menu", "Assistance", "hindsight"),
    )
    user.hands.signals = {"switch": 1.0}
    user.wait(15.0, until=lambda: "Stop was pressed" in user.window.view.caption)
    user.hands.signals = {}
    assert user.user.snapshot.guard.halt == "Stop was pressed"
    user.achieve(
        lambda: user.page.name == "driving" and user.user.snapshot.guard.halt is None, lambda: user.wait(0.1)
    )


def test_holding_a_key_switch_stops_while_a_picker_is_open(open_window, tmp_path):
    user = open_scheme(open_window, tmp_path, "switch", None, "access.long_press=1.5", assist="manual")
    user.window.toolbar.engine.showPopup()
    user.hands.signals = {"switch": 1.0}
    user.wait(6.0, until=lambda: user.user.snapshot.guard.halt is not None)
    user.window.toolbar.engine.hidePopup()
    assert user.user.snapshot.guard.halt == "Stop was pressed"


def test_a_playback_takes_the_contrast_of_its_opener_or_of_the_usual_profile(qapp, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path)
    save_profile(Profile("Me", at_start=True, options=AccessOptions(high_contrast=True)))
    for handed_down, high in (("1", True), ("0", False), ("", True)):
        monkeypatch.setenv("TANDEM_HIGH_CONTRAST", handed_down)
        theme.adopt_contrast()
        assert theme.high_contrast() == high and os.environ["TANDEM_HIGH_CONTRAST"] == f"{high:d}"


def test_no_dialog_or_setting_leaves_the_person_without_the_board(open_window, tmp_path, monkeypatch):
    """One window for all of it, and keys chosen without waiting for a scan, to keep this quick."""
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path)
    for name in ("wizard._SETTLED_MS", "wizard._REVERT_AFTER_MS"):
        monkeypatch.setattr(f"app.ui.access.{name}", 1)
    save_profile(Profile("Other"))
    person = open_scheme(open_window, tmp_path, "switch")
    user, window, presenter = person.user, person.window, person.window.access.presenter

    def request(page, key):
        with user.bench.hub.scheme_input.controller() as controller:
            controller.requests.append((page, key))

    def choose(*texts):
        for text in texts:
            user.wait(presenter.menu_stack.page)
            for _ in range(9):
                page = presenter.menu_stack.page()
                if keys := [key for key in page.keys if key.text.startswith(text)]:
                    break
                presenter.menu_stack.menus[-1].screen += 1
            before = presenter.choices
            request(page.name, keys[0].name)
            user.wait(lambda before=before: presenter.choices > before and not presenter.choosing)

    # A move that is latched while the demo steers must not be waiting when that ends.
    with monkeypatch.context() as patch:
        patch.setattr(type(user.bench.client.status), "demo", True)
        with user.bench.hub.scheme_input.controller() as controller:
            controller._motion.latch("up")
        presenter.tick()
        assert not controller.moving

    # What leads away from the board asks first.
    for path in (("File", "Run a study"), ("Access", "Profile", "Other"), ("Robot", "Enter VR")):
        presenter.menu_stack.menus = []
        request("driving", "menu")
        choose(*path)
        assert presenter.menu_stack.page().keys[0].text == "No"

    # Qt's file dialog answers a wrong name with a modal box, and waits in it.
    window.recordings.ask_for_file()
    files, seen = window.findChild(QFileDialog), []
    files.findChild(QLineEdit).setText("absent.mcap")

    def in_the_box():
        if box := QApplication.activeModalWidget():
            QCursor.setPos(window.sidebar.stop.mapToGlobal(QPoint(9, 9)))
            seen.append((person.page.text("0"), presenter._pointer().area))
            if seen[-1] == ("OK", "stop") or len(seen) > 100:
                box.close()

    (watch := QTimer()).timeout.connect(in_the_box)
    watch.start(30)
    user.wait(lambda: presenter._dialog is files)
    files.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Open).setEnabled(True)
    assert "File name: absent.mcap" in [entry.text for entry in presenter.menu_stack.menus[-1].entries()]
    choose("Open")
    watch.stop()
    assert seen[-1] == ("OK", "stop")
    files.reject()

    # A presenter's space bar types a space, and a setting that nothing can be chosen with is taken back.
    window.access.open_wizard()
    wizard = window.findChild(SetupWizard)
    user.wait(lambda: wizard.name.hasFocus() and person.page.title == "Set-up wizard")
    presenter.tick()
    user.bot.keyClicks(wizard.name, "l B")
    assert wizard.name.text() == "Mel B"
    choose("Next", "Next", "Next", "Shortest press", "Much more")
    user.wait(lambda: "taken back" in wizard.message.text())
    assert presenter.profile.options.least_press == wizard.draft.options.least_press == 0
    choose("Done", "Cancel", "No", "Previous", "Previous")

    # Stop cannot be heard while its signal is being chosen. Afterwards Enter must not mean Cancel.
    user.wait(lambda: user.bench.resume() or user.snapshot.guard.halt is None)
    wizard.measure.setFocus()
    choose("Measure")
    user.wait(lambda: user.snapshot.guard.halt)
    wizard._measurement.over = True
    user.wait(lambda: wizard.focusWidget().text() == "Next")


def test_a_pointer_that_has_just_left_the_board_is_not_taken_to_be_on_it(open_window, tmp_path):
    person = open_scheme(open_window, tmp_path, "gaze")
    window, presenter = person.window, person.window.access.presenter
    QCursor.setPos(person.board.mapToGlobal(person.board.rect().center()))
    person.user.wait(person.board.underMouse)
    assert presenter._pointer().area == "board"
    QCursor.setPos(window.view.mapToGlobal(window.view.rect().center()))  # Qt has yet to hear of it
    assert presenter._pointer().area == "elsewhere"
