"""The base classes for the driver of one arm and of one gripper, built in or a lab's own.

A driver only talks to its device. Tandem runs it in a process of its own, and supplies what does not depend on the
maker: enabling, checking each target, braking when targets stop, and reporting faults. See docs/hardware.md.
"""

# ruff: noqa: B027  (the defaults do nothing on purpose)

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from robot.drivers.hardware.messages import ArmReading, DeviceFault, GripperReading
from robot.drivers.hardware.setpoint_filter import LEFT_WAITING, MAX_SILENCE, SetpointStream
from robot.geometry.pose import Array
from robot.model.connection import Connection

_MAX_CATCH_UP = 0.02  # seconds of lateness that are made up for
_MIN_SPACING = 0.8  # of a period, between two commands while catching up


class GripperDriver(ABC):
    """Talks to one gripper. Its methods may block for a whole stroke, up to 5 s, without holding up the arm.

    Any method may raise `DeviceFault` or `ConnectionLost`, which brakes and disables all arms.

    Args:
        connection: The rig file's settings for the arm that carries the gripper.

    Attributes:
        connection: The same.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    @abstractmethod
    def connect(self) -> str:
        """Connect without moving anything, and return a description of the gripper for `tandem doctor`."""

    @abstractmethod
    def read(self) -> tuple[GripperReading, str | None]:
        """Return the state, and any error that the gripper shows, in words that continue "The left gripper"."""

    def enable(self) -> None:
        """Get ready to move. A gripper that has not been calibrated since power-on may make a stroke for that."""

    @abstractmethod
    def move(self, closure: float, closing: bool) -> None:
        """Head for a new target. It is called only while motion is enabled, and only when the target changes.

        Args:
            closure: From 0 for fully open to 1 for fully closed.
            closing: Whether that is further closed than the last target.
        """

    def recover(self) -> None:
        """Clear the gripper's errors without moving the fingers."""


class ArmDriver(ABC):
    """Talks to one arm. A subclass in the entry-point group `tandem.drivers` can be named as a rig file's `driver`.

    Define `connect`, `read` and `move`, or `play` in place of `move` to follow the robot's own clock. Import the
    maker's library in `connect`: Tandem also imports the class to read a rig file. While motion is enabled, a call
    that takes 0.1 s stops a moving arm, and one that takes 0.5 s counts as hung.

    Any method may raise `DeviceFault` or `ConnectionLost`, which brakes and disables all arms until Recover.

    Args:
        connection: The rig file's settings for this arm, such as its `address`.
        model: The name of the arm's model, such as "fr3".

    Attributes:
        connection: The same.
        model: The same.
        options: An instance of `Options`, filled from the rig file.
        models: The arm models that it can command; empty for any.
        grippers: The driver for each gripper model that it can operate. Without being listed, a Robotiq 2F-85 is
            driven through the serial port that the rig file names.
        period_ms: The milliseconds between two calls of `move`, from 1 to 10.
        servo_lag: The default of that rig file key: the seconds by which the arm trails its commands.
        address_kind: What `address` may be: any "text", a "host" name or IPv4 address, or only an "ipv4" address.
        connection_keys: Which of the optional fields of `Connection` it applies, such as "collision_force". A rig
            file may give it no others.
        may_answer_late: Whether the controller can fall silent for a moment, hold its last target, and go on.
    """

    models: ClassVar[tuple[str, ...]] = ()
    grippers: ClassVar[Mapping[str, type[GripperDriver]]] = {}
    period_ms: ClassVar[int] = 10
    servo_lag: ClassVar[float] = 0.0
    address_kind: ClassVar[Literal["text", "host", "ipv4"]] = "text"
    connection_keys: ClassVar[tuple[str, ...]] = ()
    may_answer_late: ClassVar[bool] = False

    @dataclass(frozen=True)
    class Options:
        """The driver's own keys in an `[[arms]]` section, one a field. A field without a default is required.

        A field is a `bool`, `int`, `float`, `str` or `tuple[float, ...]`. To refuse a value, raise `ValueError` in
        `__post_init__`.
        """

    def __init__(self, connection: Connection, model: str) -> None:
        self.connection, self.model = connection, model
        self.options: Any = self.Options(**connection.options)

    @abstractmethod
    def connect(self) -> str:
        """Connect without moving anything, and return a description of the robot for `tandem doctor`."""

    @abstractmethod
    def read(self) -> tuple[ArmReading, str | None]:
        """Return the measured state, and any error that the robot shows, in words that continue "The left arm"."""

    def start(self) -> Array:
        """Apply the rig's settings and take control, when the operator presses Enable.

        Returns:
            The joint angles at which the commands must begin, in radians, shape (dof,). By default the measured ones.
        """
        return self.read()[0].joints

    def move(self, joints: Array) -> None:
        """Command the next position, without waiting for the arm to reach it.

        Args:
            joints: Angles in radians, shape (dof,). They have passed the guard, and successive ones keep to the
                rig's limits of speed, acceleration and jerk.
        """
        raise NotImplementedError(f"{type(self).__name__} defines neither move nor play")

    def play(self, stream: SetpointStream) -> ArmReading:
        """Wait for the robot's next cycle, advance the stream by the time that has passed, and command its position.

        By default this calls `move` and `read` every `period_ms` by this computer's clock. Before it raises, it must
        have given up control, since `finish` is not called afterwards.

        Args:
            stream: The checked positions since `start`.

        Returns:
            The arm's measured state.
        """
        now, period = time.perf_counter(), self.period_ms / 1000
        if not stream.milliseconds:
            self.__due = self.__moved_at = now
        self.__due = max(self.__due + period, now - _MAX_CATCH_UP)
        time.sleep(max(0.0, max(self.__due, self.__moved_at + _MIN_SPACING * period) - now))
        try:
            # Without commands the arm has stood still, and from there it must not set off again at full speed.
            if time.perf_counter() - self.__moved_at > MAX_SILENCE and stream.velocities.any():
                raise DeviceFault(LEFT_WAITING)
            self.__moved_at = time.perf_counter()
            self.move(stream.advance(self.period_ms).copy())
            reading, error = self.read()
            if error is not None:
                raise DeviceFault(error)
            reading.check(len(stream.joints))
        except Exception:
            with suppress(Exception):  # the first failure is the one to report
                self.finish(stream)
            raise
        return reading

    def finish(self, stream: SetpointStream) -> None:
        """Give up control, and leave the arm holding still.

        Args:
            stream: The one that was played. It has come to rest, unless the default `play` has just failed.
        """

    def recover(self) -> None:
        """Clear the robot's errors without moving it."""
