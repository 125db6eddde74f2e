"""Real key presses under real layouts: setxkbmap changes the X server's, and xdotool presses keys by their code."""

import shutil
import subprocess

import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent

from app.inputs.keymap import KEYMAP
from app.ui import keyboard_layout
from app.ui.settings_dialogs import ControlsDialog
from tests.app.access.user import open_scheme
from tests.app.ui.test_study_panel import open_panel  # noqa: F401

# X key codes, by what a US keyboard has there.
ONE, Q, W, BRACKET, A, SHIFT, V = 10, 24, 25, 34, 38, 50, 55
KEY = Qt.Key


@pytest.fixture
def set_layout(qapp):
    if not (shutil.which("setxkbmap") and shutil.which("xdotool")):
        pytest.skip("needs setxkbmap and xdotool")
    if qapp.primaryScreen().name() != "screen":  # Xvfb's only output
        pytest.skip("would change the layout of a desktop")

    def set_layout(name):
        subprocess.run(["setxkbmap", name], check=True)

    xdotool("key", SHIFT)  # the server's first test event brings that device's own layout with it
    yield set_layout
    set_layout("us")
    KEYMAP.known = {}


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)


def held(user, *codes):
    """Return the actions that keys are bound to while they are down."""
    hub = user.bench.hub
    pressed = hub._keyboard.controls
    for code in codes:
        xdotool("keydown", code)
    user.wait(lambda: len(pressed.present) == len(codes))
    actions = {
        action for action, bound in hub.remapping.bindings["keyboard"].items() if pressed.present & set(bound)
    }
    for code in codes:
        xdotool("keyup", code)
    user.wait(lambda: not pressed.present)
    return actions


def test_keys_go_by_position_and_hints_by_the_layout(set_layout, open_window):
    set_layout("fr")
    user = open_window()
    hub, window = user.bench.hub, user.window
    for name, sideways, depth, swap in (("fr", "Q / D", "Z / S", "V"), ("ru", "Ф / В", "Ц / Ы", "М")):
        set_layout(name)
        user.wait(
            lambda shown=(sideways, depth): all(
                each in window.sidebar.hints.accessibleDescription() for each in shown
            )
        )
        assert window.menus.entries["swap_views"].text().endswith(swap)
        assert [held(user, code) for code in (A, Q, W)] == [{"left"}, {"down"}, {"away"}]
        assert held(user, SHIFT, A) == {"slow", "left"}
        in_front = window.view.viewpoint.wrist_in_front
        xdotool("key", V)
        user.wait(lambda before=in_front: window.view.viewpoint.wrist_in_front != before)

    user.bot.keyPress(window, KEY.Key_W)  # an event with no scan code
    assert list(hub._keyboard.controls.present) == ["key-w"]
    user.bot.keyRelease(window, KEY.Key_W)

    # A key that was chosen under one layout stays where it is under another, where it is a dead key.
    window.edit_controls()
    hub.remapping.capture("up")
    xdotool("key", BRACKET)
    dialog = window.findChild(ControlsDialog)
    user.wait(lambda: dialog.table.findItems("Х, Drag ↑", Qt.MatchFlag.MatchExactly, 1))
    dialog.close()
    set_layout("fr")
    user.wait(window.isActiveWindow)
    assert held(user, BRACKET) == {"up"} and '"key-["' in hub.remapping.path.read_text("utf-8")


def test_a_studys_participant_steers_by_position(set_layout, open_panel):  # noqa: F811
    set_layout("ru")
    person = open_panel()
    person.type(person.panel.id, "p1")
    person.press("Enrol")
    person.start()
    assert held(person, A) == {"left"}
    person.wait(lambda: "Ф / В" in person.window.sidebar.hints.accessibleDescription())
    assert person.window.view.swap_key == "М"


def test_a_switch_interface_that_sends_digits_works_where_they_need_shift(set_layout, open_window, tmp_path):
    set_layout("fr")
    person = open_scheme(open_window, tmp_path, "head-array")
    xdotool("keydown", ONE)
    try:
        person.user.wait(lambda: person.board.board.running == ("left",))
    finally:
        xdotool("keyup", ONE)
    xdotool("key", ONE + 3)
    person.user.wait(lambda: person.user.snapshot.guard.halt == "Stop was pressed")


@pytest.mark.parametrize(
    ("platform", "scan_code", "virtual_key"),
    [("wayland", 25, 0x7A), ("windows", 0x11, 0x5A), ("cocoa", 1, 13)],
)
def test_other_platforms_codes_give_the_position_and_a_press_teaches_its_letter(
    monkeypatch, platform, scan_code, virtual_key
):
    monkeypatch.setattr(keyboard_layout, "_platform", lambda: platform)
    monkeypatch.setattr(keyboard_layout, "read_layout", lambda: False)
    monkeypatch.setattr(KEYMAP, "known", {})
    plain = Qt.KeyboardModifier.NoModifier
    event = QKeyEvent(QEvent.Type.KeyPress, KEY.Key_Z, plain, scan_code, virtual_key, 0, "z")
    assert keyboard_layout.position_of(event) == "key-w"
    assert keyboard_layout.position_of(QKeyEvent(QEvent.Type.KeyPress, KEY.Key_Z, plain)) is None
    keyboard_layout.learn(event, "key-w", "z")
    assert KEYMAP.label("key-w") == "Z" and KEYMAP.position("z") == "key-w"


def test_on_wayland_the_x_servers_layout_is_a_first_guess_and_none_is_no_error(set_layout, monkeypatch):
    set_layout("fr")
    monkeypatch.setattr(keyboard_layout, "_platform", lambda: "wayland")
    KEYMAP.known = {}
    assert not keyboard_layout.read_layout() and KEYMAP.label("key-w") == "Z"
    KEYMAP.known = {}
    with monkeypatch.context() as patch:
        patch.delenv("DISPLAY")
        patch.setattr(keyboard_layout, "_x11_keyboard", keyboard_layout._x11_keyboard.__wrapped__)
        assert not keyboard_layout.read_layout() and KEYMAP.label("key-w") == "W"
