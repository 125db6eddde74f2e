import re
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from app.doctor.devices import check_joysticks
from app.inputs import sdl
from robot.messages.cues import Cues


@pytest.fixture
def connect(plug, make_desk):
    def connected(name, pad, **properties):
        device, desk = plug(pad, **properties), make_desk(name)
        desk.await_status("Test device connected")
        return device, desk

    return connected


def hints(desk):
    return {hint.action: hint.control for hint in desk.hub.hints()}


def test_a_gamepad_drives_six_axes_at_once(connect):
    pad, desk = connect("gamepad", pad=True)
    assert not desk.twist().any()
    for axis in ("leftx", "lefty", "rightx", "righty"):
        pad.axis(axis, -1.0)
    pad.axis("righttrigger", 1.0)
    pad.button("leftshoulder", True)
    desk.polled()
    assert_allclose(desk.twist() * 3**0.5, [0.2, 0.2, 0.2, -0.8, 0.8, 0.8], atol=1e-3)
    assert desk.read().effort == pytest.approx(6.0, abs=1e-3) and desk.read().mode is None


def test_drift_is_no_motion_and_speed_rises_from_the_dead_zone(connect):
    pad, desk = connect("gamepad", pad=True)
    pad.axis("leftx", 0.1)
    pad.axis("lefty", -0.56)
    desk.polled()
    assert_allclose(desk.twist(), [0.1, 0, 0, 0, 0, 0], atol=1e-4)
    assert desk.read().effort == pytest.approx(0.66, abs=1e-3)


@pytest.mark.parametrize(("pad", "axis", "mode"), [(False, 3, 2), (True, "righttrigger", "rightshoulder")])
def test_three_axes_switch_between_moving_and_turning(connect, pad, axis, mode):
    stick, desk = connect("joystick", pad)
    stick.axis(axis, 1.0)
    desk.polled()
    assert_allclose(desk.twist(), [0, 0, 0.2, 0, 0, 0], atol=1e-3)
    assert desk.read().mode == "translate" and "height" in hints(desk) and "turn" not in hints(desk)
    stick.tap(mode)
    desk.polled()
    assert not desk.twist().any() and not desk.twist().any()
    for value in (0.0, 1.0):
        stick.axis(axis, value)
        desk.polled()
    assert_allclose(desk.twist(), [0, 0, 0, 0, 0, -0.8], atol=1e-3)
    assert desk.read().mode == "rotate" and "turn" in hints(desk) and "height" not in hints(desk)
    assert desk.read().effort == pytest.approx(1.0, abs=1e-3)


def test_a_small_stick_falls_back_on_its_hat_and_the_keys(connect):
    stick, desk = connect("joystick", pad=False, axes=2, buttons=2)
    assert {"height": "Hat 1 ↑ / ↓", "gripper": "Button 1", "assist": "Space"}.items() <= hints(desk).items()
    stick.hat(sdl.library().SDL_HAT_DOWN)
    desk.polled()
    desk.hub.key_down("w")
    assert_allclose(desk.twist(), [0, 0, -0.2, 0, 0, 0])
    desk.tap("escape")
    assert desk.read().stop
    desk.tap("enter")
    assert desk.read().resume


def test_a_press_between_two_polls_counts_once(connect):
    pad, desk = connect("gamepad", pad=True)
    pad.tap("a")
    desk.polled()
    assert [desk.read().arms["right"].gripper for _ in range(2)] == [1.0, None]
    pad.button("y", True)
    desk.polled()
    assert list(desk.read().arms) == list(desk.read().arms) == ["left"]


def test_plugging_unplugging_and_plugging_again(plug, make_desk):
    desk = make_desk("gamepad")
    desk.await_status("No gamepad")
    assert desk.read(1.0).fault is None and desk.read().time == desk.now
    for _ in range(2):
        pad = plug(pad=True)
        desk.await_status("connected")
        desk.read()
        pad.axis("lefty", -1.0)
        desk.polled()
        assert desk.read().fault is None and desk.twist()[0] == pytest.approx(0.2)
        pad.unplug()
        desk.await_status("No gamepad")
        assert desk.read().fault == desk.read().fault == "The gamepad was unplugged"
        assert not desk.twist().any()
    desk.hub.select("keyboard")
    assert desk.read().fault is None


def test_a_loose_plug_is_reported_even_when_it_is_back_by_the_next_tick(connect, plug):
    pad, desk = connect("gamepad", pad=True)
    pad.unplug()
    desk.await_status("No gamepad")
    plug(pad=True)
    desk.await_status("connected")
    assert [desk.read().fault for _ in range(2)] == ["The gamepad was unplugged", None]


def test_what_is_held_while_plugging_in_does_nothing(connect):
    pad, desk = connect("gamepad", pad=True, pushed={"leftx": 1.0, "a": True, "x": True})
    desk.polled()
    reading = desk.read()
    assert not reading.arms["right"].twist.any() and reading.arms["right"].gripper is None
    assert not reading.assist and desk.hub.status() == "Release Left stick →, X to start"
    pad.button("x", False)
    for value in (0.0, 1.0):
        pad.axis("leftx", value)
        desk.polled()
    assert desk.twist()[1] == pytest.approx(-0.2)


def test_switching_device_waits_for_neutral(connect):
    pad, desk = connect("gamepad", pad=True)
    pad.axis("leftx", 1.0)
    desk.hub.key_down("w")
    desk.hub.select("joystick")
    desk.await_status("connected")
    assert not desk.twist().any() and desk.read().fault is None
    desk.hub.select("keyboard")
    assert not desk.twist().any()


def test_a_stuck_driver_neither_blocks_the_loop_nor_keeps_the_arm_moving(connect):
    pad, desk = connect("gamepad", pad=True)
    pad.axis("leftx", 1.0)
    desk.polled()
    heard = desk.now
    with sdl.LOCK:
        reading = desk.read(0.2)
    assert reading.time == heard and not reading.arms["right"].twist.any()


def test_the_right_device_is_chosen_among_several(plug, make_desk):
    plug(pad=False, name="Test pedals")
    desk = make_desk("gamepad")
    desk.await_status("Test pedals is not a known gamepad")
    desk.hub.close()
    plug(pad=False, name="Test stick")
    desk = make_desk("joystick", product="test STICK")
    desk.await_status("connected")
    assert desk.hub.status() == "Test stick connected"
    desk.hub.close()
    assert "tandem-joystick" not in [thread.name for thread in threading.enumerate()]


def test_an_axis_is_captured_while_the_arm_stays_still(connect):
    throttle_at_rest = {4: -1.0}
    stick, desk = connect("joystick", pad=False, axes=5, pushed=throttle_at_rest)
    desk.hub.remapping.capture("up")
    stick.axis(1, 0.4)
    desk.polled()
    assert not desk.twist().any() and desk.hub.remapping.capturing == "up"
    stick.axis(1, 0.0)
    stick.axis(5, -1.0)
    desk.polled()
    assert desk.hub.remapping.capturing is None and not desk.twist().any()
    for value in (0.0, -1.0):
        stick.axis(5, value)
        desk.polled()
    assert_allclose(desk.twist(), [0, 0, 0.2, 0, 0, 0])


def test_a_trembling_trigger_switches_assistance_once(connect, tmp_path):
    (tmp_path / "bindings.toml").write_text('format = 1\n[gamepad]\nassist = "righttrigger"\n')
    pad, desk = connect("gamepad", pad=True)
    desk.snapshot = replace(desk.snapshot, cues=Cues(switched_on=True))
    seen = []
    for pull in (0.45, 0.35, 0.45, 0.9, 0.55, 0.9, 0.35, 0.45, 0.0, 1.0):
        pad.axis("righttrigger", pull)
        desk.polled()
        seen.append(desk.read().assist)
    assert [index for index, assist in enumerate(seen) if assist] == [3, 9]


def test_sdl_is_told_to_pump_its_own_messages_before_it_starts(monkeypatch):
    library, hints = sdl.library(), []
    library.SDL_ClearHints()
    monkeypatch.setattr(
        library, "SDL_InitSubSystem", lambda _: hints.append(library.SDL_GetHint(b"SDL_JOYSTICK_THREAD")) or 0
    )
    sdl.start()
    assert hints == [b"1"]


UNKNOWN_PAD = """
from app.inputs import sdl
from tests.app.inputs.conftest import VirtualDevice
sdl.start()
library = sdl.library()
known, library.SDL_IsGameController = library.SDL_IsGameController, lambda _: False
pad = VirtualDevice("Test device", False, 6, 8, {2: True, 4: -1.0})
library.SDL_IsGameController = known
device = sdl.SdlGamepad(sdl.InputOptions(product="Test"))
device.connect()
print(*(name for name, value in device.poll(0.0).values.items() if value > 0.9))
"""


@pytest.mark.parametrize("variable", ["SDL_GAMECONTROLLERCONFIG", "SDL_GAMECONTROLLERCONFIG_FILE"])
def test_the_manuals_mapping_makes_a_gamepad_of_an_unknown_one(plug, variable, monkeypatch, tmp_path):
    plug(pad=False, axes=6)
    (finding,) = (each for each in check_joysticks() if "Test device" in each.detail)
    root = Path(__file__).parents[3]
    line = re.search("^GUID,.*", (root / "docs/inputs.md").read_text("utf-8"), re.MULTILINE)[0]
    line = line.replace("GUID", re.search("[0-9a-f]{32}", finding.remedy)[0])
    line = line.replace("Linux", sdl.library().SDL_GetPlatform().decode())
    (tmp_path / "pads.txt").write_text(line + "\n")
    monkeypatch.setenv(variable, str(tmp_path / "pads.txt") if variable.endswith("FILE") else line)
    done = subprocess.run([sys.executable, "-c", UNKNOWN_PAD], cwd=root, capture_output=True, text=True)
    assert done.stdout.split() == ["b", "rightx-"], done.stderr
