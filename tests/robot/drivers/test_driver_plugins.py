"""A lab's own driver: docs/examples/line_arm, installed and run against a stand-in for its controller."""

import gc
import json
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import tomli_w

import tandem
from robot import InputError, load_rig
from robot.drivers.hardware.driver import DRIVERS
from robot.messages.robot_status import Phase
from tests.devices.arms.lab import Lab, assert_braked, peaks
from tests.devices.arms.remote import Remote
from tests.plugins import install

pytestmark = pytest.mark.skipif(not hasattr(os, "set_blocking"), reason="needs Python 3.12 on Windows")
ARM = {"model": "fr3", "gripper": "franka-hand", "driver": "line-arm", "address": "127.0.0.1"}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("line-arm")
    command = install("line_arm", folder)
    broken = folder / "site" / "broken-1.0.dist-info"
    broken.mkdir()
    (broken / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (broken / "entry_points.txt").write_text("[tandem.drivers]\nbroken = no_such_module:Arm\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "site")
        patch.setattr(DRIVERS, "_registered", {})
        vars(DRIVERS).pop("_entry_points", None)
        yield command
    vars(DRIVERS).pop("_entry_points", None)


@pytest.fixture
def rig_file(installed, tmp_path):
    def write(**changes):
        arm = {key: value for key, value in (ARM | changes).items() if value is not None}
        (tmp_path / "lab.toml").write_text(tomli_w.dumps({"format": 1, "arms": [arm]}))
        return tmp_path / "lab.toml"

    return write


@pytest.fixture
def server(rig_file):
    server = Remote(sys.executable, "line_server", load_rig(rig_file()).arms[0].postures["down"].tolist())
    yield server
    server.kill()


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "empty.toml").write_text("format = 1")
    return tmp_path / "empty.toml"


@pytest.fixture
def lab(rig_file, server, empty):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)  # as the application does
    lab = Lab(rig_file(port=server.port()), empty)
    yield lab
    lab.client.close()
    sys.setswitchinterval(interval)
    gc.unfreeze()


@pytest.mark.real_time
def test_the_example_moves_only_once_enabled_and_the_guard_stops_it_above_the_table(lab, server):
    start = lab.tool()
    lab.push(right=[0, 0, -0.2])
    lab.run(0.1)
    assert lab.halt == "Motion is not enabled" and server.wire() == []

    lab.enable()
    assert lab.snapshot.guard.real_speed == 0.25
    lab.enable(speed=1.0)
    lab.push(gripper=1.0, right=[0, 0, -0.4])
    lab.until(lambda: lab.tool()[2] < 0.06)
    lab.run(1.0)
    pushed = lab.snapshot
    assert lab.halt is None and "table" in pushed.guard.restraints[0].reason
    assert start[2] > 0.15 and lab.tool()[2] > 0.0125 and lab.client.rig.limits.margin == 0.02
    assert pushed.arms["right"].closure == 1.0

    lab.under_way(right=[0, 0, 0.2])
    lab.client.close()
    wire = np.array(server.wire())
    assert wire[:, 0].all() and not server.take({})["enabled"]
    speed, acceleration, _ = peaks(wire, 0.01)
    assert speed < 2.62 and acceleration < 10  # the FR3's own limits
    assert_braked(wire, 0.01)


@pytest.mark.real_time
@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"error": "is too hot"}, "The right arm is too hot"),
        ({"velocities": [0.0]}, "The right arm reports 1 joints, but its model has 7"),
        ({"closure": 80}, "The right gripper reports the closure 80, which is not within 0 to 1"),
    ],
)
def test_trouble_in_a_plug_in_is_a_fault_that_gives_up_control_until_recovered(lab, server, trouble, words):
    lab.enable()
    healthy = server.take({})
    server.take(trouble)
    assert lab.fault() == words and not server.take({})["enabled"]
    server.take({key: healthy[key] for key in trouble})
    assert lab.recover().phase is Phase.OFF


@pytest.mark.parametrize("setup", [{"guard": False}, {"demo": True}], ids=str)
def test_neither_the_guard_is_switched_off_nor_the_demo_run(rig_file, empty, setup):
    with pytest.raises(InputError, match=r"refused on hardware|may not drive real arms"):
        Lab(rig_file(port=1), empty, **setup)


def test_doctor_reads_the_arm_through_its_driver_and_moves_nothing(rig_file, server):
    from app.doctor.rig import check_arm, check_realtime

    rig = load_rig(rig_file(port=server.port()))
    findings = [*check_realtime(rig), *check_arm(rig, rig.arms[0])]
    assert (
        "problem" not in str(findings) and "The lab's fr3" in str(findings) and "joints at" in str(findings)
    )
    assert server.wire() == [] and not server.take({})["enabled"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prot": 1}, r'lab.toml: \[\[arms\]\] number 1: unknown key "prot".*did you mean "port"'),
        ({"port": "a"}, 'port: expected a number, got "a"'),
        ({"port": 70000}, "lab.toml: .*port: expected 1 to 65535"),
        ({"driver": "line_arm"}, 'did you mean "line-arm"'),
        ({"driver": "franka-rs", "port": 1}, 'unknown key "port"'),
        ({"driver": None}, 'so add driver = "pylibfranka" or driver = "franka-rs" or driver = "line-arm"$'),
        ({"driver": "broken"}, 'lab.toml: .*driver: the driver "broken" .* cannot be loaded'),
        ({"model": "xarm6"}, '"line-arm" cannot drive a .*; use driver = "xarm"'),
        ({"gripper": "xarm-gripper"}, "cannot operate"),
        ({"gripper": "robotiq-2f85"}, 'missing key "gripper_port"'),
        ({"collision_force": 20}, "no such setting"),
    ],
)
def test_a_mistake_in_the_rig_file_is_named(rig_file, changes, message):
    with pytest.raises(InputError, match=message):
        load_rig(rig_file(**changes))


class Typed(tandem.ArmDriver):
    @dataclass(frozen=True)
    class Options:
        side: str
        gains: tuple[float, ...] = ()
        payload: float = 0.0
        stiff: bool = False


def test_options_of_each_type_are_read_and_one_without_a_default_is_required(rig_file):
    DRIVERS.register("typed", Typed)
    arm = {
        "driver": "typed",
        "gripper": "robotiq-2f85",
        "gripper_port": "COM3",
        "gains": [1, 2.5],
        "payload": 9,
    }
    connection = load_rig(rig_file(**arm, side="a")).arms[0].connection
    assert connection.options == {"side": "a", "gains": (1.0, 2.5), "payload": 9.0, "stiff": False}
    assert connection.payload is None
    with pytest.raises(InputError, match='missing key "side"'):
        load_rig(rig_file(**arm))
    DRIVERS._registered.clear()


def test_a_plug_ins_process_imports_no_heavy_library(installed):
    script = "import json, sys, robot.drivers.hardware.worker, line_arm; print(json.dumps([*sys.modules]))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script], env=installed.environment))
    assert not {"numba", "scipy", "mujoco", "app"} & set(loaded)
