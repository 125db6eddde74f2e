"""Asking a robot's controller who it is, in a way that opens no control session."""

import socket
import struct
import time
from collections.abc import Iterable

from robot.geometry.pose import Array

_TIMEOUT = 2.0
_FRANKA_PORT, _XARM_PORT = 1337, 502
_FRANKA_CONNECT = 0
_XARM_PROTOCOL, _XARM_VERSION, _XARM_FORWARD_KINEMATICS = 2, 1, 44


def franka_protocol(address: str) -> tuple[int, float]:
    """Return the version of its control interface, and the seconds that connecting took. Raises `OSError`.

    It is offered version 0, which it refuses by naming its own.
    """
    host = socket.gethostbyname(address)
    with socket.socket(type=socket.SOCK_DGRAM) as unread:
        started = time.perf_counter()
        with socket.create_connection((host, _FRANKA_PORT), _TIMEOUT) as link:
            round_trip = time.perf_counter() - started
            unread.bind((link.getsockname()[0], 0))
            link.sendall(struct.pack("<IIIHH", _FRANKA_CONNECT, 0, 16, 0, unread.getsockname()[1]))
            command, _, _, _, version = struct.unpack("<IIIBH", _receive(link, 15))
    if command != _FRANKA_CONNECT:
        raise ConnectionError("what answers there is no Franka")
    return version, round_trip


def xarm_version(address: str, repeats: int) -> tuple[str, list[float]]:
    """Return its controller's version, and the seconds that each request for that took. Raises `OSError`."""
    round_trips, answer = [], b""
    with socket.create_connection((address, _XARM_PORT), _TIMEOUT) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for number in range(1, repeats + 1):
            started = time.perf_counter()
            answer = _ask_xarm(link, number, _XARM_VERSION)
            round_trips.append(time.perf_counter() - started)
    text = answer.partition(b"\0")[0].decode("ascii", "replace")
    return "".join(filter(str.isprintable, text)), round_trips


def xarm_forward_kinematics(address: str, postures: Iterable[Array]) -> list[tuple[float, ...]]:
    """Return the TCP that its controller calculates for each posture, in mm and radians. Raises `OSError`."""
    with socket.create_connection((address, _XARM_PORT), _TIMEOUT) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        answers = [
            _ask_xarm(link, number, _XARM_FORWARD_KINEMATICS, struct.pack("<7f", *joints, 0.0))
            for number, joints in enumerate(postures, 1)
        ]
    if any(len(answer) < 24 for answer in answers):
        raise ConnectionError("it tells no pose")
    return [struct.unpack_from("<6f", answer) for answer in answers]


def _ask_xarm(link: socket.socket, number: int, register: int, data: bytes = b"") -> bytes:
    link.sendall(struct.pack(">HHHB", number, _XARM_PROTOCOL, 1 + len(data), register) + data)
    echo, protocol, length = struct.unpack(">HHH", _receive(link, 6))
    if (echo, protocol) != (number, _XARM_PROTOCOL):
        raise ConnectionError("what answers there is no xArm")
    return _receive(link, length)[2:]  # after the register and the status


def _receive(link: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        if not (more := link.recv(count - len(data))):
            raise ConnectionError("it hung up")
        data += more
    return data
