"""A driver for a lab's own controller, which answers each line of JSON on a TCP port with its state."""

import json
import socket
from dataclasses import dataclass
from typing import ClassVar

import tandem


class Controller:
    """One connection to the controller."""

    def __init__(self, address, port):
        try:
            self.lines = socket.create_connection((address, port), timeout=0.4).makefile("rw")
        except OSError as error:
            raise tandem.ConnectionLost(f"does not answer at {address} ({error})") from None

    def ask(self, **request):
        try:
            print(json.dumps(request), file=self.lines, flush=True)
            return json.loads(self.lines.readline())
        except (OSError, ValueError):
            raise tandem.ConnectionLost("has stopped answering") from None


class LineGripper(tandem.GripperDriver):
    """The gripper, which is wired to the same controller."""

    def connect(self):
        self.controller = Controller(self.connection.address, self.connection.options["port"])
        return "The lab's gripper"

    def read(self):
        state = self.controller.ask()
        return tandem.GripperReading(state["closure"], state["grasping"]), None

    def move(self, closure, closing):
        self.controller.ask(closure=closure, force=self.connection.grip_force)


class LineArm(tandem.ArmDriver):
    """Selected in a rig file by driver = "line-arm"."""

    models = ("fr3", "panda")
    grippers: ClassVar = {"franka-hand": LineGripper}

    @dataclass(frozen=True)
    class Options:
        port: int = 7000  # in the rig file: port = 7001

        def __post_init__(self):
            if not 0 < self.port < 65536:
                raise ValueError("port: expected 1 to 65535")

    def connect(self):
        self.controller = Controller(self.connection.address, self.options.port)
        return f"The lab's {self.model}"

    def read(self):
        state = self.controller.ask()
        return tandem.ArmReading(state["joints"], state["velocities"]), state["error"]

    def start(self):
        return self.controller.ask(enabled=True)["joints"]

    def move(self, joints):
        self.controller.ask(joints=joints.tolist())

    def finish(self, stream):
        self.controller.ask(enabled=False)

    def recover(self):
        self.controller.ask(error=None)
