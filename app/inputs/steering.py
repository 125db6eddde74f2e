"""From a sample of controls to actions, and from those to a twist in the world frame."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.inputs.controls import RELEASED, ControlSample
from app.inputs.layouts import AXES, MOVES, TURNS, Binding
from app.inputs.options import InputOptions
from robot.geometry.pose import Array, Pose, capped, norm
from robot.messages.protocols import MAX_INPUT_AGE
from robot.messages.snapshot import Snapshot

MAX_PRESS_AGE = 0.5
"""Seconds that a press waits for a loop that is not reading. Only Stop waits for ever."""


_STARTS_MOTION = (*MOVES, *TURNS, "assist")

BEHIND_THE_ROBOT = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
"""The steering axes until a view is set, as `steering_axes` gives them: away is the world's x, and up its z."""


@dataclass(frozen=True, slots=True, eq=False)
class ActionState:
    """What the operator is asking for with one device, at one tick.

    Attributes:
        time: In seconds: that of the device's reading while it asks for motion, and otherwise the tick's own.
        axes: Shape (6,). Deflections from -1 to 1, before the dead zone: along and then about the view's right, away
            and up.
        held: The actions whose controls are down.
        presses: How often each action was pressed since the last tick.
        unreleased: Labels of the controls that must come to rest before anything may move.
    """

    time: float
    axes: Array
    held: frozenset[str]
    presses: Counter[str]
    unreleased: tuple[str, ...]


def interpret(
    sample: ControlSample, binding: Binding, now: float, dead_zone: float, steers: bool = True
) -> ActionState:
    """Return the actions in a sample. Of a stale one, only Slow and Stop count as held.

    Args:
        sample: One device's controls.
        binding: The controls of each action.
        now: The tick's time, in seconds.
        dead_zone: The value, from 0 to 1, up to which a control is at rest.
        steers: False for a device that contributes only its buttons.
    """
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
    """Return the closure that the gripper button asks of `arm`: 1 (close) or 0 (open).

    It is the opposite of the command in `snapshot`, since fingers around a wide object still measure as open.
    """
    if arm in snapshot.commands:
        closure = snapshot.commands[arm].gripper
    else:
        closure = snapshot.arms[arm].closure if arm in snapshot.arms else 0.0
    return 0.0 if closure >= 0.5 else 1.0


def steering_axes(world_from_view: Pose, wrist: bool) -> Array:
    """Return the world directions of right, away and up, as the columns of a (3, 3) rotation.

    Args:
        world_from_view: The camera's pose, with x right and y up, looking along -z.
        wrist: Whether to use the camera's own axes. Otherwise right and away are level, and up is vertical.
    """
    right, up, backward = world_from_view.rotation.T
    if wrist:
        return np.column_stack([right, -backward, up])
    # Start from right, since the line of sight has no heading when the camera looks straight down.
    flat = right[:2] if norm(right[:2]) > 1e-6 else np.array([-backward[1], backward[0]])
    x, y = flat / norm(flat)
    return np.array([[x, -y, 0.0], [y, x, 0.0], [0.0, 0.0, 1.0]])


def world_twist(deflections: Array, world_from_steering: Array, options: InputOptions, slow: bool) -> Array:
    """Return the twist (6,) in the world frame: m/s, then rad/s. A diagonal is no faster than a single axis.

    Args:
        deflections: Shape (6,), as in `ActionState.axes`.
        world_from_steering: Shape (3, 3), from `steering_axes`.
        options: Give the dead zone and the top speeds.
        slow: Whether the Slow control is held.
    """
    # Speed rises from zero at the edge of the dead zone, rather than in a step.
    beyond = np.maximum(np.abs(deflections) - options.dead_zone, 0.0) / (1.0 - options.dead_zone)
    shaped = np.sign(deflections) * beyond
    linear = world_from_steering @ capped(shaped[:3], 1.0) * options.speed
    angular = world_from_steering @ capped(shaped[3:], 1.0) * options.turn_speed
    return np.concatenate([linear, angular]) * (options.slow_factor if slow else 1.0)
