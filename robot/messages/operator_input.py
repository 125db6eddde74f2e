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
    """Return `answer` and `same_object` for the buttons pressed. Two at once are no answer."""
    given = [name for name in ANSWERS if name in pressed]
    return (given == ["yes"], given == ["other_grasp"]) if len(given) == 1 else (None, False)


def deflections(twist: Array) -> tuple[float, float]:
    """Return how hard a twist translates and rotates, each from 0 to 1 for a stick at full deflection."""
    return min(norm(twist[:3]) / FULL_SPEED, 1.0), min(norm(twist[3:]) / FULL_TURN_SPEED, 1.0)


@dataclass(frozen=True, slots=True, eq=False)
class ArmInput:
    """What the operator asks of one arm."""

    twist: Array = field(default_factory=lambda: np.zeros(6))
    """World-frame velocity of the tool point (m/s), then angular velocity about it (rad/s)."""

    pose: Pose | None = None
    """World pose of a tracked hand. The tool copies its motion while engaged, and `twist` is ignored."""

    gripper: float | None = None
    """Closure from 0 (open) to 1; None keeps the grip as it is."""

    engage: bool = True
    """The clutch. While it is false the arm holds still."""

    pointer: tuple[Array, Array] | None = None
    """World origin and unit direction of a mouse, controller or gaze ray that points in the gripper's stead."""


@dataclass(frozen=True, slots=True, eq=False)
class OperatorInput:
    """One reading of the operator's device. An arm that is not in `arms` holds still."""

    time: float
    """When the device was last heard from, on the clock the loop passes to `read`."""

    arms: Mapping[str, ArmInput] = field(default_factory=dict)

    mode: str | None = None
    """"translate", "rotate" or another of a device's modes; None if it has none."""

    assist: bool = False
    """The assist button, while held."""

    answer: bool | None = None
    """The yes or no button, for one reading."""

    gaze: tuple[Array, Array] | None = None
    """Origin and unit direction of the gaze ray in the world frame."""

    stop: bool = False
    """The stop button."""

    resume: bool = False
    """The resume button, for one reading."""

    fault: str | None = None
    """Why the reading cannot be trusted, such as "The gamepad was unplugged". The arms brake."""

    effort: float = 0.0
    """Sum of the absolute deflections of the device's axes, each from -1 to 1."""

    same_object: bool = False
    """With the answer no: "that object, but another grasp"."""

    head: Pose | None = None
    """World pose of a headset. It is recorded, and moves nothing."""
