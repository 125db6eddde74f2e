"""An FR3 through pylibfranka, with joint positions at 1 kHz for the robot's own joint impedance controller."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from robot.drivers.hardware import franka_setup
from robot.drivers.hardware.messages import ArmReading, Fault
from robot.drivers.hardware.stream import Splice, Stream
from robot.geometry.pose import Array
from robot.model.connection import Connection

_ACCELERATION, _JERK = np.full(7, 9.8), 3500.0  # the robot stops at 10 rad/s² and 5000 rad/s³
_MASS_TOLERANCE = 0.05
_LOAD_RADIUS = 0.05  # the load's inertia is taken as a ball's
_MAX_SETTLING = 1000


class LibfrankaArm:
    """An `ArmLink`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._control: Any = None
        self._splice: Splice | None = None

    def connect(self) -> str:
        pylibfranka = franka_setup.import_client("pylibfranka")
        self._sdk, config = pylibfranka, pylibfranka.RealtimeConfig
        with self._translating():
            self._robot = pylibfranka.Robot(
                self._connection.address, config.kEnforce if self._connection.realtime else config.kIgnore
            )
        return f"FR3 through pylibfranka {pylibfranka.__version__}"

    def read(self) -> tuple[ArmReading, str | None]:
        with self._translating():
            state = self._robot.read_once()
        error = None
        if state.robot_mode.name == "Reflex":
            errors = state.current_errors or state.last_motion_errors
            error = franka_setup.reflex(name for name in dir(errors) if getattr(errors, name) is True)
        return ArmReading(
            np.array(state.q), np.array(state.dq), pose=franka_setup.reported_pose(state)
        ), error

    def start(self) -> Array:
        with self._translating():
            state = self._robot.read_once()
            franka_setup.check_mode(state.robot_mode.name)
            self._robot.set_collision_behavior(*franka_setup.thresholds(self._connection))
            self._robot.set_joint_impedance(franka_setup.STIFFNESS)
            self._set_load(state)
            self._control = self._robot.start_joint_position_control(self._sdk.ControllerMode.JointImpedance)
            start = self._control.readOnce()[0].q_d
            self._control.writeOnce(self._sdk.JointPositions(start))
        self._splice = None
        return np.array(start)

    def play(self, stream: Stream) -> ArmReading:
        self._splice = self._splice or Splice(stream, _ACCELERATION, _JERK)
        with self._translating():
            state, elapsed = self._control.readOnce()
            desired = np.array([state.q_d, state.dq_d, state.ddq_d])
            self._command = self._splice.command(round(elapsed.to_sec() * 1000), *desired).tolist()
            self._control.writeOnce(self._sdk.JointPositions(self._command))
        self._splice.prepare()
        return ArmReading(np.array(state.q), np.array(state.dq), pose=franka_setup.reported_pose(state))

    def finish(self, stream: Stream) -> None:
        for _ in range(_MAX_SETTLING):
            if self._splice is not None and self._splice.settled:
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
        """The robot adds its load to the end effector that is set in Desk, so the load is what the payload leaves."""
        payload = self._connection.payload
        if payload is None:
            return
        mass = payload.mass - state.m_ee
        if mass < -_MASS_TOLERANCE:
            raise Fault(
                f"has {state.m_ee:.2f} kg as its end effector in Desk, more than the rig file's payload"
            )
        if mass < _MASS_TOLERANCE:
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
            raise franka_setup.translated(error, self._connection) from None
