"""The latch that stops the arms on a fault, and that only a deliberate action releases."""

import math
from dataclasses import replace

from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import MAX_INPUT_AGE
from robot.messages.snapshot import STOP_PRESSED, Halt, StopReason

_NOT_A_NUMBER = Halt(StopReason.INVALID_INPUT, "The input device sent a value that is not a number")
_NO_DIRECTION = Halt(StopReason.INVALID_INPUT, "The input device sent a pointer without a direction")
_SHORTEST_DIRECTION = 1e-6


class Interlock:
    """Checks each reading, and keeps the arms stopped from a fault until the operator resumes.

    Attributes:
        cause: Why the arms are stopped; None while they may move.
        max_input_age: The age in seconds beyond which a reading stops the arms.
    """

    def __init__(self) -> None:
        self.cause: Halt | None = None
        self.max_input_age = MAX_INPUT_AGE

    def halt(self, cause: Halt) -> None:
        """Stop the arms.

        Args:
            cause: Why. If they are stopped already, the first cause is kept.
        """
        self.cause = self.cause or cause

    def check(
        self, reading: OperatorInput, now: float, resume: bool = False, veto: str | None = None
    ) -> None:
        """Stop if the reading or the robot calls for it. Otherwise resume if asked to, unless an arm would set off.

        Args:
            reading: This tick's input, as the device gave it.
            now: Seconds on the clock that the reading is stamped with.
            resume: Whether Resume was asked for by a command. The reading's own button counts as well.
            veto: Why the robot allows no motion, if it allows none. It replaces any earlier cause, since what
                stands in the way is of more use to the operator than what first stopped the arms.
        """
        if veto is not None:
            self.cause = Halt(StopReason.ROBOT, veto)
        elif (fault := self._fault(reading, now)) is not None:
            self.halt(fault)
        elif self.cause is not None and (resume or reading.resume):
            self.cause = None if is_neutral(reading) else replace(self.cause, controls_held=True)

    def _fault(self, reading: OperatorInput, now: float) -> Halt | None:
        if reading.stop:
            return STOP_PRESSED
        if reading.fault is not None:
            return Halt(StopReason.INPUT_FAULT, reading.fault)
        if not now - reading.time <= self.max_input_age + 1e-9:
            return Halt(StopReason.STALE_INPUT, f"No input for over {self.max_input_age * 1000:.0f} ms")
        for arm in reading.arms.values():
            if not math.isfinite(arm.twist.sum() + (arm.gripper or 0.0)) or (
                arm.pose and not arm.pose.is_finite()
            ):
                return _NOT_A_NUMBER
            if arm.pointer is not None:
                origin, direction = (math.hypot(*part) for part in arm.pointer)
                if not math.isfinite(origin + direction):
                    return _NOT_A_NUMBER
                if direction < _SHORTEST_DIRECTION:
                    return _NO_DIRECTION
        return None


def is_neutral(reading: OperatorInput) -> bool:
    """Return whether a reading asks for no motion.

    Args:
        reading: It is neutral if assist is not held, and no engaged arm has a twist or a tracked hand.
    """
    moving = (arm.engage and (arm.pose is not None or arm.twist.any()) for arm in reading.arms.values())
    return not reading.assist and not any(moving)
