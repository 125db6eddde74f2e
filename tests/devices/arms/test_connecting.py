"""The Panda's handshake, and `tandem doctor --rig`."""

import json
import re
import subprocess
import sys
import tomllib
from contextlib import closing

import numpy as np
import pytest
import tomli_w

from app.cli.main import main
from app.doctor import rig as checks
from robot import TandemError, load_rig
from robot.drivers.hardware.driver import read_only
from robot.messages.robot_status import Phase
from tests.devices.arms.lab import ADDRESSES, FR3, FR3_RS, XARM
from tests.devices.arms.panda_stub import PandaStub

pytestmark = pytest.mark.device
JOINTS = [0.1, -0.4, 0.2, -2.0, 0.3, 1.8, 0.5]


@pytest.fixture
def doctor(capsys):
    def run(cell):
        status = main(["doctor", "--rig", str(cell.rig), "--json"])
        findings = json.loads(capsys.readouterr().out)["findings"]
        return status, "\n".join("{status}: {detail} -> {remedy}".format(**each) for each in findings)

    return run


def test_franka_rs_falls_back_to_protocol_5_and_reads_a_panda(make_cell, robotiq, doctor):
    panda = FR3_RS | {"model": "panda", "gripper": "robotiq-2f85", "gripper_port": robotiq.port}
    cell = make_cell({"right": panda}, served=False)
    with closing(PandaStub(ADDRESSES["right"], JOINTS)) as stub:
        with read_only(load_rig(cell.rig)) as hardware:
            assert np.array_equal(hardware.read()[0]["right"].joints, JOINTS)
        assert stub.offers == [10, 5]
        status, text = doctor(cell)
    assert status == 0 and "protocol 5, which franka-rs fits" in text and "Panda through franka-rs" in text
    assert "Robotiq 2F-85, not yet activated" in text
    assert stub.commands == robotiq.writes == []


@pytest.mark.parametrize(
    ("arm", "version", "refusal", "remedy"),
    [
        (
            FR3,
            5,
            "is a Panda, which pylibfranka cannot drive",
            'Set model = "panda" and driver = "franka-rs"',
        ),
        (FR3_RS, 5, 'its model is "panda"', 'Set model = "panda"'),
        (FR3_RS, 7, "speaks a protocol that franka-rs does not", "5.9 or later"),
    ],
)
def test_a_driver_that_does_not_fit_is_refused_with_what_would(
    make_cell, doctor, arm, version, refusal, remedy
):
    cell = make_cell({"right": arm}, served=False)
    with closing(PandaStub(ADDRESSES["right"], JOINTS, version)):
        with pytest.raises(TandemError, match=refusal), read_only(load_rig(cell.rig)):
            pass
        status, text = doctor(cell)
    assert status == 1 and f"protocol {version}" in text and remedy in text


def test_doctor_reads_an_fr3_and_an_xarm_and_commands_nothing(make_cell, doctor, monkeypatch, tmp_path):
    monkeypatch.setattr(checks, "_REALTIME_FLAG", tmp_path / "absent")
    cell = make_cell({"left": XARM, "right": FR3 | {"realtime": True}})
    cell.servers["left"].fail(1)
    status, text = doctor(cell)
    for expected in (
        "problem: the kernel is not a real-time one",
        "ok: 127.0.0.1 speaks protocol 10, which pylibfranka fits",
        "ok: Franka Hand, opens to 80 mm",
        "ok: xArm 6, firmware 2.5.5",
        "ok: xArm Gripper, firmware 3.4.3",
        "problem: The left arm has the emergency stop on its control box pressed (C1)",
        "ok: joints at [0.0, -20.0, -60.0, 0.0, 80.0, 0.0] degrees",
    ):
        assert expected in text
    assert status == 1 and text.count("round trip") == text.count("problem:") == 2
    assert cell.seen("requests") == cell.seen("strokes") == [[], []]


def test_an_absent_robot_is_a_fault_that_recover_mends_once_it_is_there(make_cell, doctor):
    cell = make_cell({"left": XARM, "right": FR3}, served=False)
    status, text = doctor(cell)
    assert status == 1 and text.count("problem: no answer at 127.0.0.") == 2
    lab = cell.open()
    assert "does not answer at 127.0.0." in lab.fault()
    cell.serve("left", "right")
    assert lab.recover().fault is None


@pytest.mark.parametrize("arm", [FR3, FR3_RS, XARM], ids=lambda arm: arm["driver"])
def test_an_arm_off_its_model_by_more_than_the_margin_covers_is_found_and_stopped(make_cell, doctor, arm):
    cell = make_cell({"right": arm})
    server = cell.servers["right"]

    def shift(metres):
        if arm is XARM:  # at the elbow, from which the tool is up to 0.6 m away
            server.set("calibration", [0, 0, metres / 0.6, 0, 0, 0])
        else:
            server.shift_flange(metres)

    def found():
        status, text = doctor(cell)
        return status, float(re.search(r"is ([\d.]+) mm from", text)[1]), text

    assert found()[:2] == (0, pytest.approx(0, abs=0.15))
    shift(0.006)
    assert found()[:2] == (0, pytest.approx(6, abs=0.5))
    lab = cell.open()
    lab.enable(speed=1.0)
    lab.under_way(right=[0, 0.3, 0])
    shift(0.014)
    assert "the margin covers 10 mm. Set accuracy = 0.01" in lab.fault() and not server.seen()["commanded"]
    assert lab.recover().phase is Phase.FAULT and cell.seen("reflexes") == [[]]
    lab.client.close()
    status, difference, text = found()
    assert status == 1 and difference == pytest.approx(14, abs=1)

    rig = tomllib.loads(cell.rig.read_text())
    rig["arms"][0]["accuracy"] = float(re.search(r"accuracy = ([\d.]+)", text)[1])
    cell.rig.write_text(tomli_w.dumps(rig))
    assert found()[0] == 0


def test_the_sdk_reads_the_offsets_where_we_do_and_a_base_offset_rules_out_comparing(make_cell, doctor):
    cell = make_cell({"right": XARM})
    cell.servers["right"].set("base_offset", [100, 0, 0, 0, 0, 0.5])
    status, text = doctor(cell)
    assert status == 0 and "note: the controller's flange pose cannot be compared" in text
    code = (
        "import time; from xarm.wrapper import XArmAPI\n"
        f"api = XArmAPI({ADDRESSES['right']!r}, is_radian=True, forbid_uds=True); time.sleep(1)\n"
        "print(api.tcp_offset, api.world_offset)"
    )
    told = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60).stdout
    assert "[10.0, 0.0, 172.0, 0.1, 0.2, 0.3] [100.0, 0.0, 0.0, 0.0, 0.0, 0.5]" in told
