"""The columns of `ticks.csv`. They are the same for every rig: what a rig lacks is empty."""

from collections.abc import Iterator, Sequence

from app.recording.quaternions import QuaternionSigns
from app.recording.tick import Tick
from robot.geometry.pose import Array
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

ARMS = ("left", "right")
POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
TWIST = ("vx", "vy", "vz", "wx", "wy", "wz")
_RAY = ("x", "y", "z", "dx", "dy", "dz")
_JOINTS = tuple(f"q{number}" for number in range(1, 8))
_SPEEDS = tuple(f"d{joint}" for joint in _JOINTS)
_READING = ("time", "mode", "assist", "answer", "same_object", "stop", "resume", "effort", "fault")

Group = tuple[str, Sequence[str], Sequence[object] | None]
"""A prefix, the names after it, and their values: fewer or None where there are none."""


def tick_columns() -> list[str]:
    """Return the names that go with `tick_values`."""
    blank = Tick(0.0, Snapshot(0.0, {}, World()))
    return [prefix + name for prefix, names, _ in _groups(blank, QuaternionSigns(())) for name in names]


def tick_values(tick: Tick, signs: QuaternionSigns) -> list[object]:
    """Return one tick's row. `signs` has seen the trial's earlier ticks."""
    row: list[object] = []
    for _, names, values in _groups(tick, signs):
        row += values or ()
        row += [None] * (len(names) - len(values or ()))
    return row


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
    tool = (
        signs.tool(arm, state.world_from_tool.row) if state else None
    )  # first, as the proposal takes its sign
    yield "raw_", (*TWIST, "gripper", "engage"), _wish(raw)
    yield "raw_hand_", POSE, signs.follow(("hand", arm), raw.pose.row) if raw and raw.pose else None
    yield "raw_pointer_", _RAY, _ray(raw.pointer if raw else None)
    yield "input_", (*TWIST, "gripper", "engage"), _wish(now.operator.arms.get(arm))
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


def _wish(wish: ArmInput | None) -> list[object] | None:
    return None if wish is None else [*wish.twist.tolist(), wish.gripper, wish.engage]


def _ray(ray: tuple[Array, Array] | None) -> list[float] | None:
    return None if ray is None else [*ray[0].tolist(), *ray[1].tolist()]
