"""Choosing the feasible sample that is nearest the target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assist.sampler.constraint import Constraint, Samples, Surroundings
from robot.geometry.pose import Array, Pose

TURN_COST = 0.12
"""Metres that weigh as much as one radian, in the distance to the target."""

_FIRST_BLOCK, _GROWTH = 8, 4


@dataclass(frozen=True, eq=False)
class Choice:
    """The outcome of one selection."""

    joints: Array | None
    """Of all arms; None if no sample is feasible."""

    binding: str | None = None
    """What ruled out the sample that was nearest of all."""


def target_distances(tools: Array, target: Pose) -> Array:
    """Return the weighted sum of distance and angle from 3×4 tool poses to a target."""
    offsets, turned = tools[:, :, 3] - target.position, tools[:, :, :3] - target.rotation
    # From the chord, since an arc cosine of single-precision matrices is too coarse near zero.
    chords = np.sqrt(np.einsum("nij,nij->n", turned, turned) / 8)
    return np.sqrt(np.einsum("ni,ni->n", offsets, offsets)) + 2 * TURN_COST * np.arcsin(np.minimum(chords, 1))


def feasible(samples: Samples, constraints: Sequence[Constraint]) -> tuple[Array, Constraint | None]:
    """Return where the greatest cost is at most zero, and a constraint that the first sample breaks."""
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
    """Return the first feasible one of some rows of joint angles.

    If `lazy`, they are scored in growing blocks until one holds a feasible row. The choice is the same.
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
