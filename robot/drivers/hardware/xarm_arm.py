"""An xArm 6 in servo mode, which runs to each position at full speed and so relies wholly on the stream."""

import time

import numpy as np

from robot.connection import Connection
from robot.drivers.hardware.course import LEFT_WAITING, MAX_SILENCE
from robot.drivers.hardware.messages import ArmReading, Fault, Lost
from robot.drivers.hardware.stream import Stream
from robot.drivers.hardware.xarm_sdk import Controller
from robot.pose import Array

_PERIOD_MS = 5
_MIN_SPACING = 0.004  # from an answer to the next target: the controller drops what comes faster than 250 Hz
_MAX_CATCH_UP = 0.02
_TIMEOUT = 2.0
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
        self._read_at = 0.0

    def connect(self) -> str:
        self._controller = Controller(self._connection.address)
        api = self._api = self._controller.api
        if (api.axis, api.device_type) != _MODEL:
            raise Lost(f"is not an xArm 6: its controller says {api.version}")
        if tuple(api.version_number) < (1, 9, 110):  # earlier ones tell only the commanded angles
            raise Lost(f"needs firmware 1.10 or later: its controller says {api.version}")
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
        api.set_timeout(MAX_SILENCE)
        self._due = self._sent_at = time.perf_counter()
        return start

    def play(self, stream: Stream) -> ArmReading:
        self._due = max(self._due + _PERIOD_MS / 1000, time.perf_counter() - _MAX_CATCH_UP)
        time.sleep(max(0.0, max(self._due, self._sent_at + _MIN_SPACING) - time.perf_counter()))
        try:
            if time.perf_counter() - self._sent_at > MAX_SILENCE and stream.velocities.any():
                # The arm has stood still meanwhile, and would set off again at full speed.
                raise Fault(LEFT_WAITING)
            code = self._api.set_servo_angle_j(stream.advance(_PERIOD_MS).tolist())
            self._sent_at = time.perf_counter()
            # Were the stream to run on through a pause, the arm would end it with a jump.
            if code == _NOT_READY or (code == 0 and stream.milliseconds % 10 and self._halted()):
                raise Fault(self._controller.error() or "was stopped by another program, or left servo mode")
            self._controller.check(code, "move")
            return (
                self._measure() if self._reading is None or stream.milliseconds % 10 == 0 else self._reading
            )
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
        self._reading, self._read_at = ArmReading(joints, velocities), now
        return self._reading
