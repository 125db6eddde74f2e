"""The drivers for a Franka Panda or FR3, through either of two client libraries, and for the Franka Hand."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

import numpy as np

from robot.drivers.hardware import franka_sdk
from robot.drivers.hardware.device_driver import ArmDriver, GripperDriver
from robot.drivers.hardware.messages import ArmReading, ConnectionLost, DeviceFault, GripperReading
from robot.drivers.hardware.setpoint_filter import LEFT_WAITING, MAX_SILENCE, SetpointStream
from robot.geometry.pose import Array
from robot.model.connection import Connection

_SHARE = 0.95  # of the maker's limits, for the library's generator
_ACCELERATIONS = {"panda": np.array([15, 7.5, 10, 12.5, 15, 20, 20]), "fr3": np.full(7, 10.0)}
_ANY_DEVIATION = 10.0  # by default the library ends the motion 1 rad from where it began
_POLL = 0.0005
_MAX_WAIT = 2.0
_FRANKA_RS_MASS_TOLERANCE = 0.1

_ACCELERATION, _JERK = np.full(7, 9.8), 3500.0  # the robot stops at 10 rad/s² and 5000 rad/s³
_LIBFRANKA_MASS_TOLERANCE = 0.05
_LOAD_RADIUS = 0.05  # the load's inertia is taken as a ball's
_MAX_SETTLING = 1000

_STROKE = 0.08
_SPEED = 0.1  # m/s between the fingers, each of which does 0.05
_OPEN_BELOW, _CLOSE_ABOVE = 0.25, 0.4
_EMPTY = 0.001
_HOMED = 0.01  # until homing, the widest opening reads as about zero


class FrankaHand(GripperDriver):
    """The Franka Hand, through the same client library as its arm.

    A call lasts the whole stroke, and the library's `move` hangs for minutes if it meets an object. So the hand is
    only ever told to open fully or to grasp.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._closed: bool | None = None

    def connect(self) -> str:
        sdk = franka_sdk.import_client(self.connection.driver)
        self._errors = (RuntimeError, getattr(sdk, "FrankaError", None) or sdk.FrankaException)
        with self._translating():
            self._hand = sdk.Gripper(self.connection.address)
            widest = self._hand.read_once().max_width
        return f"Franka Hand, {f'opens to {widest * 1000:.0f} mm' if widest > _HOMED else 'not yet homed'}"

    def read(self) -> tuple[GripperReading, str | None]:
        with self._translating():
            state = self._hand.read_once()
        closure = min(max(1 - state.width / _STROKE, 0.0), 1.0)
        # With a tolerance as wide as ours, the hand also calls it a grasp when its fingers meet.
        return GripperReading(closure, state.is_grasped and state.width > _EMPTY), None

    def enable(self) -> None:
        self._closed = None
        with self._translating():
            if self._hand.read_once().max_width <= _HOMED and not self._hand.homing():
                raise DeviceFault("could not finish its homing stroke. Clear its fingers")

    def move(self, closure: float, closing: bool) -> None:
        if closing == self._closed or (closure < _CLOSE_ABOVE if closing else closure > _OPEN_BELOW):
            return
        self._closed = closing
        with self._translating():
            state = self._hand.read_once()
            if state.max_width <= _HOMED:  # to open would be to close
                raise DeviceFault("is not homed. Enable will open and close it once")
            if not closing:
                self._hand.move(state.max_width, _SPEED)
            elif not state.is_grasped:
                # A grasp that ends outside its tolerance lets go again, so the tolerance is the whole stroke.
                self._hand.grasp(0.0, _SPEED, self.connection.grip_force, _STROKE, _STROKE)

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise franka_sdk.translated(error, self.connection) from None


class _FrankaArm(ArmDriver):
    """What a rig file may say about a Franka, whichever client drives it."""

    grippers: ClassVar = {"franka-hand": FrankaHand}
    address_kind = "host"
    connection_keys = ("payload", "payload_centre", "realtime", "collision_torque", "collision_force")


class FrankaRsArm(_FrankaArm):
    """A Panda or FR3 through franka-rs, whose own thread runs the 1 kHz loop towards the targets that it is given.

    Args:
        connection: The rig file's settings for this arm.
        model: "panda" or "fr3". A robot of the other kind is refused on connecting.
    """

    models = ("panda", "fr3")

    def __init__(self, connection: Connection, model: str) -> None:
        super().__init__(connection, model)
        self._targets: Any = None

    def connect(self) -> str:
        franka = self._sdk = franka_sdk.import_client("franka-rs")
        with self._translating():
            self._robot = franka.Robot(
                self.connection.address, realtime="enforce" if self.connection.realtime else "ignore"
            )
        version = self._robot.fci_version
        if (found := franka_sdk.PROTOCOLS.get(version)) != self.model:
            raise ConnectionLost(
                f'speaks protocol {version}, so its model is "{found}", but the rig file says "{self.model}"'
            )
        return f"{'Panda' if found == 'panda' else 'FR3'} through franka-rs {franka.__version__}"

    def read(self) -> tuple[ArmReading, str | None]:
        with self._translating():
            state = self._robot.read_once()
        stopped = state.robot_mode == "reflex"
        error = franka_sdk.reflex(state.current_errors or state.last_motion_errors) if stopped else None
        return ArmReading(state.q, state.dq, pose=franka_sdk.reported_pose(state)), error

    def start(self) -> Array:
        with self._translating():
            state, payload = self._robot.read_once(), self.connection.payload
            franka_sdk.check_mode(state.robot_mode)
            # The Python binding cannot set a load.
            if payload is not None and abs(payload.mass - state.m_total) > _FRANKA_RS_MASS_TOLERANCE:
                raise DeviceFault(
                    f"is set to carry {state.m_total:.2f} kg, but the rig file's payload is {payload.mass:.2f} kg. "
                    "Set the end effector in Desk"
                )
            self._robot.set_collision_behavior_simple(*franka_sdk.thresholds(self.connection))
            self._robot.set_joint_impedance(franka_sdk.STIFFNESS)
            # The default backend is a soft spring, which would sag off the path that the guard checked.
            self._targets = self._robot.joint_targets(
                fraction=_SHARE, max_deviation=_ANY_DEVIATION, backend="robot"
            )
            self._time = round(self._targets.state().time * 1000)
            start: Array = self._targets.target()
        return start

    def play(self, stream: SetpointStream) -> ArmReading:
        with self._translating():
            state = self._next_state()
            now = round(state.time * 1000)
            if now - self._time > 1000 * MAX_SILENCE and stream.velocities.any():
                # The library has stopped the arm meanwhile, and would rush it to where the stream has got to.
                self.finish(stream)
                raise DeviceFault(LEFT_WAITING)
            joints, self._time = stream.advance(now - self._time), now
            # The generator plans to stop at its target, so it trails a moving one by its braking distance.
            # That much ahead is still short of where the guard's gentler braking ends.
            velocities = stream.velocities
            braking = float((np.abs(velocities) / (_SHARE * _ACCELERATIONS[self.model])).max())
            try:
                self._targets.move_to(joints + velocities * (braking / 2))
            except self._sdk.FrankaError:
                self._targets.stop()  # raises why the loop ended
                raise
        return ArmReading(state.q, state.dq, state.q_d, franka_sdk.reported_pose(state))

    def finish(self, stream: SetpointStream) -> None:
        with self._translating():
            self._targets.stop()
        self._targets = None

    def recover(self) -> None:
        with self._translating():
            if self._robot.read_once().robot_mode == "reflex":
                self._robot.automatic_error_recovery()

    def _next_state(self) -> Any:
        deadline = time.perf_counter() + _MAX_WAIT
        while time.perf_counter() < deadline:
            time.sleep(_POLL)
            if not self._targets.running:
                self._targets.stop()  # raises why
                break
            if round((state := self._targets.state()).time * 1000) > self._time:
                return state
        raise ConnectionLost(f"no longer answers at {self.connection.address}")

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except self._sdk.FrankaError as error:
            targets, self._targets = self._targets, None
            if targets is not None:
                with suppress(self._sdk.FrankaError):
                    targets.stop()
            if names := getattr(error, "errors", None):
                raise DeviceFault(franka_sdk.reflex(names)) from None
            raise franka_sdk.translated(error, self.connection) from None


class LibfrankaArm(_FrankaArm):
    """An FR3 through pylibfranka, with joint positions at 1 kHz for the robot's own joint impedance controller.

    Args:
        connection: The rig file's settings for this arm.
        model: Always "fr3".
    """

    models = ("fr3",)

    def __init__(self, connection: Connection, model: str) -> None:
        super().__init__(connection, model)
        self._control: Any = None
        self._filter: franka_sdk.PacketLossFilter | None = None

    def connect(self) -> str:
        pylibfranka = franka_sdk.import_client("pylibfranka")
        self._sdk, config = pylibfranka, pylibfranka.RealtimeConfig
        with self._translating():
            self._robot = pylibfranka.Robot(
                self.connection.address, config.kEnforce if self.connection.realtime else config.kIgnore
            )
        return f"FR3 through pylibfranka {pylibfranka.__version__}"

    def read(self) -> tuple[ArmReading, str | None]:
        with self._translating():
            state = self._robot.read_once()
        error = None
        if state.robot_mode.name == "Reflex":
            errors = state.current_errors or state.last_motion_errors
            error = franka_sdk.reflex(name for name in dir(errors) if getattr(errors, name) is True)
        return ArmReading(np.array(state.q), np.array(state.dq), pose=franka_sdk.reported_pose(state)), error

    def start(self) -> Array:
        with self._translating():
            state = self._robot.read_once()
            franka_sdk.check_mode(state.robot_mode.name)
            self._robot.set_collision_behavior(*franka_sdk.thresholds(self.connection))
            self._robot.set_joint_impedance(franka_sdk.STIFFNESS)
            self._set_load(state)
            self._control = self._robot.start_joint_position_control(self._sdk.ControllerMode.JointImpedance)
            start = self._control.readOnce()[0].q_d
            self._control.writeOnce(self._sdk.JointPositions(start))
        self._filter = None
        return np.array(start)

    def play(self, stream: SetpointStream) -> ArmReading:
        self._filter = self._filter or franka_sdk.PacketLossFilter(stream, _ACCELERATION, _JERK)
        with self._translating():
            state, elapsed = self._control.readOnce()
            desired = np.array([state.q_d, state.dq_d, state.ddq_d])
            self._command = self._filter.command(round(elapsed.to_sec() * 1000), *desired).tolist()
            self._control.writeOnce(self._sdk.JointPositions(self._command))
        self._filter.prepare()
        return ArmReading(np.array(state.q), np.array(state.dq), pose=franka_sdk.reported_pose(state))

    def finish(self, stream: SetpointStream) -> None:
        for _ in range(_MAX_SETTLING):
            if self._filter is not None and self._filter.settled:
                break
            self.play(stream)
        with self._translating():
            self._control.readOnce()
            last = self._sdk.JointPositions(self._command)
            last.motion_finished = True
            self._control.writeOnce(last)
        self._control = None

    def recover(self) -> None:
        with self._translating():
            if self._robot.read_once().robot_mode.name == "Reflex":
                self._robot.automatic_error_recovery()

    def _set_load(self, state: Any) -> None:
        """Set as the load what the payload has beyond the end effector in Desk, since the robot adds the two."""
        payload = self.connection.payload
        if payload is None:
            return
        mass = payload.mass - state.m_ee
        if mass < -_LIBFRANKA_MASS_TOLERANCE:
            raise DeviceFault(
                f"has {state.m_ee:.2f} kg as its end effector in Desk, more than the rig file's payload"
            )
        if mass < _LIBFRANKA_MASS_TOLERANCE:
            self._robot.set_load(0.0, [0.0] * 3, [0.0] * 9)
            return
        centre = (payload.mass * np.array(payload.centre) - state.m_ee * np.array(state.F_x_Cee)) / mass
        self._robot.set_load(
            mass, centre.tolist(), (0.4 * mass * _LOAD_RADIUS**2 * np.eye(3)).ravel().tolist()
        )

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, self._sdk.FrankaException) as error:
            self._control = None  # it holds the robot's control lock for as long as it lives
            raise franka_sdk.translated(error, self.connection) from None
