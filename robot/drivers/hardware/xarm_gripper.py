"""The xArm Gripper, over a connection of its own to the control box."""

import time

from robot.drivers.hardware.messages import GripperReading
from robot.drivers.hardware.xarm_sdk import Controller
from robot.model.connection import Connection

_OPEN = 850  # pulses, each a milliradian of the driving link
_SPEED = 5000  # r/min, its highest
_BAUD_RATE = 2_000_000
_POSITION_MODE = 0
_GRASP_STATE = 2
_REPORTS_GRASPS = (3, 4, 3)
_STALL_PULSES, _STALL_TIME = 15, 0.2
_FAULT = 102


class XArmGripper:
    """A `Gripper`. Before firmware 3.4.3 it reports no grasp, so fingers that stall short of their target count."""

    def __init__(self, connection: Connection) -> None:
        self._address = connection.address
        self._target = self._position = _OPEN
        self._moved_at = 0.0

    def connect(self) -> str:
        controller = self._controller = Controller(self._address)
        self._api = controller.api
        controller.check_baud_rate(_BAUD_RATE, "xArm Gripper")
        version = controller.value(self._api.get_gripper_version(), "tell its version")
        numbers = tuple(int(part) if part.isdigit() else 0 for part in version.split("."))
        self._reports_grasps = numbers >= _REPORTS_GRASPS
        return f"xArm Gripper, firmware {version}"

    def read(self) -> tuple[GripperReading, str | None]:
        value = self._controller.value
        # With an error in the gripper, the SDK returns a bare code instead of a pair.
        answer = self._api.get_gripper_position()
        if answer == _FAULT:
            return GripperReading(self._closure(), False), self._error()
        position = value(answer, "tell its opening")
        if position is not None and abs(position - self._position) > 1:
            self._position, self._moved_at = position, time.perf_counter()
        if self._reports_grasps:
            grasping = value(self._api.get_gripper_status(), "tell its state") & 3 == _GRASP_STATE
        else:
            grasping = (
                self._position > self._target + _STALL_PULSES
                and time.perf_counter() - self._moved_at > _STALL_TIME
            )
        return GripperReading(self._closure(), grasping and self._position > _STALL_PULSES), None

    def enable(self) -> None:
        check = self._controller.check
        check(self._api.set_gripper_mode(_POSITION_MODE), "change mode")
        check(self._api.set_gripper_enable(True), "switch on")
        check(self._api.set_gripper_speed(_SPEED), "set its speed")

    def move(self, closure: float, closing: bool) -> None:
        if self._position <= self._target + _STALL_PULSES:
            self._moved_at = time.perf_counter()
        self._target = round(_OPEN * (1 - closure))
        # By default the SDK would first wait for the arm to stand still.
        code = self._api.set_gripper_position(self._target, wait=False, wait_motion=False)
        if code != _FAULT:  # which the next reading explains
            self._controller.check(code, "move")

    def recover(self) -> None:
        code = self._api.clean_gripper_error()
        if code != _FAULT:
            self._controller.check(code, "clear its error")

    def _closure(self) -> float:
        return min(max(1 - self._position / _OPEN, 0.0), 1.0)

    def _error(self) -> str:
        from xarm.core.config.x_code import GripperError

        code = self._controller.value(self._api.get_gripper_err_code(), "tell its error")
        return (
            f"reports: {GripperError(code, status=0).title['en'].removeprefix('Gripper ').lower()} (G{code})"
        )
