"""What is refused on real arms. Nothing here may start a driver's process."""

import json
from dataclasses import replace

import pytest

from app.cli.main import main
from app.config import Config, Overrides
from app.runtime.client import connect
from app.runtime.commands import SetDemo
from app.runtime.loading import create_engine, load_robot
from app.runtime.loop import ControlLoop
from robot import InputError, OperatorInput
from robot.drivers.hardware.driver import Hardware
from robot.messages.snapshot import GuardState
from tests.support import SAMPLES
from tests.vr.seat import Seat
from vr.hud.status_panel import describe

RIG = str(SAMPLES / "real-rig.toml")


@pytest.fixture
def calls(monkeypatch):
    calls = []
    for name in ("connect", "wait", "require_arms", "close"):
        monkeypatch.setattr(Hardware, name, lambda *_, name=name: calls.append(name))
    return calls


@pytest.fixture
def setup(tmp_path):
    scene = tmp_path / "empty.toml"
    scene.write_text("format = 1\n")
    return Config(str(scene), RIG, "manual")


@pytest.mark.parametrize(("change", "words"), [({"guard": False}, "--guard off"), ({"demo": True}, "demo")])
def test_guard_off_and_the_demo_are_refused_before_connecting(calls, setup, change, words):
    with pytest.raises(InputError, match=words):
        connect(replace(setup, **change))
    assert calls == []


def test_the_demo_cannot_be_switched_on_later(calls, setup):
    client = connect(setup)
    with pytest.raises(InputError, match="demo"):
        client.send(SetDemo(True))
    client.close()
    assert not client.status.demo and calls == ["connect", "close"]


def test_cameras_wait_for_the_arms_and_a_session_that_fails_lets_go_of_them(calls, setup):
    with pytest.raises(InputError, match="camera"):
        connect(replace(setup, overrides=Overrides(["world.source=cameras"])))
    assert calls == ["connect", "wait", "require_arms", "close"]


def test_resume_does_nothing_until_motion_is_enabled(calls, setup):
    class Resuming:
        def read(self, now, snapshot):
            return OperatorInput(now, resume=True)

    rig, _, hardware = load_robot(setup)
    guard = ControlLoop(rig, hardware, create_engine(setup, rig), Resuming()).step().guard
    assert guard.halt == "Connecting to the robot" and guard.remedy and guard.real_speed == 0.25


def test_simulate_runs_the_rigs_twin_and_doctor_knows_a_simulated_rig(calls, setup, tmp_path, capsys):
    inputs = tmp_path / "inputs.csv"
    inputs.write_text("t,arm,vx,vy,vz,wx,wy,wz,gripper\n0,right,0,0,0.1,0,0,0,0\n0.2,right,0,0,0,0,0,0,0\n")
    assert main(["simulate", "--rig", RIG, "--scene", setup.scene, "--inputs", str(inputs), "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["trials"]) == 1
    assert main(["doctor", "--rig", "panda"]) == 0 and "its arms are simulated" in capsys.readouterr().out
    assert main(["doctor", "--rig", str(tmp_path / "absent.toml")]) == 2
    assert calls == []


def test_the_headset_says_what_the_robot_is_waiting_for():
    seat, fault = Seat(), "The left arm hit something, or was pushed, at the tool (cartesian_reflex)"
    seat.show(guard=GuardState(halt=fault, remedy="Press Recover", real_speed=0.25))
    status = describe(seat.cockpit, seat.snapshot)
    assert (status.advice, status.engine) == ("Press Recover", fault)
    seat.show(guard=GuardState(real_speed=0.25))
    assert "Real robot at 25% speed" in describe(seat.cockpit, seat.snapshot).headline
