"""The offsets that UFACTORY Studio sets, which an xArm's controller includes in every pose that it tells."""

import socket
import struct
from collections.abc import Sequence

import numpy as np

from robot.drivers.hardware.messages import ReportedPose
from robot.geometry.pose import Array, Pose

_REPORT_PORT = 30002
_TCP_OFFSET_AT, _BASE_OFFSET_AT = 91, 288  # bytes into a report
_LENGTHS = range(_BASE_OFFSET_AT + 24, 4096)
_FIRST_REPORT = 1.0  # seconds; five come in each


class XArmOffsets:
    """Follows the controller's status reports, since no command asks for the offsets.

    The SDK would read them on threads of its own, which compete with the servo loop. Only creating this waits.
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
        """Hang up."""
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
    """Return the controller's forward kinematics for `joints`, from its x, y, z in mm and roll, pitch, yaw."""
    return ReportedPose(joints, _matrix(tcp), flange_from_tcp)


def _matrix(values: Sequence[float]) -> Array:
    if not np.isfinite(values).all():
        return np.full((4, 4), np.nan)
    return Pose.at(np.array(values[:3]) / 1000, *values[3:]).matrix
