"""From controls to actions: what one sample asks for under one binding."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.inputs.actions import AXES, MOVES, TURNS
from app.inputs.controls import RELEASED, Sample
from app.inputs.layouts import Binding
from robot.geometry.pose import Array
from robot.guard.interlock import MAX_INPUT_AGE
from robot.messages.snapshot import Snapshot

MAX_PRESS_AGE = 0.5
"""Seconds that a press waits for a loop that is not reading. Only Stop waits for ever."""

_STARTS_MOTION = (*MOVES, *TURNS, "assist")


@dataclass(frozen=True, slots=True, eq=False)
class Intent:
    """What the operator is doing with one device."""

    time: float
    axes: Array
    """Raw deflections from -1 to 1, along and then about the view's right, away and up."""

    held: frozenset[str]
    presses: Counter[str]
    unreleased: tuple[str, ...]
    """Labels of the controls that must come to rest before anything may move."""


def interpret(sample: Sample, binding: Binding, now: float, dead_zone: float, steers: bool = True) -> Intent:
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
    if now - sample.heard > MAX_INPUT_AGE:
        # Forgetting these two would make the arm bolder.
        levels = {action: levels[action] for action in ("slow", "stop")}
    unreleased = (c for action in _STARTS_MOTION for c in binding.get(action, ()) if c in sample.unreleased)
    return Intent(
        time=min(sample.heard, now) if active else now,
        axes=np.array([a.sign * (levels.get(a.first, 0.0) - levels.get(a.second, 0.0)) for a in AXES]),
        held=frozenset(action for action, level in levels.items() if level > max(RELEASED, dead_zone)),
        presses=presses,
        unreleased=tuple(map(sample.layout.label, dict.fromkeys(unreleased))),
    )


def other_grip(snapshot: Snapshot, arm: str) -> float:
    """Return the opposite of the commanded grip. Fingers around a wide object still measure as open."""
    if arm in snapshot.commands:
        closure = snapshot.commands[arm].gripper
    else:
        closure = snapshot.arms[arm].closure if arm in snapshot.arms else 0.0
    return 0.0 if closure >= 0.5 else 1.0
