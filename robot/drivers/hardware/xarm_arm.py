"""An xArm 6 in servo mode, which runs to each position at full speed and so relies wholly on the stream."""

import time

import numpy as np

from robot.drivers.hardware.messages import ArmReading, Fault, Lost, ReportedPose
from robot.drivers.hardware.setpoint_filter import ANSWERED_LATE, LEFT_WAITING, MAX_ANSWER_TIME, MAX_SILENCE
from robot.drivers.hardware.stream import Stream
from robot.drivers.hardware.xarm_offsets import XArmOffsets, reported_pose
from robot.drivers.hardware.xarm_sdk import Controller
from robot.geometry.pose import Array
from robot.model.connection import Connection

_PERIOD_MS = 5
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


class XArm:
    """An `ArmLink`. The robot has no clock to follow, so the stream's time is the count of positions sent."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._reading: ArmReading | None = None
        self._pose: ReportedPose | None = None
        self._read_at = self._pose_due = 0.0

    def connect(self) -> str:
        self._controller = Controller(self._connection.address)
        api = self._api = self._controller.api
        if (api.axis, api.device_type) != _MODEL:
            raise Lost(f"is not an xArm 6: its controller says {api.version}")
        if tuple(api.version_number) < (1, 9, 110):  # earlier ones tell only the commanded angles
            raise Lost(f"needs firmware 1.10 or later: its controller says {api.version}")
        self._offsets = XArmOffsets(self._connection.address)
        return f"xArm 6, firmware {'.'.join(map(str, api.version_number))}"

    def read(self) -> tuple[ArmReading, str | None]:
        return self._measure(), self._controller.error()

    def start(self) -> Array:
        api, check, payload = self._api, self._controller.check, self._connection.payload
        # Stopping empties the queue, so that becoming ready cannot resume another program's motion.
        check(api.set_state(_STOP), "stop")
        check(api.motion_enable(True), "switch on its motors")
        self._become_ready(_POSITION_MODE)
        # The SDK's own call for this waits without a time limit.
        code = api.core.set_collis_sens(self._connection.collision_sensitivity)[0]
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
            raise Fault("is not where its controller has commanded it to be")
        api.set_timeout(MAX_ANSWER_TIME)
        self._due = self._sent_at = time.perf_counter()
        return start

    def play(self, stream: Stream) -> ArmReading:
        self._due = max(self._due + _PERIOD_MS / 1000, time.perf_counter() - _MAX_CATCH_UP)
        time.sleep(max(0.0, max(self._due, self._sent_at + _MIN_SPACING) - time.perf_counter()))
        try:
            # Without targets the arm stands still, and from there it must not set off again at full speed.
            began = time.perf_counter()
            if began - self._sent_at > MAX_SILENCE and stream.velocities.any():
                raise Fault(LEFT_WAITING)
            code = self._api.set_servo_angle_j(stream.advance(_PERIOD_MS).tolist())
            self._sent_at = time.perf_counter()
            # Were the stream to run on through a pause, the arm would end it with a jump.
            if code == _NOT_READY or (code == 0 and stream.milliseconds % 10 and self._halted()):
                raise Fault(self._controller.error() or "was stopped by another program, or left servo mode")
            self._controller.check(code, "move")
            due = stream.milliseconds % 10 == 0
            reading = self._measure() if due or self._reading is None else self._reading
            if time.perf_counter() - began > _LATE and stream.velocities.any():
                raise Fault(ANSWERED_LATE)
            return reading
        except Fault:
            self._stop()
            raise

    def finish(self, stream: Stream) -> None:
        time.sleep(_SETTLE)
        self._controller.check(self._stop(), "stop")

    def recover(self) -> None:
        self._api.clean_error()  # its code says whether there was one
        self._api.clean_warn()
        if error := self._controller.error():
            raise Fault(error)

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
            raise Fault(controller.error() or "did not become ready. See UFACTORY Studio")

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
