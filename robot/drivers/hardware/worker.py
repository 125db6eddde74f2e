"""The entry point of an arm's or a gripper's process."""

import gc
import os
import signal
import sys
import time
from contextlib import suppress

from robot.channel import connect_to_parent
from robot.drivers.hardware.device_loop import DeviceLoop, GripperLoop
from robot.drivers.hardware.messages import DeviceConfig
from robot.drivers.hardware.servo import ServoLoop

_PRIORITY = 50


def main() -> None:
    """Run the device that the first message describes, until the application has gone and the device is at rest."""
    channel = connect_to_parent(blocking=False)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the SDKs print
    while not (messages := channel.receive()):
        if channel.closed:
            return
        time.sleep(0.005)
    config = messages[0]
    assert isinstance(config, DeviceConfig)
    loop: DeviceLoop
    if config.limits:
        loop = ServoLoop(
            config.driver(config.connection, config.model), config.limits, config.connection.servo_lag
        )
    else:
        loop = GripperLoop(config.driver(config.connection))
    if config.limits and sys.platform == "linux":
        with suppress(OSError):  # where allowed; the SDK's threads inherit it
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.leave())
    gc.freeze()  # a full collection would cost a Franka several packets
    loop.run(channel, messages[1:])
    sys.stderr.flush()
    os._exit(0)  # an SDK's threads and destructors may wait on a robot that has gone
