"""RealSense cameras."""

import importlib.util
import json
from collections.abc import Iterator

from app.cli.checks.child import ProbeError, probe
from app.cli.checks.finding import Finding
from robot.errors import MissingExtraError

_UDEV = "On Linux, install librealsense's udev rules (99-realsense-libusb.rules) and plug it in again"
_LIST = """
import json
from perception.cameras.realsense import attached
from robot.errors import TandemError
try:
    print(json.dumps([[each.model, each.serial, each.usb] for each in attached()]))
except TandemError as error:
    raise SystemExit(str(error))
"""


def check_cameras() -> Iterator[Finding]:
    """List the cameras with the serial numbers that a rig file needs. None is started."""
    if importlib.util.find_spec("pyrealsense2") is None:
        yield Finding(
            "note", "pyrealsense2 is not installed", str(MissingExtraError("A RealSense", "realsense"))
        )
        return
    try:
        found = json.loads(probe(_LIST))
    except ProbeError as error:
        yield Finding("note", str(error))
        return
    for model, serial, usb in found:
        if usb.startswith("2"):
            remedy = "Use a USB 3 port and cable; USB 2 gives fewer pixels or frames"
            yield Finding("note", f'{model}, source = "{serial}", is on USB {usb}', remedy)
        else:
            yield Finding("ok", f'{model}: use source = "{serial}" in the rig\'s [[cameras]]')
    if not found:
        yield Finding("note", "none found", f"Plug a RealSense into a USB 3 port. {_UDEV}")
