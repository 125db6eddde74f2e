"""The application's end of one device's process."""

from dataclasses import replace

from robot.child_process import ChildProcess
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
        self._child: ChildProcess | None = None

    @property
    def phase(self) -> Phase:
        """The reported phase, or the one that an order on its way leads to."""
        if self.report.orders == self._orders or self.report.lost:
            return self.report.phase
        return self._expected

    @property
    def may_answer_late(self) -> bool:
        """Whether this is an arm whose controller can fall silent for a moment, and go on afterwards."""
        return getattr(self._job.driver, "may_answer_late", False)

    @property
    def pid(self) -> int | None:
        """The process's id, once there is one."""
        return self._child.process.pid if self._child else None

    def start(self) -> None:
        """Start the process, in place of any earlier one. It connects, and only reads."""
        self.wait(0.0)
        self._child = ChildProcess("robot.drivers.hardware.worker", detached=True)
        self.report = DeviceReport(reading=self.report.reading)
        self._orders, self._expected = 0, Phase.CONNECTING
        self._child.send(self._job)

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
        if self._child is not None and not self.report.lost and not self._child.send(message):
            self._lose("has a driver that takes no more commands")

    def poll(self) -> None:
        """Take in what the process has reported."""
        if self._child is None or self.report.lost:
            return
        for report in self._child.receive():
            self.report = report if report.reading else replace(report, reading=self.report.reading)
        if self.report.lost:
            return
        patience = _ARM_PATIENCE if self._job.limits else _GRIPPER_PATIENCE
        if self.may_answer_late:
            patience += 2 * MAX_ANSWER_TIME  # its process waits for the answer, then tries to stop the arm
        self._child.patience = patience if self.phase is Phase.ON else _PATIENCE
        if self._child.ended:
            self._lose("has a driver that ended unexpectedly")
        elif self._child.hung:
            self._lose(f"has not answered for {self._child.silence:.1f} s")

    def release(self) -> None:
        """Let the process brake and end, as it would if the application died."""
        if self._child is not None:
            self.report = replace(self.report, lost=True)
            self._child.release()

    def wait(self, seconds: float) -> None:
        """Release the process, and kill it if it has not ended in time."""
        if self._child is not None:
            self.release()
            self._child.close(seconds)
            self._child = None

    def _lose(self, fault: str) -> None:
        self.report = replace(self.report, phase=Phase.FAULT, fault=self.report.fault or fault)
        self.release()
