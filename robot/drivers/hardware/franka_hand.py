"""The Franka Hand, through the same client as its arm.

A call lasts the whole stroke, and a `move` that meets an object hangs for minutes. So it is open, or it grasps.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from robot.drivers.hardware import franka_setup
from robot.drivers.hardware.messages import Fault, GripperReading
from robot.model.connection import Connection

_STROKE = 0.08
_SPEED = 0.1  # m/s between the fingers, each of which does 0.05
_OPEN_BELOW, _CLOSE_ABOVE = 0.25, 0.4
_EMPTY = 0.001
_HOMED = 0.01  # until homing, the widest opening reads as about zero


class FrankaHand:
    """A `Gripper`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._closed: bool | None = None

    def connect(self) -> str:
        sdk = franka_setup.import_client(self._connection.driver)
        self._errors = (RuntimeError, getattr(sdk, "FrankaError", None) or sdk.FrankaException)
        with self._translating():
            self._hand = sdk.Gripper(self._connection.address)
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
                raise Fault("could not finish its homing stroke. Clear its fingers")

    def move(self, closure: float, closing: bool) -> None:
        if closing == self._closed or (closure < _CLOSE_ABOVE if closing else closure > _OPEN_BELOW):
            return
        self._closed = closing
        with self._translating():
            state = self._hand.read_once()
            if state.max_width <= _HOMED:  # to open would be to close
                raise Fault("is not homed. Enable will open and close it once")
            if not closing:
                self._hand.move(state.max_width, _SPEED)
            elif not state.is_grasped:
                # A grasp that ends outside its tolerance lets go again, so the tolerance is the whole stroke.
                self._hand.grasp(0.0, _SPEED, self._connection.grip_force, _STROKE, _STROKE)

    def recover(self) -> None:
        """The hand keeps no error."""

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise franka_setup.translated(error, self._connection) from None
