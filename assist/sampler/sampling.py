"""Drawing one step's samples, and choosing the feasible one that is nearest the target.

Some samples are drawn in joint space, as published, and some around the IK step in task space. The random numbers
are drawn once. A sample then wins only by being nearer the target, so a still target gives a still arm. Fresh draws
would go on finding slightly better samples, and the arm would twitch.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assist.motion.steering import TWIST_WEIGHTS
from assist.sampler.constraints import Constraint, Samples, Surroundings
from perception.grasping.goal import TURN_COST
from robot.geometry.pose import Array, Pose

_FINEST = 0.02  # the smallest sample, as a share of the largest
_DAMPING = 0.03
_SHARES = (0.0, 0.3, 0.6)  # of the error along one axis that a sliding step keeps


_FIRST_BLOCK, _GROWTH = 8, 4  # samples scored first, and the factor for each further block


@dataclass(frozen=True)
class SampleRange:
    """How far samples reach from the present configuration.

    Attributes:
        distance: For the tool's translation, in metres.
        angle: For the tool's rotation, in radians.
        joint: For each joint, in radians.
    """

    distance: float
    angle: float
    joint: float
    forward: float = 0.0
    """Share of `distance` by which they are drawn ahead of the gripper."""


class SamplePool:
    """One arm's samples, as steps from its present joint angles. The first is no step at all.

    Args:
        dof: The arm's number of joints.
        count: How many samples to draw.
        task_share: The share of them that is drawn in task space.
    """

    def __init__(self, dof: int, count: int, task_share: float) -> None:
        rng = np.random.default_rng(0)
        in_task = round((count - 1) * task_share)
        sizes = _FINEST ** rng.random((count, 1)) ** 1.5
        self._joint = sizes[1 + in_task :] * rng.uniform(-1, 1, (count - 1 - in_task, dof))
        # Moving along a few of the gripper's axes at a time finds a narrow way far more often than moving along all.
        axes = rng.random((in_task, 6)) < 0.55
        self._task = sizes[1 : 1 + in_task] * rng.uniform(-1, 1, (in_task, 6)) * axes
        self._ahead = sizes[1 : 1 + in_task, 0] ** 0.3 * rng.random(in_task)
        self._about_step = (rng.random((in_task, 1)) < 0.5).astype(float)

    def steps(
        self,
        tool: Pose,
        error: Array,
        jacobian: Array,
        ik_step: Array,
        span: SampleRange,
        stride: SampleRange,
    ) -> Array:
        """Return the samples as steps of the arm's joints, in radians, shape (count, dof).

        Args:
            tool: The setpoint's `world_from_tool`.
            error: The displacement from there to the target, shape (6,).
            jacobian: The tool's Jacobian there, shape (6, dof).
            ik_step: The joint step that the IK would take, shape (dof,).
            span: How far the samples reach.
            stride: How far the arm can move in one period.
        """
        task = self._task * np.repeat([span.distance, span.angle], 3)
        task[:, 2] += span.forward * span.distance * self._ahead
        task = (task.reshape(-1, 3) @ tool.rotation.T).reshape(-1, 6)
        slides = _slides(error, tool.rotation, stride)[: max(len(task) - 1, 0)]
        task[1 : 1 + len(slides)] = slides
        steps = task @ damped_inverse(jacobian).T
        steps[1 + len(slides) :] += self._about_step[1 + len(slides) :] * ik_step
        steps[:1] = ik_step
        return np.concatenate([np.zeros((1, len(ik_step))), steps, span.joint * self._joint])


def damped_inverse(jacobian: Array) -> Array:
    """Return the damped pseudo-inverse, shape (dof, 6), of a `jacobian` of shape (6, dof)."""
    weighted = jacobian * TWIST_WEIGHTS[:, None]
    return np.linalg.solve(weighted @ weighted.T + _DAMPING**2 * np.eye(6), weighted).T * TWIST_WEIGHTS


def _slides(error: Array, rotation: Array, stride: SampleRange) -> Array:
    """Return strides towards the target that give up all or part of the error along one world or tool axis."""
    axes = np.concatenate([np.eye(3), rotation.T])
    halves = []
    for part, most in ((error[:3], stride.distance), (error[3:], stride.angle)):
        along = np.clip(axes @ part, -most, most)[:, None] * axes
        rest = part - (axes @ part)[:, None] * axes
        rows = np.concatenate([[part, 0 * part], *(rest + share * along for share in _SHARES)])
        halves.append(rows * (most / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), most)))
    moves, turns = halves
    pairs = [(moves[1:], turns[:1]), (moves, turns[1:2]), (moves[:2, None], turns[None, 2:8])]
    return np.concatenate(
        [np.concatenate(np.broadcast_arrays(a, b), axis=-1).reshape(-1, 6) for a, b in pairs]
    )


@dataclass(frozen=True, eq=False)
class Choice:
    """The outcome of one selection.

    Attributes:
        joints: The chosen angles of all arms, or None if no sample is feasible.
        binding: What ruled out the sample that was nearest of all, in words.
    """

    joints: Array | None

    binding: str | None = None


def target_distances(tools: Array, target: Pose) -> Array:
    """Return the metres, with `TURN_COST` per radian, from `tools` of shape (n, 3, 4) to a `target`."""
    offsets, turned = tools[:, :, 3] - target.position, tools[:, :, :3] - target.rotation
    # From the chord, since an arc cosine of single-precision matrices is too coarse near zero.
    chords = np.sqrt(np.einsum("nij,nij->n", turned, turned) / 8)
    return np.sqrt(np.einsum("ni,ni->n", offsets, offsets)) + 2 * TURN_COST * np.arcsin(np.minimum(chords, 1))


def feasible(samples: Samples, constraints: Sequence[Constraint]) -> tuple[Array, Constraint | None]:
    """Return which `samples` satisfy all the `constraints`, and a constraint that the first sample breaks."""
    alive, binding = np.arange(len(samples)), None
    mask = np.zeros(len(samples), dtype=bool)
    for constraint in constraints:
        violated = constraint.violated(samples)
        if alive[0] == 0 and violated[0]:
            binding = constraint
        if violated.all():
            return mask, binding
        if violated.any():
            alive, samples = alive[~violated], Samples(samples.joints[~violated], samples.around)
    mask[alive] = True
    return mask, binding


def select(
    ranked: Array, around: Surroundings, constraints: Sequence[Constraint], lazy: bool = True
) -> Choice:
    """Choose the first feasible one of some configurations.

    Args:
        ranked: The joint angles of all arms, best first, shape (n, dof).
        around: The situation in which samples are judged.
        constraints: What a sample must satisfy.
        lazy: Score them in growing blocks until one holds a feasible row. The choice is the same.
    """
    if not lazy:
        samples = Samples(ranked, around)
        verdicts = np.array([constraint.violated(samples) for constraint in constraints]).reshape(
            -1, len(ranked)
        )
        free, first = ~verdicts.any(axis=0), np.flatnonzero(verdicts[:, 0])
        reason = constraints[first[0]].describe(Samples(ranked[:1], around)) if len(first) else None
        return Choice(ranked[free.argmax()] if free.any() else None, reason)
    start, size, binding = 0, _FIRST_BLOCK, None
    while start < len(ranked):
        block = ranked[start : start + size]
        good, broken = feasible(Samples(block, around), constraints)
        if start == 0 and broken is not None:
            binding = broken.describe(Samples(block[:1], around))
        if good.any():
            return Choice(block[good.argmax()], binding)
        start, size = start + size, size * _GROWTH
    return Choice(None, binding)
