"""The latch that stops the arms on a fault, and that only a deliberate action releases."""

import math

from robot.messages.operator_input import OperatorInput

MAX_INPUT_AGE = 0.1
STOP_PRESSED = "Stop was pressed"
_NOT_NEUTRAL = ". Let go of the controls, then resume"
_NOT_A_NUMBER = "The input device sent a value that is not a number"
_SHORTEST_DIRECTION = 1e-6


class Interlock:
    """`reason` says why the arms are stopped, and is None while they may move."""

    def __init__(self, max_input_age: float = MAX_INPUT_AGE) -> None:
        self.reason: str | None = None
        self._max_input_age = max_input_age

    def halt(self, reason: str) -> None:
        """Stop. The first reason is kept."""
        self.reason = self.reason or reason

    def check(
        self, reading: OperatorInput, now: float, resume: bool = False, veto: str | None = None
    ) -> None:
        """Stop if a reading or the robot's `veto` calls for it.

        Otherwise resume if asked to, provided that nothing would start moving.
        """
        if veto is not None:
            self.reason = veto  # what stands in the way now is of more use than what first stopped the arms
        fault = veto or self._fault(reading, now)
        if fault is not None:
            self.halt(fault)
        elif self.reason is not None and (resume or reading.resume):
            self.reason = (
                None if is_neutral(reading) else self.reason.removesuffix(_NOT_NEUTRAL) + _NOT_NEUTRAL
            )

    def _fault(self, reading: OperatorInput, now: float) -> str | None:
        if reading.stop:
            return STOP_PRESSED
        if reading.fault is not None:
            return reading.fault
        if not now - reading.time <= self._max_input_age + 1e-9:
            return f"No input for over {self._max_input_age * 1000:.0f} ms"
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
                    return "The input device sent a pointer without a direction"
        return None


def is_neutral(reading: OperatorInput) -> bool:
    """Return whether a reading asks for no motion."""
    moving = (arm.engage and (arm.pose is not None or arm.twist.any()) for arm in reading.arms.values())
    return not reading.assist and not any(moving)
