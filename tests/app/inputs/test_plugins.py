"""A lab's own input device: the documented example, and devices that go wrong."""

import socket
import sys
import threading
import time
from typing import ClassVar

import pytest

import tandem
from app.access.schemes import input_names, input_title
from app.inputs import device as devices
from app.inputs.bindings import load_bindings
from app.inputs.layouts import LAYOUTS
from app.study.design import simulated_as, study_inputs
from robot.errors import InputError, TandemError
from robot.messages.protocols import MAX_INPUT_AGE
from tests.plugins import install


@pytest.fixture
def registry(monkeypatch):
    """The registry, which looks for packages afresh and forgets what a test adds."""
    found = devices.INPUT_DEVICES
    found.names()
    monkeypatch.delitem(vars(found), "_entry_points")
    monkeypatch.setattr(found, "_registered", {})
    return found


def test_the_documented_device_installs_and_steers_an_arm(registry, make_desk, tmp_path, monkeypatch):
    assert "thumbstick" in install("thumbstick", tmp_path)("--help")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert "thumbstick" in study_inputs() and simulated_as("thumbstick") == "spacemouse"
    assert input_title("thumbstick") == "Lab thumbstick"
    with socket.socket(type=socket.SOCK_DGRAM) as stick:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        monkeypatch.setenv("THUMBSTICK_PORT", str(address[1]))
        desk = make_desk("thumbstick", arms=["right"])
        desk.until(lambda: stick.sendto(b"0 0 0", address) and desk.hub.connected)
        desk.until(lambda: stick.sendto(b"0 1 0", address) and desk.twist().any())
    sim = tandem.Simulator(scene="random", rig="panda", assist="manual")
    start = sim.snapshot.arms["right"].world_from_tool.position
    for _ in range(50):
        sim.step(desk.read())
    away, *others = sim.snapshot.arms["right"].world_from_tool.position - start
    assert away > 0.04 and others == pytest.approx([0, 0], abs=0.01)

    desk.polled()
    stale = desk.read(after=0.2)
    assert desk.now - stale.time > MAX_INPUT_AGE and not stale.arms["right"].twist.any()
    desk.now += 1.0
    desk.until(lambda: not desk.hub.connected)
    assert desk.read().fault == "The thumbstick went silent"


class Lever(tandem.InputDevice):
    """Does on each poll whatever the test has put in `script`."""

    layout = tandem.ControlLayout("lever", {"pull": "Pull", "pedal": "Pedal"}, {"up": ("pull",)})
    script: ClassVar[list] = []

    def connect(self):
        return "Lever"

    def poll(self, now):
        return self.script[-1](now)


def reporting(**values):
    return lambda now: tandem.DeviceReading(now, values)


@pytest.fixture
def lever(registry, make_desk, monkeypatch):
    monkeypatch.setattr(Lever, "script", [reporting()])
    registry.register("lever", Lever)
    desk = make_desk("lever")
    desk.await_status("Lever connected")
    return desk


@pytest.mark.parametrize(
    "mistake",
    [
        lambda now: 1 / 0,
        lambda now: None,
        lambda now: sys.exit("gave up"),
        lambda now: tandem.DeviceReading(float("nan"), {"pull": 1.0}),
        reporting(pull="1"),
    ],
)
def test_any_mistake_in_a_poll_is_a_fault(lever, mistake):
    Lever.script.append(reporting(pull=1.0))
    lever.until(lambda: lever.twist().any())
    Lever.script.append(mistake)
    lever.until(lambda: not lever.hub.connected)
    reading = lever.read()
    assert reading.fault.startswith("The lever failed") and not reading.arms["right"].twist.any()


def test_a_hung_device_goes_stale_whatever_its_clock_and_the_stop_key_still_works(lever):
    Lever.script.append(lambda now: tandem.DeviceReading(time.time(), {"pull": 1.0}))
    lever.until(lambda: lever.twist().any())
    hung, freed = threading.Event(), threading.Event()
    Lever.script.append(lambda now: (hung.set(), freed.wait(20)))
    assert hung.wait(20)
    reading = lever.read(after=0.2)
    lever.tap("escape")
    stopped = lever.read().stop
    freed.set()
    assert lever.now - reading.time > MAX_INPUT_AGE and not reading.arms["right"].twist.any() and stopped


def test_a_remapped_plugin_keeps_its_binding_through_runs_without_it(lever, make_desk):
    lever.hub.remapping.capture("gripper")
    Lever.script.append(reporting(pedal=1.0))
    lever.until(lambda: lever.hub.remapping.capturing is None)
    lever.hub.remapping.save()
    assert load_bindings(lever.hub.remapping.path).keys() == LAYOUTS.keys()
    make_desk().hub.remapping.save()
    assert make_desk("lever").hub.remapping.bindings["lever"]["gripper"] == ("pedal",)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"layout": None}, "needs a tandem.ControlLayout"),
        ({"layout": tandem.ControlLayout("keyboard", {}, {})}, "name of a built-in one"),
        ({"__init__": lambda self, options: 1 / 0}, "cannot be created: division by zero"),
    ],
)
def test_a_broken_plugin_spoils_only_itself(registry, desk, members, cause):
    registry.register("broken", type("Broken", (Lever,), members))
    assert "broken" in map(input_title, input_names())
    with pytest.raises(TandemError, match=cause):
        desk.hub.select("broken")
    desk.hub.key_down("w")
    assert desk.hub.device == "keyboard" and desk.twist().any()


@pytest.mark.parametrize(
    ("defaults", "cause"),
    [
        ({"forward": ("pull",)}, "forward"),
        ({"up": ("push",)}, "push"),
        ({"up": ("pull",), "stop": ("pull",)}, "also bound to stop"),
    ],
)
def test_a_layout_refuses_a_mistake_in_its_defaults(defaults, cause):
    with pytest.raises(InputError, match=cause):
        tandem.ControlLayout("lever", {"pull": "Pull"}, defaults)
