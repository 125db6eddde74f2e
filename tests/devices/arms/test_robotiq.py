"""The Robotiq driver, through pymodbus and pyserial, against a Modbus RTU server on a pseudo-terminal."""

import pytest

from app.runtime.commands import Enable
from robot.drivers.hardware.robotiq import Robotiq
from robot.messages.robot_status import Phase
from robot.model.connection import Connection
from tests.devices.arms.lab import XARM, wait

pytestmark = pytest.mark.device

# The worked example in Robotiq's manual, checksums included.
CLEAR = bytes.fromhex("09 10 03 E8 00 03 06 00 00 00 00 00 00 73 30")
ACTIVATE = bytes.fromhex("09 10 03 E8 00 03 06 01 00 00 00 00 00 72 E1")
READ = bytes.fromhex("09 03 07 D0 00 03 04 0E")
CLOSE = bytes.fromhex("09 10 03 E8 00 03 06 09 00 00 FF FF FF 42 29")
OPEN = bytes.fromhex("09 10 03 E8 00 03 06 09 00 00 00 FF FF 72 19")


def test_it_is_activated_only_on_enabling_then_grips_and_reports_faults(robotiq, make_cell):
    arm = XARM | {"gripper": "robotiq-2f85", "gripper_port": robotiq.port, "grip_force": 235}
    lab = make_cell({"right": arm}).open()

    def written():
        return [frame for frame in robotiq.frames if frame != READ]

    assert READ in robotiq.frames and written() == []
    lab.enable()
    assert written() == [CLEAR, ACTIVATE]
    lab.push(gripper=1.0)
    lab.until(lambda: lab.snapshot.arms["right"].holding and written()[-1] == CLOSE)
    assert len(written()) < 50  # of 70 targets, each taken only if it was the latest
    lab.push(gripper=0.0)
    lab.until(lambda: lab.snapshot.arms["right"].closure == 0 and written()[-1] == OPEN)

    robotiq.fault = 0x0E
    assert lab.fault() == "The right gripper drew too much current (0x0E)"
    assert lab.recover().phase is Phase.OFF and written()[-1] == CLEAR
    lab.enable()
    assert written()[-1] == ACTIVATE

    robotiq.silent = True
    assert f"The right gripper does not answer at {robotiq.port}" in lab.fault()
    robotiq.silent, before = False, written()
    assert lab.recover().phase is Phase.OFF
    lab.enable()
    assert written() == before

    robotiq.cut_power()
    assert "The right gripper has lost its activation" in lab.fault()
    assert lab.recover().phase is Phase.OFF and written() == before


def test_no_stroke_is_made_on_an_arm_that_cannot_be_enabled(robotiq, make_cell):
    cell = make_cell({"right": XARM | {"gripper": "robotiq-2f85", "gripper_port": robotiq.port}})
    lab = cell.open()
    cell.servers["right"].set("locked", True)
    lab.client.send(Enable())
    assert "did not become ready" in lab.fault() and robotiq.writes == []


def test_a_grip_is_one_request_at_the_set_force_and_full_force_only_gets_out_of_it(robotiq):
    gripper = Robotiq(Connection("xarm", "", 60.0, robotiq.port))
    gripper.connect()
    gripper.enable()

    def request(closure, closing):
        gripper.move(closure, closing)
        _, _, _, position, _, force = bytes.fromhex(robotiq.writes[-1][1])
        return position, force

    assert request(0.4, True) == (94, 47)
    wait(lambda: gripper.read()[0].closure == pytest.approx(0.4, abs=0.002))
    request(0.55, True)
    wait(lambda: gripper.read()[0].grasping)
    assert request(0.57, True) == request(0.6, True) == (255, 47)
    assert request(0.4, False) == (94, 255)
    wait(lambda: gripper.read()[0].closure < 0.41)
    assert request(0.0, False) == (0, 47)
