"""The operator's precedence: over an engine's grip, and over everything after a stop or a change of device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from assist import Proposal
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import ArmCommand

_MATCHING = 0.3  # closures this near each other count as the same grip
_YIELD_TIME = 1.0  # seconds for which an engine must leave the operator's grip alone before it may grip again


class Takeover:
    """Keeps a relaxed trigger from dropping a load, and an eager engine from setting off, on resuming.

    It also makes the operator's grip command last. An engine that proposes another grip is ignored for as long as
    it goes on doing so.
    """

    def __init__(self, arms: Sequence[str]) -> None:
        self._arms = arms
        self._locked: set[str] = set()
        self._waiting = False
        self._asked: dict[
            str, tuple[float, float]
        ] = {}  # the operator's closure, and seconds since it was opposed

    def lock_grips(self) -> None:
        """Ignore each gripper's input until it has agreed with the grip, or been silent, once."""
        self._locked = set(self._arms)

    def after_stop(self) -> None:
        """Lock the grips, and keep the engine disengaged until there is input."""
        self.lock_grips()
        self._waiting = True

    def withheld(self, reading: OperatorInput) -> OperatorInput:
        """Return the reading that the engine may act on."""
        if self._waiting:
            self._waiting = not (
                reading.assist
                or any(arm.twist.any() or arm.pose for arm in reading.arms.values() if arm.engage)
            )
        if not self._waiting:
            return reading
        return replace(reading, arms={name: replace(arm, engage=False) for name, arm in reading.arms.items()})

    def grippers(
        self, reading: OperatorInput, proposal: Proposal, commands: Mapping[str, ArmCommand], dt: float
    ) -> dict[str, float | None]:
        """Return the closure to ask of each gripper: the operator's, else the engine's."""
        closures: dict[str, float | None] = {}
        for name, arm in reading.arms.items():
            # Closing further can drop nothing, so it always counts as agreeing.
            if (
                arm.gripper is None
                or name not in commands
                or arm.gripper > commands[name].gripper - _MATCHING
            ):
                self._locked.discard(name)
            if name not in self._locked:
                closures[name] = self._arbitrate(name, arm, proposal.grippers.get(name), dt)
        return closures

    def _arbitrate(self, name: str, arm: ArmInput, proposed: float | None, dt: float) -> float | None:
        if arm.gripper is not None:
            self._asked[name] = (arm.gripper, 0.0)
            return arm.gripper
        if name not in self._asked:
            return proposed
        closure, unopposed = self._asked[name]
        if proposed is not None and abs(proposed - closure) > _MATCHING:
            unopposed = 0.0
        elif arm.engage and not self._waiting:  # otherwise the engine's proposal is not passed on
            unopposed += dt
        self._asked[name] = (closure, unopposed)
        if unopposed >= _YIELD_TIME:
            del self._asked[name]
        return None
