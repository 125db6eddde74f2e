"""Where the control loop gets the operator's input."""

from typing import Protocol

from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot


class InputSource(Protocol):
    """A device, an inputs file or the simulated operator."""

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the present input without blocking. The loop calls this once per tick, on its thread.

        `now` is `time.perf_counter()` in the application and robot time in a lockstep run.
        `snapshot` is the last tick. After a reset its `time` starts again from zero.
        """
        ...
