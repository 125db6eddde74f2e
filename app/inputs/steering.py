"""TODO-MERGED From controls to actions: what one sample asks for under one binding.

From deflections in the frame of the view to a twist in the world.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.inputs.controls import RELEASED, ControlSample
from app.inputs.layouts import AXES, MOVES, TURNS, Binding
from app.inputs.options import InputOptions
from robot.geometry.pose import Array, Pose, capped, norm
from robot.guard.interlock import MAX_INPUT_AGE
from robot.messages.snapshot import Snapshot

MAX_PRESS_AGE = 0.5
"""Seconds that a press waits for a loop that is not reading. Only Stop waits for ever."""


_STARTS_MOTION = (*MOVES, *TURNS, "assist")

BEHIND_THE_ROBOT = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
"""The steering axes until a view is set: away is the world's x."""


@dataclass(frozen=True, slots=True, eq=False)
class ActionState:
    """What the operator is doing with one device."""

    time: float
    axes: Array
    """Raw deflections from -1 to 1, along and then about the view's right, away and up."""

    held: frozenset[str]
    presses: Counter[str]
    unreleased: tuple[str, ...]
    """Labels of the controls that must come to rest before anything may move."""


def interpret(
    sample: ControlSample, binding: Binding, now: float, dead_zone: float, steers: bool = True
) -> ActionState:
    """Return the actions in a sample. A device that does not steer contributes only its buttons."""
    if not steers:
        binding = {action: c for action, c in binding.items() if action not in MOVES + TURNS}
    presses = Counter(
        action
        for control, time in sample.presses
        for action, controls in binding.items()
        if control in controls and (now - time <= MAX_PRESS_AGE or action == "stop")
    )
    values = dict(sample.values)
    for control, time in sample.taps.items():
        # A tap that is already over still counts for this one tick.
        if values.get(control, 0.0) == 0.0 and now - time <= MAX_INPUT_AGE:
            values[control] = 1.0
    levels = {
        action: max((values.get(c, 0.0) for c in controls), default=0.0)
        for action, controls in binding.items()
    }

    active = any(levels.get(action, 0.0) > dead_zone for action in _STARTS_MOTION)
    if now - sample.time > MAX_INPUT_AGE:
        # Forgetting these two would make the arm bolder.
        levels = {action: levels[action] for action in ("slow", "stop")}
    unreleased = (c for action in _STARTS_MOTION for c in binding.get(action, ()) if c in sample.unreleased)
    return ActionState(
        time=min(sample.time, now) if active else now,
        axes=np.array([a.sign * (levels.get(a.first, 0.0) - levels.get(a.second, 0.0)) for a in AXES]),
        held=frozenset(action for action, level in levels.items() if level > max(RELEASED, dead_zone)),
        presses=presses,
        unreleased=tuple(map(sample.layout.label, dict.fromkeys(unreleased))),
    )


def toggled_grip(snapshot: Snapshot, arm: str) -> float:
    """Return the opposite of the commanded grip. Fingers around a wide object still measure as open."""
    if arm in snapshot.commands:
        closure = snapshot.commands[arm].gripper
    else:
        closure = snapshot.arms[arm].closure if arm in snapshot.arms else 0.0
    return 0.0 if closure >= 0.5 else 1.0


def steering_axes(world_from_view: Pose, wrist: bool) -> Array:
    """Return the world directions of right, away and up, as the columns of a rotation.

    The view has OpenGL's axes: x right, y up, looking along -z.
    """
    right, up, backward = world_from_view.rotation.T
    if wrist:
        return np.column_stack([right, -backward, up])
    # Start from right, since the line of sight has no heading when the camera looks straight down.
    flat = right[:2] if norm(right[:2]) > 1e-6 else np.array([-backward[1], backward[0]])
    x, y = flat / norm(flat)
    return np.array([[x, -y, 0.0], [y, x, 0.0], [0.0, 0.0, 1.0]])


def world_twist(deflections: Array, world_from_steering: Array, options: InputOptions, slow: bool) -> Array:
    """Return the twist for six raw deflections. A diagonal is no faster than a single axis."""
    # Speed rises from zero at the edge of the dead zone, rather than in a step.
    beyond = np.maximum(np.abs(deflections) - options.dead_zone, 0.0) / (1.0 - options.dead_zone)
    shaped = np.sign(deflections) * beyond
    linear = world_from_steering @ capped(shaped[:3], 1.0) * options.speed
    angular = world_from_steering @ capped(shaped[3:], 1.0) * options.turn_speed
    return np.concatenate([linear, angular]) * (options.slow_factor if slow else 1.0)
