"""The application's end of one device's process."""

from dataclasses import replace

from robot.child_process import ChildProcess
from robot.drivers.hardware.messages import DeviceCommand, DeviceConfig, DeviceReport
from robot.drivers.hardware.setpoint_filter import MAX_ANSWER_TIME
from robot.messages.robot_status import Phase

# Seconds of silence after which a process counts as hung. A Franka Hand says nothing during a stroke.
_PATIENCE, _ARM_PATIENCE, _GRIPPER_PATIENCE = 30.0, 0.5, 5.0


class DeviceProcess:
    """Commands one arm's or gripper's process, and keeps its latest report. Only `wait` blocks.

    A process that dies or hangs is a fault. Another is started only by `DeviceCommand.RECOVER`.

    Args:
        title: What to call the device at the start of a sentence, such as "The left arm".
        config: What the process is to run.

    Attributes:
        title: The same.
        report: The device's state as of the last `poll`.
    """

    def __init__(self, title: str, config: DeviceConfig) -> None:
        self.title, self._config = title, config
        self.report = DeviceReport()
        self._child: ChildProcess | None = None

    @property
    def phase(self) -> Phase:
        """The reported phase or, while a command is on its way, the phase that it leads to."""
        if self.report.commands == self._commands or self.report.lost:
            return self.report.phase
        return self._expected

    @property
    def may_answer_late(self) -> bool:
        """Whether this is an arm whose controller can fall silent for a moment, and go on afterwards."""
        return getattr(self._config.driver, "may_answer_late", False)

    @property
    def pid(self) -> int | None:
        """The process's id, once there is one."""
        return self._child.process.pid if self._child else None

    def start(self) -> None:
        """Start the process, in place of any earlier one. It connects, and only reads."""
        self.wait(0.0)
        self._child = ChildProcess("robot.drivers.hardware.worker", detached=True)
        self.report = DeviceReport(reading=self.report.reading)
        self._commands, self._expected = 0, Phase.CONNECTING
        self._child.send(self._config)

    def command(self, command: DeviceCommand) -> None:
        """Send `command`. If the process has been lost, `RECOVER` starts another and all else is ignored."""
        if self.report.lost:
            if command is DeviceCommand.RECOVER:
                self.start()
            return
        expected = {
            DeviceCommand.ENABLE: Phase.ENABLING,
            DeviceCommand.DISABLE: Phase.STOPPING,
            DeviceCommand.RECOVER: Phase.CONNECTING,
            DeviceCommand.REJOIN: Phase.CONNECTING,
        }
        self._commands, self._expected = self._commands + 1, expected[command]
        self.send(command)

    def send(self, message: object) -> None:
        """Pass on `message`: joint angles for an arm, or a closure for a gripper. A full pipe is a fault."""
        if self._child is not None and not self.report.lost and not self._child.send(message):
            self._lose("has a driver that takes no more commands")

    def poll(self) -> None:
        """Take in what the process has reported, and notice if it has died or hung."""
        if self._child is None or self.report.lost:
            return
        for report in self._child.receive():
            self.report = report if report.reading else replace(report, reading=self.report.reading)
        if self.report.lost:
            return
        patience = _ARM_PATIENCE if self._config.limits else _GRIPPER_PATIENCE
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
        """Release the process and wait for it to end. After `seconds` it is killed."""
        if self._child is not None:
            self.release()
            self._child.close(seconds)
            self._child = None

    def _lose(self, fault: str) -> None:
        self.report = replace(self.report, phase=Phase.FAULT, fault=self.report.fault or fault)
        self.release()
