"""What every device, and the simulated operator, hands to the control loop."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

import numpy as np

from robot.geometry.pose import Array, Pose, norm

FULL_SPEED, FULL_TURN_SPEED = 0.2, 0.8
"""What a stick commands at full deflection by default, in m/s and rad/s."""

FULL_TWIST = np.repeat([FULL_SPEED, FULL_TURN_SPEED], 3)


ANSWERS = ("yes", "no", "other_grasp")


def answer_in(pressed: Container[str]) -> tuple[bool | None, bool]:
    """Return `OperatorInput.answer` and `same_object` for those of `ANSWERS` that are pressed. Two are no answer."""
    given = [name for name in ANSWERS if name in pressed]
    return (given == ["yes"], given == ["other_grasp"]) if len(given) == 1 else (None, False)


def deflections(twist: Array) -> tuple[float, float]:
    """Return how hard a twist translates and how hard it rotates, each from 0 to 1 (a stick at full deflection).

    Args:
        twist: Linear velocity in m/s, then angular velocity in rad/s, shape (6,).
    """
    return min(norm(twist[:3]) / FULL_SPEED, 1.0), min(norm(twist[3:]) / FULL_TURN_SPEED, 1.0)


@dataclass(frozen=True, slots=True, eq=False)
class ArmInput:
    """What the operator asks of one arm.

    Attributes:
        twist: The tool point's velocity in m/s, then the angular velocity about it in rad/s, in the world frame,
            shape (6,).
        pose: The world pose of a tracked hand. The tool copies its motion while engaged, and `twist` is ignored.
        gripper: Closure from 0 (open) to 1; None keeps the grip as it is.
        engage: The clutch. While it is false the arm holds still.
        pointer: The world origin and unit direction, each of shape (3,), of a mouse, controller or gaze ray that
            points instead of the gripper.
    """

    twist: Array = field(default_factory=lambda: np.zeros(6))
    pose: Pose | None = None
    gripper: float | None = None
    engage: bool = True
    pointer: tuple[Array, Array] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class OperatorInput:
    """One reading of the operator's device.

    Attributes:
        time: When the device was last heard from, in seconds on the clock that the loop passes to `read`.
        arms: What is asked of each arm, by name. An arm that is left out holds still.
        mode: "translate", "rotate" or another of a device's modes; None if it has none.
        assist: The assist button, while held.
        answer: The yes or no button, for one reading.
        gaze: The world origin and unit direction of the gaze ray, each of shape (3,).
        stop: The stop button.
        resume: The resume button, for one reading.
        fault: Why the reading cannot be trusted, such as "The gamepad was unplugged". The arms brake.
        effort: The sum of the absolute deflections of the device's axes, each from -1 to 1.
        same_object: With the answer no: "that object, but another grasp".
        head: The world pose of a headset. It is recorded, and moves nothing.
    """

    time: float
    arms: Mapping[str, ArmInput] = field(default_factory=dict)

    mode: str | None = None
    assist: bool = False
    answer: bool | None = None
    gaze: tuple[Array, Array] | None = None
    stop: bool = False
    resume: bool = False
    fault: str | None = None
    effort: float = 0.0
    same_object: bool = False
    head: Pose | None = None
