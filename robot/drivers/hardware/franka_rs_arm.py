"""A Panda or FR3 through franka-rs, whose own thread runs the 1 kHz loop towards the targets that it is given."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from robot.drivers.hardware import franka_setup
from robot.drivers.hardware.messages import ArmReading, Fault, Lost
from robot.drivers.hardware.setpoint_filter import LEFT_WAITING, MAX_SILENCE
from robot.drivers.hardware.stream import Stream
from robot.geometry.pose import Array
from robot.model.connection import Connection

_SHARE = 0.95  # of the maker's limits, for the library's generator
_ACCELERATIONS = {"panda": np.array([15, 7.5, 10, 12.5, 15, 20, 20]), "fr3": np.full(7, 10.0)}
_ANY_DEVIATION = 10.0  # by default the library ends the motion 1 rad from where it began
_POLL = 0.0005
_MAX_WAIT = 2.0
_MASS_TOLERANCE = 0.1


class FrankaRsArm:
    """An `ArmLink`."""

    def __init__(self, connection: Connection, model: str) -> None:
        self._connection, self._model = connection, model
        self._targets: Any = None

    def connect(self) -> str:
        franka = self._sdk = franka_setup.import_client("franka-rs")
        with self._translating():
            self._robot = franka.Robot(
                self._connection.address, realtime="enforce" if self._connection.realtime else "ignore"
            )
        version = self._robot.fci_version
        if (found := franka_setup.PROTOCOLS.get(version)) != self._model:
            raise Lost(
                f'speaks protocol {version}, so its model is "{found}", but the rig file says "{self._model}"'
            )
        return f"{'Panda' if found == 'panda' else 'FR3'} through franka-rs {franka.__version__}"

    def read(self) -> tuple[ArmReading, str | None]:
        with self._translating():
            state = self._robot.read_once()
        stopped = state.robot_mode == "reflex"
        error = franka_setup.reflex(state.current_errors or state.last_motion_errors) if stopped else None
        return ArmReading(state.q, state.dq, pose=franka_setup.reported_pose(state)), error

    def start(self) -> Array:
        with self._translating():
            state, payload = self._robot.read_once(), self._connection.payload
            franka_setup.check_mode(state.robot_mode)
            # The Python binding cannot set a load.
            if payload is not None and abs(payload.mass - state.m_total) > _MASS_TOLERANCE:
                raise Fault(
                    f"is set to carry {state.m_total:.2f} kg, but the rig file's payload is {payload.mass:.2f} kg. "
                    "Set the end effector in Desk"
                )
            self._robot.set_collision_behavior_simple(*franka_setup.thresholds(self._connection))
            self._robot.set_joint_impedance(franka_setup.STIFFNESS)
            # The default backend is a soft spring, which would sag off the path that the guard checked.
            self._targets = self._robot.joint_targets(
                fraction=_SHARE, max_deviation=_ANY_DEVIATION, backend="robot"
            )
            self._time = round(self._targets.state().time * 1000)
            start: Array = self._targets.target()
        return start

    def play(self, stream: Stream) -> ArmReading:
        with self._translating():
            state = self._next_state()
            now = round(state.time * 1000)
            if now - self._time > 1000 * MAX_SILENCE and stream.velocities.any():
                # The library has stopped the arm meanwhile, and would rush it to where the stream has got to.
                self.finish(stream)
                raise Fault(LEFT_WAITING)
            joints, self._time = stream.advance(now - self._time), now
            # The generator plans to stop at its target, so it trails a moving one by its braking distance.
            # That much ahead is still short of where the guard's gentler braking ends.
            velocities = stream.velocities
            braking = float((np.abs(velocities) / (_SHARE * _ACCELERATIONS[self._model])).max())
            try:
                self._targets.move_to(joints + velocities * (braking / 2))
            except self._sdk.FrankaError:
                self._targets.stop()  # raises why the loop ended
                raise
        return ArmReading(state.q, state.dq, state.q_d, franka_setup.reported_pose(state))

    def finish(self, stream: Stream) -> None:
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
        raise Lost(f"no longer answers at {self._connection.address}")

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
                raise Fault(franka_setup.reflex(names)) from None
            raise franka_setup.translated(error, self._connection) from None
