"""A home-made thumbstick. A program on this machine sends its state 100 times a second, as UDP text: "x y button"."""

import os
import socket

from tandem import ControlLayout, DeviceReading, InputDevice, InputDeviceError, axis_controls


class Thumbstick(InputDevice):
    """Moves the tool over the table, and works the gripper."""

    title = "Lab thumbstick"
    layout = ControlLayout(
        "thumbstick",
        labels={"x-": "Stick ←", "x+": "Stick →", "y+": "Stick ↑", "y-": "Stick ↓", "click": "Stick click"},
        defaults={
            "left": ("x-",),
            "right": ("x+",),
            "away": ("y+",),
            "toward": ("y-",),
            "gripper": ("click",),
        },
    )
    link = None

    def connect(self):
        self.close()
        self.link = socket.socket(type=socket.SOCK_DGRAM)
        self.link.bind(("127.0.0.1", int(os.environ.get("THUMBSTICK_PORT", "5005"))))
        self.link.settimeout(1.0)
        try:
            self.link.recv(64, socket.MSG_PEEK)  # leaves the message for `poll`
        except TimeoutError:
            raise InputDeviceError("The thumbstick is not sending") from None
        self.link.setblocking(False)
        return "Thumbstick"

    def poll(self, now):
        try:
            while True:
                x, y, click = map(float, self.link.recv(64).split())
                self.newest = DeviceReading(
                    now, axis_controls("x", x) | axis_controls("y", y) | {"click": click}
                )
        except BlockingIOError:
            pass
        if now - self.newest.time > 1.0:
            raise InputDeviceError("The thumbstick went silent")
        return self.newest  # It keeps its own time, so Tandem notices after 0.1 s that it is stale.

    def close(self):
        if self.link is not None:
            self.link.close()
