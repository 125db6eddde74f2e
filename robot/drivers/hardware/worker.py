"""The start of a device's process."""

import gc
import os
import signal
import sys
import time
from contextlib import suppress

from robot.channel import connect_to_parent
from robot.drivers.hardware.device_loop import DeviceLoop, GripperLink, GripperLoop
from robot.drivers.hardware.messages import DeviceConfig
from robot.drivers.hardware.servo import ArmLink, ServoLoop

_PRIORITY = 50


def main() -> None:
    """Run the job that comes first on standard input, until that input is closed."""
    channel = connect_to_parent(blocking=False)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the SDKs print
    while not (messages := channel.receive()):
        if channel.closed:
            return
        time.sleep(0.005)
    job = messages[0]
    assert isinstance(job, DeviceConfig)
    loop: DeviceLoop = ServoLoop(_arm(job), job) if job.limits else GripperLoop(_gripper(job))
    if job.limits and sys.platform == "linux":
        with suppress(OSError):  # where allowed; the SDK's threads inherit it
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.leave())
    gc.freeze()  # a full collection would cost a Franka several packets
    loop.run(channel, messages[1:])
    sys.stderr.flush()
    os._exit(0)  # an SDK's threads and destructors may wait on a robot that has gone


def _arm(job: DeviceConfig) -> ArmLink:
    from robot.drivers.hardware import franka as franka_rs_arm
    from robot.drivers.hardware import franka as libfranka_arm
    from robot.drivers.hardware import xarm as xarm_arm

    if job.connection.driver == "xarm":
        return xarm_arm.XArm(job.connection)
    if job.connection.driver == "franka-rs":
        return franka_rs_arm.FrankaRsArm(job.connection, job.model)
    return libfranka_arm.LibfrankaArm(job.connection)


def _gripper(job: DeviceConfig) -> GripperLink:
    from robot.drivers.hardware import franka as franka_hand
    from robot.drivers.hardware import robotiq
    from robot.drivers.hardware import xarm as xarm_gripper

    if job.model == "franka-hand":
        return franka_hand.FrankaHand(job.connection)
    if job.model == "xarm-gripper":
        return xarm_gripper.XArmGripper(job.connection)
    return robotiq.Robotiq(job.connection)
