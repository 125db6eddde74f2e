"""How the control loop is paced, fed with input, and watched."""

from collections.abc import Sequence
from typing import Protocol

from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot

TICK = 0.01
"""Seconds per tick of the control loop."""

MAX_INPUT_AGE = 0.1
"""The age in seconds beyond which a reading stops the arms."""


class InputSource(Protocol):
    """Where the operator's input comes from: a device, an inputs file or the simulated operator."""

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the present input without blocking. The loop calls this once a tick, on its thread.

        Args:
            now: Seconds on the clock that readings are stamped with: `time.perf_counter()` in real time, and
                robot time in lockstep.
            snapshot: The last tick. After a reset its `time` starts again from zero.
        """
        ...


class Observer(Protocol):
    """Something that follows a run without affecting it, such as a recorder or a task's evaluation."""

    def observe(self, snapshot: Snapshot, collisions: Sequence[tuple[str, str]]) -> None:
        """Take in a tick that has just ended. It is called on the loop's thread, so in real time it must not block.

        Args:
            snapshot: The outcome of the tick.
            collisions: Those that began in it, each as the name of an arm and of what it hit.
        """
        ...
