"""Troubles that the test servers cannot be made to show."""

import sys
from unittest.mock import Mock

import numpy as np
import pytest

from robot.drivers.hardware.franka import FrankaRsArm
from robot.drivers.hardware.franka_sdk import import_client, translated
from robot.drivers.hardware.messages import ConnectionLost, DeviceFault
from robot.drivers.hardware.xarm_sdk import ControlBox
from robot.errors import MissingExtraError
from robot.model.connection import Connection

FRANKA = Connection("franka-rs", "", 50.0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            'aborted: motion aborted by reflex! ["tau_J_range_violation"]',
            "more torque than a joint can measure",
        ),
        ("aborted: User Stop pressed!", "stop button pressed"),
        ("rejected: manual error recovery required!", "only Desk can clear"),
        (
            "preempted due to activated safety function! Please disable all safety functions.",
            "See which in Desk",
        ),
    ],
)
def test_libfrankas_messages_become_plain_words(text, words):
    fault = translated(RuntimeError(f"libfranka: Move command {text}"), FRANKA)
    assert words in str(fault) and "disable" not in str(fault) and not isinstance(fault, ConnectionLost)


def test_franka_rs_is_not_sent_after_a_stream_that_ran_on_while_its_arm_stood(monkeypatch):
    sdk = Mock(FrankaError=OSError, __version__="")
    robot = sdk.Robot.return_value
    robot.fci_version, robot.read_once.return_value.robot_mode = 10, "idle"
    targets = robot.joint_targets.return_value
    targets.state.side_effect = [Mock(time=at, q=np.zeros(7), dq=np.zeros(7)) for at in (1.0, 1.05, 1.25)]
    monkeypatch.setitem(sys.modules, "franka", sdk)
    arm, stream = FrankaRsArm(FRANKA, "fr3"), Mock(velocities=np.ones(7), advance=lambda _: np.zeros(7))
    arm.connect()
    arm.start()
    arm.play(stream)
    with pytest.raises(DeviceFault, match="without commands"):
        arm.play(stream)
    assert targets.move_to.call_count == targets.stop.call_count == 1


def test_an_xarm_that_has_hung_up_is_lost_when_asked_for_its_errors():
    controller = Mock(api=Mock(get_err_warn_code=lambda: (-1, "xArm is not connect")))
    with pytest.raises(ConnectionLost, match="did not answer"):
        ControlBox.error(controller)


def test_each_franka_client_that_is_missing_names_its_own_extra(monkeypatch):
    for module in ("franka", "pylibfranka"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=r"\[franka\]"):
        import_client("franka-rs")
    with pytest.raises(ConnectionLost, match=r'\[pylibfranka\].*driver = "franka-rs"'):
        import_client("pylibfranka")
