"""An xArm's control box: a connection through UFACTORY's SDK with its codes in plain words, and its status reports."""

import logging
import socket
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from robot.drivers.hardware.messages import ConnectionLost, DeviceFault, ReportedPose
from robot.errors import MissingExtraError
from robot.geometry.pose import Array, Pose

_NO_ANSWER = (-1, 3, 8)  # not connected, timed out, could not send
_ERRORS = {
    1: "has the emergency stop on its control box pressed",
    2: "has its emergency input triggered",
    3: "has the stop on its three-state switch pressed",
    **{10 + joint: f"has a motor fault at joint {joint}. See UFACTORY Studio" for joint in range(1, 8)},
    19: "cannot talk to its gripper. Check the cable, and the end effector that is chosen in UFACTORY Studio",
    22: "came too close to itself",
    23: "reached the end of a joint's range",
    24: "was told to move faster than it may",
    28: "cannot talk to its wrist's board",
    30: "moved faster than it may",
    31: "hit something, or carries another payload than it was told",
    35: "reached the safety boundary that is set in UFACTORY Studio",
    60: "was told to move its tool faster than it may",
}

_REPORT_PORT = 30002
_TCP_OFFSET_AT, _BASE_OFFSET_AT = 91, 288  # bytes into a report
_LENGTHS = range(_BASE_OFFSET_AT + 24, 4096)
_FIRST_REPORT = 1.0  # seconds; five come in each


class ControlBox:
    """One connection to an xArm's control box, which accepts several.

    Args:
        address: Its IPv4 address.

    Attributes:
        address: The same.
        api: The SDK's `XArmAPI`, set to radians.

    Raises:
        MissingExtraError: The SDK is not installed.
        ConnectionLost: The control box does not answer.
    """

    def __init__(self, address: str) -> None:
        try:
            from xarm.core.utils.log import logger
            from xarm.wrapper import XArmAPI
        except ImportError:
            raise MissingExtraError("xarm-python-sdk", "xarm") from None
        logger.setLevel(logging.CRITICAL)  # without reports it would warn about the mode at every target
        self.address = address
        try:
            # Left to itself, the SDK would prefer a local socket to the address, and mend a baud rate by restarting
            # the wrist's board, clearing errors and readying the arm.
            self.api: Any = XArmAPI(
                address,
                is_radian=True,
                enable_report=False,
                forbid_uds=True,
                baud_checkset=False,
                timed_comm=False,
            )
        except Exception as error:  # it raises nothing more specific
            raise ConnectionLost(
                f"does not answer at {address}. Check the cable and the control box ({error})"
            ) from None

    def check(self, code: int, doing: str) -> None:
        """Raise unless a call of the SDK succeeded.

        Args:
            code: What the call returned.
            doing: What it was to do, in words that continue "refused to".

        Raises:
            ConnectionLost: No answer came.
            DeviceFault: The controller refused.
        """
        if code in _NO_ANSWER:
            raise ConnectionLost(f"did not answer at {self.address} in time, when asked to {doing}")
        if code != 0:
            raise DeviceFault(self.error() or f"refused to {doing} (SDK code {code})")

    def value(self, answer: tuple[int, Any], doing: str) -> Any:
        """Return the value that one of the SDK's getters got, or raise as `check` does.

        Getters succeed while the controller has an error, so they do not replace `error`.

        Args:
            answer: The code and the value that the getter returned.
            doing: As for `check`.
        """
        self.check(answer[0], doing)
        return answer[1]

    def error(self) -> str | None:
        """Return the controller's error in words that continue "The left arm", or None if it has none."""
        code, answer = self.api.get_err_warn_code()  # a text instead of the pair, once disconnected
        if code != 0:
            raise ConnectionLost(f"did not answer at {self.address} in time, when asked for its errors")
        if not (error := answer[0]):
            return None
        from xarm.core.config.x_code import ControllerError

        words = _ERRORS.get(error) or f"reports: {ControllerError(error, status=0).title['en']}"
        return f"{words} (C{error})"

    def check_baud_rate(self, wanted: int, gripper: str) -> None:
        """Refuse a wrist that is set up for another gripper, since talking to ours would put the arm in error.

        Args:
            wanted: The baud rate that our gripper needs.
            gripper: Its name in UFACTORY Studio, for the message.

        Raises:
            ConnectionLost: The wrist has another baud rate.
        """
        found = self.value(self.api.get_rs485_baudrate(), "tell its wrist's baud rate")
        if found != wanted:
            raise ConnectionLost(
                f"needs {wanted} baud, but the wrist is set to {found}. Choose the {gripper} in UFACTORY Studio"
            )


class XArmOffsets:
    """The TCP and base offsets that UFACTORY Studio sets, which the controller includes in every pose that it tells.

    No command asks for them, so this follows the controller's status reports. The SDK would read those on threads of
    its own, which compete with the servo loop. Only creating it waits, for the first report.

    Args:
        address: The control box's IPv4 address.
    """

    def __init__(self, address: str) -> None:
        self._link: socket.socket | None = None
        self._received, self._report = b"", b""
        try:
            self._link = socket.create_connection((address, _REPORT_PORT), _FIRST_REPORT)
            while not self._report:
                self._receive(self._link)
            self._link.setblocking(False)
        except OSError:
            self.close()

    def flange_from_tcp(self) -> Array | None:
        """Return the TCP offset as a 4×4 matrix; None if there are no reports, or a base offset is set as well."""
        try:
            while self._link is not None:
                self._receive(self._link)
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        if not self._report or any(struct.unpack_from("<6f", self._report, _BASE_OFFSET_AT)):
            return None
        offset = struct.unpack_from("<6f", self._report, _TCP_OFFSET_AT)
        return _matrix(offset)

    def close(self) -> None:
        """Close the connection for reports."""
        if self._link is not None:
            self._link.close()
        self._link, self._report = None, b""

    def _receive(self, link: socket.socket) -> None:
        if not (more := link.recv(1 << 16)):
            raise ConnectionError("it hung up")
        self._received += more
        while len(self._received) >= 4:
            if (length := int.from_bytes(self._received[:4])) not in _LENGTHS:
                raise ConnectionError("that is no report")
            if len(self._received) < length:
                break
            self._report, self._received = self._received[:length], self._received[length:]


def reported_pose(joints: Array, tcp: Sequence[float], flange_from_tcp: Array) -> ReportedPose:
    """Return an xArm's forward kinematics as a `ReportedPose`.

    Args:
        joints: The angles that it was asked about, in radians, shape (6,).
        tcp: Its answer: x, y and z in millimetres, then roll, pitch and yaw in radians.
        flange_from_tcp: The TCP offset that the answer includes, as a 4×4 matrix in metres.
    """
    return ReportedPose(joints, _matrix(tcp), flange_from_tcp)


def _matrix(values: Sequence[float]) -> Array:
    if not np.isfinite(values).all():
        return np.full((4, 4), np.nan)
    return Pose.at(np.array(values[:3]) / 1000, *values[3:]).matrix
