"""What the loop does to the operator's input: clutching tracked hands, and putting the operator before the engine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from assist import Proposal
from robot.geometry.pose import Array, Pose, norm
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import ArmCommand

CATCH_UP_SPEED = (0.1, 0.5)
"""How much faster than the hand a tool that has fallen behind may move, in m/s and rad/s."""


# A tool this far from its target, in metres and radians, is behind; from the second on, the operator is told.
_BEHIND, _FAR_BEHIND = (0.008, 0.04), (0.025, 0.2)
_SPEED_MEMORY = 0.15  # seconds over which a hand's speed fades: a little more than the tool's ordinary lag
# No hand moves this far between two readings: the tracker has jumped.
_JUMP_DISTANCE, _JUMP_ANGLE = 0.15, 1.0
_IDLE = ArmInput(engage=False)

_MATCHING = 0.3  # closures this near each other count as the same grip
_YIELD_TIME = 1.0  # seconds for which an engine must leave the operator's grip alone before it may grip again


class TrackingJumpError(Exception):
    """A tracked hand is suddenly somewhere else."""


class Clutch:
    """Turns tracked hands into twists. Only motion while engaged counts, so engaging never jumps.

    Args:
        arms: The names of the rig's arms.
    """

    def __init__(self, arms: Sequence[str]) -> None:
        self._arms = arms
        self._last: dict[str, Pose] = {}
        self._speeds: dict[str, tuple[float, float]] = {}

    def reset(self) -> None:
        """Forget where the hands were."""
        self._last.clear()
        self._speeds.clear()

    def held(self, reading: OperatorInput) -> OperatorInput:
        """Return the reading with nothing in it that could move an arm or a gripper."""
        self.reset()
        return replace(reading, arms=dict.fromkeys(self._arms, _IDLE), assist=False)

    def apply(self, reading: OperatorInput, dt: float) -> OperatorInput:
        """Return the reading with an entry for each arm, whose twist says what the operator did in this tick.

        Args:
            reading: As the device gave it. An arm that it lacks is disengaged.
            dt: Seconds since the last reading, over which a hand's displacement becomes a twist.

        Raises:
            TrackingJumpError: An engaged hand has moved over 15 cm, or turned over 1 rad, since the last reading.
        """
        arms = {}
        for name in self._arms:
            arm, last = reading.arms.get(name, _IDLE), self._last.pop(name, None)
            speed, turn_speed = self._speeds.pop(name, (0.0, 0.0))
            if not arm.engage:
                arm = replace(arm, twist=np.zeros(6)) if arm.twist.any() else arm
            elif arm.pose is not None:
                self._last[name] = arm.pose
                step = np.zeros(6) if last is None or last is arm.pose else last.displacement_to(arm.pose)
                if norm(step[:3]) > _JUMP_DISTANCE or norm(step[3:]) > _JUMP_ANGLE:
                    raise TrackingJumpError(f"Tracking of the {name} hand jumped")
                arm, fade = replace(arm, twist=step / dt), math.exp(-dt / _SPEED_MEMORY)
                self._speeds[name] = (
                    max(norm(arm.twist[:3]), fade * speed),
                    max(norm(arm.twist[3:]), fade * turn_speed),
                )
            arms[name] = arm
        return replace(reading, arms=arms)

    def catch_up(
        self, arm: str, tool: Pose, target: Pose, twist: Array, assistance: Array
    ) -> tuple[float, bool]:
        """Hold a tool that has fallen behind a tracked hand to `CATCH_UP_SPEED` above the hand's own speed.

        Args:
            arm: An arm whose hand is tracked and engaged in this tick.
            tool: The tool's pose in the world.
            target: Where the hand has put the tool's target.
            twist: The tool's twist at the joint speeds that are wanted, shape (6,).
            assistance: The twist that the engine adds, which the tool may move by as well.

        Returns:
            The share of `twist` that is allowed, and whether to tell the operator that the tool is catching up.
        """
        share, gaps = 1.0, tool.distance_to(target)
        for half, rows in enumerate((slice(0, 3), slice(3, 6))):
            allowed = self._speeds.get(arm, (0.0, 0.0))[half] + norm(assistance[rows]) + CATCH_UP_SPEED[half]
            if gaps[half] > _BEHIND[half] and norm(twist[rows]) > allowed:
                share = min(share, allowed / norm(twist[rows]))
        return share, share < 1 and (gaps[0] > _FAR_BEHIND[0] or gaps[1] > _FAR_BEHIND[1])


class OperatorPriority:
    """Puts the operator before the engine, at the grippers and after a stop.

    On resuming, a relaxed trigger does not drop what is held, and the engine does not set off before there is input.
    An engine that opposes the operator's last grip command is ignored for as long as it goes on doing so.

    Args:
        arms: The names of the rig's arms.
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
        """Return the reading that the engine may act on: after a stop, disengaged until it first asks for motion."""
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
        """Choose between the operator's grip commands and the engine's.

        Args:
            reading: This tick's input, with an entry for each arm.
            proposal: What the engine proposes.
            commands: The last tick's commands, which hold the present grips.
            dt: The length of the tick, in seconds.

        Returns:
            The closure to ask of each arm's gripper, from 0 (open) to 1. None, or no entry, keeps the grip.
        """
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
