"""From labelled samples to key points and a table of inputs."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from app.training.data import Batch
from assist.sampler.learned.constraints import ABOUT_OBJECTS
from assist.sampler.learned.inputs import Inputs
from assist.sampler.learned.key_points import COUNTS, candidates
from assist.sampler.learned.stand_ins import row_of
from robot.geometry.pose import Array
from robot.model.networks import KeyPoints
from robot.model.rig import Arm, Rig

_TRIAL_SAMPLES = 40_000
_TRIAL_STRIDE = 6  # samples of one situation are much alike
_TOUCHING = (0.55, 1.2)  # closeness: from 8 mm apart to 2.5 mm deep


def pick_keys(kind: str, rig: Rig, arm: Arm, batches: Iterator[Batch], most: int) -> tuple[KeyPoints, ...]:
    """Return the spheres that between them best stand for all of the arm's, where a constraint begins to bind."""
    sets = candidates(kind, rig, arm)
    if kind not in COUNTS:
        return sets
    inputs = tabulate(kind, rig, sets, batches, min(most, _TRIAL_SAMPLES))[0][::_TRIAL_STRIDE]
    picked = []
    for points, count in zip(sets, COUNTS[kind], strict=True):
        closeness, inputs = inputs[:, : len(points.links)], inputs[:, len(points.links) :]
        nearest = closeness.max(axis=1)
        closeness = closeness[(nearest > _TOUCHING[0]) & (nearest < _TOUCHING[1])]
        best, left = np.zeros((len(closeness), 1), np.float32), np.ones(len(points.links), dtype=bool)
        for _ in range(min(count, len(left))):
            # Squared, so that a contact missed by centimetres outweighs many missed by a hair.
            missed = np.square(closeness.max(axis=1, keepdims=True) - np.maximum(closeness, best)).sum(axis=0)
            choice = np.where(left, missed, np.inf).argmin()
            best, left[choice] = np.maximum(best, closeness[:, choice, None]), False
        picked.append(points.only(~left))
    return tuple(picked)


def tabulate(
    kind: str,
    rig: Rig,
    keys: Sequence[KeyPoints],
    batches: Iterator[Batch],
    count: int,
    advance: Callable[[int], object] = lambda rows: None,
) -> tuple[Array, Array]:
    """Return `count` rows of inputs, and their labels. Samples that the network is never asked about are left out."""
    measures: dict[str, Inputs] = {}
    blocks, verdicts, left = [], [], count
    while left:
        samples, labels = next(batches)
        arm, target = samples.around.arm, samples.around.target
        if arm not in measures:
            measures[arm] = Inputs(kind, rig, rig.arm(arm), keys)
        if kind in ABOUT_OBJECTS:
            rows, owners = measures[arm].of_objects(samples, np.array([target and row_of(target)]))
            labels = labels[owners]
        else:
            rows = measures[arm].of_arms(samples)
        blocks.append(rows[:left].copy())
        verdicts.append(labels[:left])
        left -= len(blocks[-1])
        advance(len(blocks[-1]))
    return np.concatenate(blocks), np.concatenate(verdicts)
