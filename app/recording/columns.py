"""A recording's ticks as a table, for both `ticks.csv` and `Recording.to_pandas`.

The columns are the same for every rig: what a rig lacks is empty. `docs/export.md` describes them.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from app.recording.header import Header
from app.recording.quaternions import QuaternionSigns
from app.recording.tick import Tick
from robot.errors import MissingExtraError
from robot.geometry.pose import Array
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

if TYPE_CHECKING:
    import pandas as pd

ARMS = ("left", "right")
POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
TWIST = ("vx", "vy", "vz", "wx", "wy", "wz")
_RAY = ("x", "y", "z", "dx", "dy", "dz")
_JOINTS = tuple(f"q{number}" for number in range(1, 8))
_SPEEDS = tuple(f"d{joint}" for joint in _JOINTS)
_READING = ("time", "mode", "assist", "answer", "same_object", "stop", "resume", "effort", "fault")

KEY_COLUMNS = ("recording", "trial", "simulated_robot", "simulated_operator")
"""The first columns of every exported table."""

# A column's type goes by its name without the prefix. Any other column is a float.
_TYPES: dict[str, type] = {
    "trial": int,
    **dict.fromkeys(("recording", "engine", "status", "question", "halt", "mode", "fault"), str),
    **dict.fromkeys(("holding", "restraint", "goal"), str),
    **dict.fromkeys(("simulated_robot", "simulated_operator", "enabled", "assist", "answer"), bool),
    **dict.fromkeys(("same_object", "stop", "resume", "engage"), bool),
}
_PANDAS_TYPES = {int: "int64", float: "float64", bool: "boolean", str: "string"}
_BATCH = 5000  # rows held as Python objects at a time, which take several times the memory of arrays

Group = tuple[str, Sequence[str], Sequence[object] | None]
"""A prefix, the names after it, and their values: fewer or None where there are none."""


def tick_columns() -> dict[str, type]:
    """Return the name and the type of each column, in the order of `TickTable.row`."""
    groups = _groups(Tick(0.0, Snapshot(0.0, {}, World())), QuaternionSigns(()))
    return {
        prefix + name: _TYPES.get(name, float)
        for prefix, names, _ in [("", KEY_COLUMNS, None), *groups]
        for name in names
    }


class TickTable:
    """Turns the ticks of one recording into rows, numbering its trials and keeping its quaternions continuous.

    Args:
        name: What the column "recording" holds.
        header: The recording's header.
    """

    def __init__(self, name: str, header: Header) -> None:
        self._name, self._header = name, header
        self._signs = QuaternionSigns(header.rig.arms)
        self._trial, self._robot_time = 0, -math.inf

    def keys(self, trial: int) -> tuple[object, ...]:
        """Return the values of `KEY_COLUMNS` for the trial with this number, counted from 0."""
        return self._name, trial, self._header.simulated_robot, self._header.simulated_operator

    def row(self, tick: Tick) -> list[object]:
        """Return the next tick's value for each of `tick_columns`, with None where it has none."""
        if tick.snapshot.time <= self._robot_time:  # a reset
            self._trial += 1
            self._signs.restart()
        self._robot_time = tick.snapshot.time
        row = list(self.keys(self._trial))
        for _, names, values in _groups(tick, self._signs):
            row += values or ()
            row += [None] * (len(names) - len(values or ()))
        return row

    def to_pandas(self, ticks: Iterable[Tick]) -> "pd.DataFrame":
        """Return a data frame with the row of each tick. Empty text is missing, as it is in the CSV file.

        Raises:
            MissingExtraError: pandas is not installed.
        """
        try:
            import pandas as pd
        except ImportError:
            raise MissingExtraError("Recording.to_pandas", "pandas") from None
        columns, rows, parts = tick_columns(), map(self.row, ticks), []
        while batch := list(itertools.islice(rows, _BATCH)):
            data = {
                name: pd.array([v or None for v in values] if kind is str else values, _PANDAS_TYPES[kind])
                for (name, kind), values in zip(columns.items(), zip(*batch, strict=True), strict=True)
            }
            parts.append(pd.DataFrame(data))
        return pd.concat(parts, ignore_index=True)


def _groups(tick: Tick, signs: QuaternionSigns) -> Iterator[Group]:
    now = tick.snapshot
    question = now.cues.question
    yield "", ("time", "robot_time", "monotonic"), (tick.time, now.time, tick.monotonic)
    yield "", ("tick_ms", "engine", "status"), (now.tick_ms, now.engine, now.cues.status)
    yield "", ("question",), (question.text,) if question else None
    yield "guard_", ("enabled", "halt"), (now.guard.enabled, now.guard.halt)
    yield "raw_", _READING, _reading(now.raw)
    yield "input_", _READING, _reading(now.operator)
    head = now.operator.head or (now.raw.head if now.raw else None)
    yield "head_", POSE, signs.follow("head", head.row) if head else None
    yield "gaze_", _RAY, _ray(now.operator.gaze or (now.raw.gaze if now.raw else None))
    for arm in ARMS:
        for prefix, names, values in _arm_groups(now, arm, signs):
            yield f"{arm}_{prefix}", names, values


def _arm_groups(now: Snapshot, arm: str, signs: QuaternionSigns) -> Iterator[Group]:
    raw, state, command = now.raw.arms.get(arm) if now.raw else None, now.arms.get(arm), now.commands.get(arm)
    # The tool is signed first, because the proposal takes its sign.
    tool = signs.tool(arm, state.world_from_tool.row) if state else None
    yield "raw_", (*TWIST, "gripper", "engage"), _arm_input(raw)
    yield "raw_hand_", POSE, signs.follow(("hand", arm), raw.pose.row) if raw and raw.pose else None
    yield "raw_pointer_", _RAY, _ray(raw.pointer if raw else None)
    yield "input_", (*TWIST, "gripper", "engage"), _arm_input(now.operator.arms.get(arm))
    yield "assistance_", TWIST, now.assistance[arm].tolist() if arm in now.assistance else None
    yield "proposal_", POSE, signs.target(arm, now.targets[arm].row) if arm in now.targets else None
    yield "proposal_", ("gripper",), (now.grippers.get(arm),)
    yield "command_", _JOINTS, command.joints.tolist() if command else None
    yield "command_", _SPEEDS, command.velocities.tolist() if command else None
    yield "command_", ("gripper",), (command.gripper,) if command else None
    yield "", _JOINTS, state.joints.tolist() if state else None
    yield "", _SPEEDS, state.velocities.tolist() if state else None
    yield "", ("gripper", "holding"), (state.closure, state.holding) if state else None
    yield "tool_", POSE, tool
    reasons = dict.fromkeys(each.reason for each in now.guard.restraints if each.arm == arm)
    yield "", ("restraint",), ("; ".join(reasons),)
    goals = (goal for goal in now.cues.belief if goal.arm == arm)
    leading = max(goals, key=lambda goal: goal.probability, default=None)
    yield "belief_", ("goal", "probability"), (leading.label, leading.probability) if leading else None


def _reading(reading: OperatorInput | None) -> list[object] | None:
    return None if reading is None else [getattr(reading, name) for name in _READING]


def _arm_input(given: ArmInput | None) -> list[object] | None:
    return None if given is None else [*given.twist.tolist(), given.gripper, given.engage]


def _ray(ray: tuple[Array, Array] | None) -> list[float] | None:
    return None if ray is None else [*ray[0].tolist(), *ray[1].tolist()]
