"""The drivers for a UFACTORY xArm 6 and for the xArm Gripper."""

import time
from typing import ClassVar

import numpy as np

from robot.drivers.hardware.device_driver import ArmDriver, GripperDriver
from robot.drivers.hardware.messages import (
    ArmReading,
    ConnectionLost,
    DeviceFault,
    GripperReading,
    ReportedPose,
)
from robot.drivers.hardware.robotiq import ROBOTIQ, Robotiq
from robot.drivers.hardware.setpoint_filter import (
    ANSWERED_LATE,
    LEFT_WAITING,
    MAX_ANSWER_TIME,
    MAX_SILENCE,
    SetpointStream,
)
from robot.drivers.hardware.xarm_sdk import ControlBox, XArmOffsets, reported_pose
from robot.geometry.pose import Array
from robot.model.connection import Connection

_MIN_SPACING = 0.004  # from an answer to the next target: the controller drops what comes faster than 250 Hz
_MAX_CATCH_UP = 0.02
_TIMEOUT = 2.0
_LATE = 0.8 * MAX_SILENCE  # short of it, so that a slow answer is never blamed on this computer
_POSE_PERIOD = 0.25
_POSITION_MODE, _SERVO_MODE = 0, 1
_READY, _PAUSED, _STOP = 0, 3, 4
_WARNING, _NOT_READY = 2, 9
_SETTLE = 0.1
_SPEED_SMOOTHING = 0.02
_MODEL = (6, 6)  # joints and type; the Lite 6 and the 850 have six joints too

_OPEN = 850  # pulses, each a milliradian of the driving link
_SPEED = 5000  # r/min, its highest
_BAUD_RATE = 2_000_000
_GRIPPER_POSITION_MODE = 0
_GRASP_STATE = 2
_REPORTS_GRASPS = (3, 4, 3)
_STALL_PULSES, _STALL_TIME = 15, 0.2
_FAULT = 102


class XArmGripper(GripperDriver):
    """The xArm Gripper, over a connection of its own to the control box.

    Before firmware 3.4.3 it reports no grasp, so fingers that stall short of their target count as one.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._target = self._position = _OPEN
        self._moved_at = 0.0

    def connect(self) -> str:
        controller = self._controller = ControlBox(self.connection.address)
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
        check(self._api.set_gripper_mode(_GRIPPER_POSITION_MODE), "change mode")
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


class XArm(ArmDriver):
    """An xArm 6 in servo mode, in which it runs to each position at full speed and so relies wholly on the stream.

    The robot has no clock to follow, so the stream's time is the count of positions sent.

    Args:
        connection: The rig file's settings for this arm.
        model: Always "xarm6".
    """

    models = ("xarm6",)
    grippers: ClassVar = {"xarm-gripper": XArmGripper, ROBOTIQ: Robotiq}
    period_ms = 5
    servo_lag = 0.02
    address_kind = "ipv4"  # the SDK takes anything but four numbers for a serial port
    connection_keys = ("payload", "payload_centre", "collision_sensitivity")
    may_answer_late = True

    def __init__(self, connection: Connection, model: str) -> None:
        super().__init__(connection, model)
        self._reading: ArmReading | None = None
        self._pose: ReportedPose | None = None
        self._read_at = self._pose_due = 0.0

    def connect(self) -> str:
        self._controller = ControlBox(self.connection.address)
        api = self._api = self._controller.api
        if (api.axis, api.device_type) != _MODEL:
            raise ConnectionLost(f"is not an xArm 6: its controller says {api.version}")
        if tuple(api.version_number) < (1, 9, 110):  # earlier ones tell only the commanded angles
            raise ConnectionLost(f"needs firmware 1.10 or later: its controller says {api.version}")
        self._offsets = XArmOffsets(self.connection.address)
        return f"xArm 6, firmware {'.'.join(map(str, api.version_number))}"

    def read(self) -> tuple[ArmReading, str | None]:
        return self._measure(), self._controller.error()

    def start(self) -> Array:
        api, check, payload = self._api, self._controller.check, self.connection.payload
        # Stopping empties the queue, so that becoming ready cannot resume another program's motion.
        check(api.set_state(_STOP), "stop")
        check(api.motion_enable(True), "switch on its motors")
        self._become_ready(_POSITION_MODE)
        # The SDK's own call for this waits without a time limit.
        code = api.core.set_collis_sens(self.connection.collision_sensitivity)[0]
        check(0 if code == _WARNING else code, "set its collision sensitivity")
        if payload is not None:
            self._become_ready(_POSITION_MODE)  # each setting leaves the controller not ready
            code = api.set_tcp_load(payload.mass, [1000 * value for value in payload.centre])
            check(0 if code == _NOT_READY else code, "set its payload")
            time.sleep(_SETTLE)
        self._become_ready(_SERVO_MODE)
        start = np.array(self._controller.value(api.get_servo_angle(), "tell its position")[:6])
        if np.abs(start - self._measure().joints).max() > 0.01:
            api.set_state(_STOP)
            raise DeviceFault("is not where its controller has commanded it to be")
        api.set_timeout(MAX_ANSWER_TIME)
        self._due = self._sent_at = time.perf_counter()
        return start

    def play(self, stream: SetpointStream) -> ArmReading:
        self._due = max(self._due + self.period_ms / 1000, time.perf_counter() - _MAX_CATCH_UP)
        time.sleep(max(0.0, max(self._due, self._sent_at + _MIN_SPACING) - time.perf_counter()))
        try:
            # Without targets the arm stands still, and from there it must not set off again at full speed.
            began = time.perf_counter()
            if began - self._sent_at > MAX_SILENCE and stream.velocities.any():
                raise DeviceFault(LEFT_WAITING)
            code = self._api.set_servo_angle_j(stream.advance(self.period_ms).tolist())
            self._sent_at = time.perf_counter()
            # Were the stream to run on through a pause, the arm would end it with a jump.
            if code == _NOT_READY or (code == 0 and stream.milliseconds % 10 and self._halted()):
                raise DeviceFault(
                    self._controller.error() or "was stopped by another program, or left servo mode"
                )
            self._controller.check(code, "move")
            due = stream.milliseconds % 10 == 0
            reading = self._measure() if due or self._reading is None else self._reading
            if time.perf_counter() - began > _LATE and stream.velocities.any():
                raise DeviceFault(ANSWERED_LATE)
            return reading
        except DeviceFault:
            self._stop()
            raise

    def finish(self, stream: SetpointStream) -> None:
        time.sleep(_SETTLE)
        self._controller.check(self._stop(), "stop")

    def recover(self) -> None:
        self._api.clean_error()  # its code says whether there was one
        self._api.clean_warn()
        if error := self._controller.error():
            raise DeviceFault(error)

    def _stop(self) -> int:
        code: int = self._api.set_state(_STOP)
        self._api.set_timeout(_TIMEOUT)
        return code

    def _become_ready(self, mode: int) -> None:
        controller = self._controller
        controller.check(self._api.set_mode(mode), "change mode")
        controller.check(self._api.set_state(_READY), "become ready")
        time.sleep(_SETTLE)
        if self._halted():
            raise DeviceFault(controller.error() or "did not become ready. See UFACTORY Studio")

    def _halted(self) -> bool:
        return bool(self._controller.value(self._api.get_state(), "tell its state") >= _PAUSED)

    def _measure(self) -> ArmReading:
        # `get_servo_angle` would answer a value that is not a number with the last good one.
        joints = np.array(
            self._controller.value(self._api.get_joint_states(num=1), "tell its position")[0][:6]
        )
        now, velocities = time.perf_counter(), np.zeros(6)
        if (last := self._reading) is not None:
            change = joints - last.joints + _SPEED_SMOOTHING * last.velocities
            velocities = change / (now - self._read_at + _SPEED_SMOOTHING)
        if now >= self._pose_due and np.isfinite(joints).all():
            self._pose, self._pose_due = self._ask_pose(joints), now + _POSE_PERIOD
        self._reading, self._read_at = ArmReading(joints, velocities, pose=self._pose), now
        return self._reading

    def _ask_pose(self, joints: Array) -> ReportedPose | None:
        if (flange_from_tcp := self._offsets.flange_from_tcp()) is None:
            return None
        # Asked for these very angles, since the present pose would be that of a moment later.
        tcp = self._controller.value(self._api.get_forward_kinematics(joints.tolist()), "tell its pose")
        return reported_pose(joints, tcp, flange_from_tcp)
