"""An xArm 6's control box, as far as servoing needs it. It is ours, written from the SDK's side of the protocol.

The arm is always where it was last told to be. A target that breaks a limit raises the controller's error for that.
"""

import json
import math
import socket
import struct
import sys
import threading
import time
from contextlib import suppress

import numpy as np
from scipy.spatial.transform import Rotation

from tests.devices.arms.grippers import Robotiq, XArmGripper
from tests.devices.arms.remote import serve

MIN_PERIOD, MAX_SPEED, MAX_STEP, MAX_TOOL_SPEED = 1 / 250, math.pi, 0.02, 1.0
RANGES = [
    (-6.283, 6.283),
    (-2.042, 2.024),
    (-3.822, 0.174),
    (-6.283, 6.283),
    (-1.692, 3.141),
    (-6.283, 6.283),
]
ELBOW = math.atan2(0.2845, 0.0535)
# The maker's Denavit-Hartenberg table: offset, d, alpha, a.
CHAIN = [
    (0, 0.267, -math.pi / 2, 0),
    (-ELBOW, 0, 0, math.hypot(0.2845, 0.0535)),
    (ELBOW, 0, -math.pi / 2, 0.0775),
    (0, 0.3425, math.pi / 2, 0),
    (0, 0, -math.pi / 2, 0.076),
    (0, 0.097, 0, 0),
]
TOOL_LENGTH = 0.172  # to the fingertips
READY, PAUSED, STOPPED, CHANGED = 2, 3, 4, 5
BAUD_RATES = {"robotiq-2f85": 5, "xarm-gripper": 11}  # places in the SDK's table
GETTERS = (1, 13, 14, 15, 42, 44, 124, 128)


def tool_point(joints, length=TOOL_LENGTH):
    x, y, z = 0.0, 0.0, length
    for angle, (offset, d, alpha, a) in zip(joints[::-1], CHAIN[::-1], strict=True):
        x, y, z = (
            x + a,
            y * math.cos(alpha) - z * math.sin(alpha),
            y * math.sin(alpha) + z * math.cos(alpha) + d,
        )
        cos, sin = math.cos(angle + offset), math.sin(angle + offset)
        x, y = x * cos - y * sin, x * sin + y * cos
    return x, y, z


def tcp_pose(joints, offset):
    """In the controller's terms: millimetres, then roll, pitch and yaw about the fixed axes."""
    position, rotation = np.zeros(3), Rotation.identity()
    for angle, (zero, d, alpha, a) in zip(joints, CHAIN, strict=True):
        rotation = rotation * Rotation.from_euler("z", angle + zero)
        position += rotation.apply([1000 * a, 0, 1000 * d])
        rotation = rotation * Rotation.from_euler("x", alpha)
    turned = rotation * Rotation.from_euler("xyz", offset[3:])
    return [*(position + rotation.apply(offset[:3])), *turned.as_euler("xyz")]


class ControlBox:
    def __init__(self, host, joints, gripper):
        self.joints, self.version, self.baud_rate = joints, "6,6,XI1305,AC1305,v2.5.5", BAUD_RATES[gripper]
        self.gripper = Robotiq() if gripper == "robotiq-2f85" else XArmGripper((3, 4, 3))
        self.state, self.mode, self.error, self.motors = STOPPED, 0, 0, False
        self.silent = self.locked = False
        self.tcp_offset, self.base_offset = [10.0, 0.0, 172.0, 0.1, 0.2, 0.3], [0.0] * 6
        self.calibration = [0.0] * 6
        """Radians by which each joint's zero is off the nominal one."""
        self.slow = None
        """A register, and the seconds for which the next request to it waits."""
        self._wire, self._violations, self._requests = [], [], []
        self._lock = threading.Lock()
        self._listener = socket.create_server((host, 502))
        threading.Thread(target=self._accept, args=(self._listener, self._talk), daemon=True).start()
        reports = socket.create_server((host, 30002))
        threading.Thread(target=self._accept, args=(reports, self._report), daemon=True).start()

    def ready(self):
        pass

    def wire(self):
        """One row for each target: the wall clock, then the angles."""
        return self._wire[:]

    def seen(self):
        return {
            "reflexes": self._violations,
            "requests": self._requests,
            "strokes": self.gripper.writes,
            "commanded": self.state == READY,
            "joints": self.joints,
            "fingers": self.gripper.fingers.target,
        }

    def set(self, name, value):
        setattr(self, name, value)

    def set_gripper(self, fault, version=None):
        self.gripper.fault = fault
        if version:
            self.gripper = XArmGripper(version)

    def fail(self, error):
        self.error, self.state = error, STOPPED

    def collide(self):
        self.fail(31)

    def _accept(self, listener, talk):
        while True:
            threading.Thread(target=talk, args=(listener.accept()[0],), daemon=True).start()

    def _report(self, client):
        report = bytearray((494).to_bytes(4).ljust(494, b"\0"))
        with suppress(ConnectionError), client:
            while True:
                struct.pack_into("<6f", report, 91, *self.tcp_offset)
                struct.pack_into("<6f", report, 288, *self.base_offset)
                client.sendall(report)
                time.sleep(0.2)

    def _talk(self, client):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(ConnectionError), client, client.makefile("rb") as stream:
            while len(header := stream.read(6)) == 6:
                body = stream.read(int.from_bytes(header[4:]))
                if self.silent:
                    continue
                if self.slow and self.slow[0] == body[0]:
                    (_, seconds), self.slow = self.slow, None
                    time.sleep(seconds)
                with self._lock:
                    data = self._answer(body[0], body[1:]) or b""
                    status = (0x40 if self.error else 0) | (0x10 if self.state > PAUSED else 0)
                client.sendall(header[:4] + struct.pack(">HBB", len(data) + 2, body[0], status) + data)

    def _answer(self, register, data):
        if register not in (*GETTERS, 29):
            values = struct.unpack("<4f", data) if register == 36 else data
            self._requests.append([register, *values])
        match register:
            case 1:
                return self.version.encode().ljust(40, b"\0")
            case 11:
                self.motors = bool(data[1]) and not (self.error or self.locked)
            case 12:
                self.state = READY if data[0] == 0 and self.motors and not self.error else STOPPED
            case 13:
                return bytes([self.state])
            case 14:
                return bytes(2)  # commands in the queue
            case 15:
                return bytes([self.error, 0])
            case 16:
                self.error, self.state, self.motors = 0, STOPPED, False
            case 19:
                self.mode, self.state = data[0], CHANGED
            case 29:
                self._servo(struct.unpack("<6f", data[:24]))
            case 36 | 37:
                self.state = CHANGED
            case 42:
                return struct.pack("<7f", *self.joints, 0.0)
            case 44:
                joints = np.add(struct.unpack("<6f", data[:24]), self.calibration)
                return struct.pack("<6f", *tcp_pose(joints, self.tcp_offset))
            case 124:
                if self.error == 19 or (reply := self.gripper.answer(data[1:])) is None:
                    self.fail(19)
                    return data[:1]
                return data[:1] + reply
            case 128:
                return struct.pack(">i", self.baud_rate)
        return None

    def _servo(self, target):
        if self.state != READY or self.mode != 1:
            return
        now = time.perf_counter()
        elapsed = now - self._wire[-1][0] if self._wire else math.inf
        self._wire.append([now, *target])
        step = max(abs(new - old) for new, old in zip(target, self.joints, strict=True))
        if not all(low <= angle <= high for angle, (low, high) in zip(target, RANGES, strict=True)):
            self._refuse(23, "range")
        elif elapsed < MIN_PERIOD:
            self._refuse(24, "rate")
        elif step > min(MAX_STEP, MAX_SPEED * elapsed):
            self._refuse(24, "step")
        elif math.dist(tool_point(target), tool_point(self.joints)) > MAX_TOOL_SPEED * elapsed:
            self._refuse(60, "tool speed")
        else:
            self.joints = list(target)

    def _refuse(self, error, limit):
        self._violations.append(limit)
        self.fail(error)


if __name__ == "__main__":
    serve(ControlBox(*map(json.loads, sys.argv[1:])))
