"""The application's end of one device's process."""

import os
import subprocess
import time
from dataclasses import replace

from robot.child_process import Channel, child_command
from robot.drivers.hardware.messages import DeviceCommand, DeviceConfig, DeviceReport
from robot.drivers.hardware.setpoint_filter import MAX_ANSWER_TIME
from robot.messages.robot_status import Phase

# Seconds of silence after which a process counts as hung. A Franka Hand says nothing during a stroke.
_PATIENCE, _ARM_PATIENCE, _GRIPPER_PATIENCE = 30.0, 0.5, 5.0


class DeviceProcess:
    """`report` is the latest word on a device. Only `wait` blocks."""

    def __init__(self, title: str, job: DeviceConfig) -> None:
        self.title, self._job = title, job
        self.report = DeviceReport()
        self._child: subprocess.Popen[bytes] | None = None

    @property
    def phase(self) -> Phase:
        """The reported phase, or the one that an order on its way leads to."""
        if self.report.orders == self._orders or self.report.lost:
            return self.report.phase
        return self._expected

    @property
    def may_answer_late(self) -> bool:
        """Whether this is an arm whose controller can fall silent for a moment, and go on afterwards."""
        return self._job.limits is not None and self._job.connection.driver == "xarm"

    @property
    def pid(self) -> int | None:
        """The process's id, once there is one."""
        return self._child.pid if self._child else None

    def start(self) -> None:
        """Start the process, in place of any earlier one. It connects, and only reads."""
        self.wait(0.0)
        self._child = child = subprocess.Popen(
            child_command("robot.drivers.hardware.worker"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl+C is for the application; the child has to outlive it to brake
        )
        assert child.stdin is not None and child.stdout is not None
        self._channel = Channel(child.stdout.fileno(), child.stdin.fileno())
        self.report = DeviceReport(reading=self.report.reading)
        self._orders, self._expected, self._heard = 0, Phase.CONNECTING, time.perf_counter()
        self._channel.send(self._job)

    def order(self, order: DeviceCommand) -> None:
        """Send an order. Recovering a lost device starts its process anew."""
        if self.report.lost:
            if order is DeviceCommand.RECOVER:
                self.start()
            return
        expected = {
            DeviceCommand.ENABLE: Phase.ENABLING,
            DeviceCommand.DISABLE: Phase.STOPPING,
            DeviceCommand.RECOVER: Phase.CONNECTING,
            DeviceCommand.REJOIN: Phase.CONNECTING,
        }
        self._orders, self._expected = self._orders + 1, expected[order]
        self.send(order)

    def send(self, message: object) -> None:
        """Pass on a target."""
        if not self.report.lost and not self._channel.send(message):
            self._lose("has a driver that takes no more commands")

    def poll(self) -> None:
        """Take in what the process has reported."""
        if self._child is None or self.report.lost:
            return
        now = time.perf_counter()
        for report in self._channel.receive():
            assert isinstance(report, DeviceReport)
            self.report = report if report.reading else replace(report, reading=self.report.reading)
            self._heard = now
        patience = _ARM_PATIENCE if self._job.limits else _GRIPPER_PATIENCE
        if self.may_answer_late:
            patience += 2 * MAX_ANSWER_TIME  # its process waits for the answer, then tries to stop the arm
        if self.report.lost:
            return
        if self._channel.closed:
            self._lose("has a driver that ended unexpectedly")
        elif now - self._heard > (patience if self.phase is Phase.ON else _PATIENCE):
            self._lose(f"has not answered for {now - self._heard:.1f} s")

    def release(self) -> None:
        """Let the process brake and end, as it would if the application died."""
        if self._child is not None and self._child.stdin is not None:
            self.report = replace(self.report, lost=True)
            self._child.stdin.close()

    def wait(self, seconds: float) -> None:
        """Release the process, and kill it if it has not ended in time."""
        if self._child is None:
            return
        self.release()
        try:
            self._child.wait(seconds)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        assert self._child.stdout is not None
        self._child.stdout.close()
        self._child = None

    def _lose(self, fault: str) -> None:
        self.report = replace(self.report, phase=Phase.FAULT, fault=self.report.fault or fault)
        self.release()
