"""The start of a device's process."""

import gc
import os
import signal
import sys
import time
from contextlib import suppress

from robot.child_process import take_pipes
from robot.drivers.hardware.channel import Channel
from robot.drivers.hardware.device_loop import DeviceLoop
from robot.drivers.hardware.gripping import Gripper, Gripping
from robot.drivers.hardware.messages import Job
from robot.drivers.hardware.servo import ArmLink, Servo

_PRIORITY = 50


def main() -> None:
    """Run the job that comes first on standard input, until that input is closed."""
    channel = Channel(*take_pipes())
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the SDKs print
    while not (messages := channel.receive()):
        if channel.closed:
            return
        time.sleep(0.005)
    job = messages[0]
    assert isinstance(job, Job)
    loop: DeviceLoop = Servo(_arm(job), job) if job.limits else Gripping(_gripper(job))
    if job.limits and sys.platform == "linux":
        with suppress(OSError):  # where allowed; the SDK's threads inherit it
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.leave())
    gc.freeze()  # a full collection would cost a Franka several packets
    loop.run(channel, messages[1:])
    sys.stderr.flush()
    os._exit(0)  # an SDK's threads and destructors may wait on a robot that has gone


def _arm(job: Job) -> ArmLink:
    from robot.drivers.hardware import franka_rs_arm, libfranka_arm, xarm_arm

    if job.connection.driver == "xarm":
        return xarm_arm.XArm(job.connection)
    if job.connection.driver == "franka-rs":
        return franka_rs_arm.FrankaRsArm(job.connection, job.model)
    return libfranka_arm.LibfrankaArm(job.connection)


def _gripper(job: Job) -> Gripper:
    from robot.drivers.hardware import franka_hand, robotiq, xarm_gripper

    if job.model == "franka-hand":
        return franka_hand.FrankaHand(job.connection)
    if job.model == "xarm-gripper":
        return xarm_gripper.XArmGripper(job.connection)
    return robotiq.Robotiq(job.connection)
