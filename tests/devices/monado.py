"""A real Monado service, and the head and controllers of its remote driver."""

import json
import os
import signal
import socket
import struct
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

from robot.geometry.pose import Pose

RUNTIME_JSON = "/usr/share/openxr/1/openxr_monado.json"
PORT = 4242
_RECORD, _VIEWS, _VIEW, _HEAD, _PER_VIEW, _HANDS, _HAND = 376, 8, 48, 104, 132, 136, 120


class Service:
    """monado-service, with its sockets and configuration in a folder."""

    def __init__(self, folder, remote=True, window=False, percent=25):
        self.log = folder / "monado.log"
        self._socket = folder / "monado_comp_ipc"
        config = folder / "config"
        (config / "monado").mkdir(parents=True, exist_ok=True)
        settings = {"XRT_COMPOSITOR_FORCE_XCB" if window else "XRT_COMPOSITOR_NULL": "1"}
        if remote:
            choice = {"active": "remote", "remote": {"version": 0, "port": PORT, "view_count": 2}}
            (config / "monado" / "config_v0.json").write_text(json.dumps(choice))
        else:
            settings |= {"QWERTY_ENABLE": "1", "QWERTY_LOG": "info"}
        self._environment = os.environ | settings | {
            "XDG_RUNTIME_DIR": str(folder), "XDG_CONFIG_HOME": str(config), "XRT_NO_STDIN": "1",
            "XRT_COMPOSITOR_SCALE_PERCENTAGE": str(percent),
        }  # fmt: skip
        self.start()

    def start(self):
        for stale in (self._socket, self._socket.with_name("monado.pid")):
            stale.unlink(missing_ok=True)
        with self.log.open("a") as log:
            self._process = subprocess.Popen(
                ["monado-service"], env=self._environment, stdout=log, stderr=log
            )
        deadline = time.perf_counter() + 60
        while not self._socket.exists():
            assert self._process.poll() is None and time.perf_counter() < deadline, self.log.read_text()
            time.sleep(0.05)

    def control(self, *arguments):
        """Run monado-ctl, and return what it prints."""
        command = ["monado-ctl", *arguments]
        return subprocess.run(
            command, env=self._environment, capture_output=True, text=True, check=True
        ).stdout

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def kill(self):
        self._process.kill()
        self._process.wait()


@dataclass
class Hand:
    """An Index controller."""

    pose: Pose
    active: bool = True
    grip: float = False
    """The force of the squeeze. Its touch sensor reads 1 all the while, as in a hand that holds it."""

    trigger: float = 0.0
    a: bool = False
    b: bool = False
    stick: tuple = (0.0, 0.0)
    stick_click: bool = False

    def pack(self):
        analogue = (self.trigger, 1.0, self.grip, *self.stick, 0, 0, 0)
        flags = (0, self.active, 0, 0, self.a, self.a, self.b, self.b, 0, 0, self.stick_click, 0, 0)
        return _pack_pose(self.pose) + struct.pack("<44x8f13?3x", *analogue, *flags)


@dataclass
class Body:
    """Edit it, then `send`. Poses are in the driver's frame, which has y up."""

    head: Pose = field(default_factory=lambda: Pose.at([0.0, 1.6, 0.0]))
    left: Hand = field(default_factory=lambda: Hand(Pose.at([-0.2, 1.3, -0.35], roll=0.6)))
    right: Hand = field(default_factory=lambda: Hand(Pose.at([0.2, 1.3, -0.35], roll=0.6)))
    eyes: tuple = ()
    """Per eye, its left, right, up and down angles and its pose on the head; the driver's own if empty."""

    def connect(self):
        deadline = time.perf_counter() + 30
        while True:
            try:
                self._link = socket.create_connection(("127.0.0.1", PORT), timeout=30)
                break
            except ConnectionRefusedError:
                assert time.perf_counter() < deadline
                time.sleep(0.05)
        self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self._link.makefile("rb") as stream:
            self._record = bytearray(stream.read(2 * _RECORD)[_RECORD:])
        self.send()
        return self

    def send(self):
        record = self._record
        for index, (angles, pose) in enumerate(self.eyes):
            start = _VIEWS + index * _VIEW
            record[start : start + 44] = struct.pack("<4f", *angles) + _pack_pose(pose)
        record[_HEAD : _HEAD + 28] = _pack_pose(self.head)
        record[_PER_VIEW] = bool(self.eyes)
        record[_HANDS : _HANDS + 2 * _HAND] = self.left.pack() + self.right.pack()
        self._link.sendall(record)

    def close(self):
        self._link.close()


def _pack_pose(pose):
    w, x, y, z = pose.quaternion
    return struct.pack("<7f", x, y, z, w, *pose.position)
