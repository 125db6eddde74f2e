"""Training and test data: samples labelled by the exact constraints, the networks' inputs, and test scores."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from app.training.situations import SituationSampler
from assist.sampler.constraints import Samples
from assist.sampler.learned.constraints import ABOUT_OBJECTS, EXACT, learned
from assist.sampler.learned.inputs import COUNTS, NetworkInputs, candidate_key_points
from assist.sampler.learned.stand_ins import row_of
from robot.errors import TandemError
from robot.geometry.pose import Array
from robot.model.networks import KeyPoints, Network
from robot.model.rig import Arm, Rig

Batch = tuple[Samples, Array]
"""Samples in one situation, and which of them are violations."""


_Source = tuple[Callable[[SituationSampler, Arm, int], Samples], int]
_ARMS: Sequence[_Source] = [(SituationSampler.uniform, 1024)] * 2 + [(SituationSampler.working, 1024)]
_GRASPS: Sequence[_Source] = [(SituationSampler.near_grasp, 192)] * 4 + [(SituationSampler.near_object, 64)]
_MIXTURE: dict[str, Sequence[_Source]] = {
    "static": [(SituationSampler.uniform, 1024), (SituationSampler.working, 1024)],
    "self": _ARMS,
    "mutual": _ARMS,
    "dynamic": [(SituationSampler.near_grasp, 128), (SituationSampler.near_object, 128)] * 3
    + [(SituationSampler.on_table, 1024)],
    "pre-grasp": _GRASPS,
    "pinch": _GRASPS,
}
_TEST_SOURCES: dict[str, _Source] = {
    "dynamic": (SituationSampler.on_table, 2048),
    "pre-grasp": (SituationSampler.grasping, 64),
    "pinch": (SituationSampler.grasping, 512),
}
_NOISE = (0.001, 0.04)  # radians around the boundary in training
_TEST_NOISE = 0.01  # radians around the boundary in testing
_COPIES = 4  # perturbed copies of each point on the boundary
_PATIENCE = 300  # batches of a single class in a row, after which a test set is given up

_TRIAL_SAMPLES = 40_000  # most samples by which key points are chosen
_TRIAL_STRIDE = 6  # samples of one situation are much alike
_TOUCHING = (0.55, 1.2)  # closeness: from 8 mm apart to 2.5 mm deep


class OneSidedError(TandemError):
    """A constraint is always met or always broken, as the mutual one is for arms out of each other's reach."""


class ConstraintDataset:
    """An endless source of labelled samples for one network.

    Args:
        kind: The constraint, one of `robot.model.networks.KINDS`.
        arms: The arms that share the network. They take turns.
        situations: Where the samples are drawn from.
    """

    def __init__(self, kind: str, arms: Sequence[Arm], situations: SituationSampler) -> None:
        self._kind, self._arms, self._situations = kind, arms, situations
        self._exact, self._random = EXACT[kind](), situations.random

    def training(self) -> Iterator[Batch]:
        """Yield batches without end: plain draws from both classes, and more samples near the decision boundary."""
        for samples, labels in self._draws(_MIXTURE[self._kind]):
            share = min(len(samples), 1024 if samples.around.target is None else 160) // 8
            plain = [np.flatnonzero(labels == side)[:share] for side in (False, True)]
            edge = np.repeat(self._boundary(samples, labels, 2 * share, 0.002), _COPIES, axis=0)
            noise = np.exp(self._random.uniform(np.log(_NOISE[0]), np.log(_NOISE[1]), (len(edge), 1)))
            yield self._labelled(
                samples, np.vstack([samples.joints[np.concatenate(plain)], self._perturbed(edge, noise)])
            )

    def balanced(self, count: int) -> Iterator[Batch]:
        """Yield a test set of `count` samples by rejection sampling, half of them violations."""
        return self._balanced(
            self._draws([_TEST_SOURCES.get(self._kind, (SituationSampler.uniform, 1024))]), count
        )

    def near_boundary(self, count: int) -> Iterator[Batch]:
        """Yield `count` samples that are `_TEST_NOISE` per joint from the boundary, half of them violations."""
        batches = (
            self._labelled(samples, self._perturbed(self._boundary(samples, labels, 64, 2e-4), _TEST_NOISE))
            for samples, labels in self._draws(_MIXTURE[self._kind])
        )
        return self._balanced(batches, count)

    def _draws(self, sources: Sequence[_Source]) -> Iterator[Batch]:
        for arm, (source, count) in itertools.cycle(itertools.product(self._arms, sources)):
            samples = source(self._situations, arm, count)
            yield samples, self._exact.violated(samples)

    def _labelled(self, like: Samples, joints: Array) -> Batch:
        samples = Samples(joints, like.around)
        return samples, self._exact.violated(samples)

    def _perturbed(self, joints: Array, noise: Array | float) -> Array:
        rig = self._situations.rig
        return np.clip(joints + noise * self._random.normal(size=joints.shape), rig.lower, rig.upper)

    def _boundary(self, samples: Samples, labels: Array, most: int, tolerance: float) -> Array:
        """Bisect between free and violating samples, to within some radians."""
        count = min(most, 3 * labels.sum(), 3 * (~labels).sum())
        if count == 0:
            return samples.joints[:0]
        free, broken = (
            samples.joints[self._random.choice(np.flatnonzero(s), count)] for s in (~labels, labels)
        )
        while np.abs(free - broken).max(axis=1).mean() > 2 * tolerance:
            middle = (free + broken) / 2
            violated = self._labelled(samples, middle)[1]
            broken[violated], free[~violated] = middle[violated], middle[~violated]
        return (free + broken) / 2

    def _balanced(self, batches: Iterator[Batch], count: int) -> Iterator[Batch]:
        """Keep the rarer class of each batch and as many of the other, so that no situation gives the answer away."""
        left, fruitless = count // 2, 0
        while left:
            samples, labels = next(batches)
            each = min(left, int(labels.sum()), int((~labels).sum()))
            left, fruitless = left - each, 0 if each else fruitless + 1
            if fruitless > _PATIENCE:
                raise OneSidedError(
                    f"the {self._kind} constraint hardly ever changes its verdict on this rig"
                )
            if each:
                kept = np.concatenate([np.flatnonzero(labels == side)[:each] for side in (False, True)])
                yield Samples(samples.joints[kept], samples.around), labels[kept]


def select_key_points(
    kind: str, rig: Rig, arm: Arm, batches: Iterator[Batch], most: int
) -> tuple[KeyPoints, ...]:
    """Choose greedily the few of an arm's spheres that best stand for all of them where a constraint begins to bind.

    Args:
        kind: The constraint.
        rig: The rig that the arm belongs to.
        arm: Whose spheres to choose from.
        batches: Training batches, some of which are used up.
        most: The most samples to judge by.
    """
    sets = candidate_key_points(kind, rig, arm)
    if kind not in COUNTS:
        return sets
    inputs = feature_table(kind, rig, sets, batches, min(most, _TRIAL_SAMPLES))[0][::_TRIAL_STRIDE]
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


def feature_table(
    kind: str,
    rig: Rig,
    keys: Sequence[KeyPoints],
    batches: Iterator[Batch],
    count: int,
    advance: Callable[[int], object] = lambda rows: None,
) -> tuple[Array, Array]:
    """Turn samples into a network's inputs. Those that the network would never be asked about are left out.

    Args:
        kind: The constraint.
        rig: The rig that the samples are of.
        keys: The network's key points.
        batches: Labelled samples.
        count: The number of rows wanted.
        advance: Called with the number of rows that each batch adds, to show progress.

    Returns:
        The inputs, shape (count, inputs), and whether each row is a violation.
    """
    measures: dict[str, NetworkInputs] = {}
    blocks, verdicts, left = [], [], count
    while left:
        samples, labels = next(batches)
        arm, target = samples.around.arm, samples.around.target
        if arm not in measures:
            measures[arm] = NetworkInputs(kind, rig, rig.arm(arm), keys)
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


def score(
    kind: str, rig: Rig, arms: Sequence[Arm], network: Network, batches: Iterable[Batch]
) -> dict[str, float] | None:
    """Test a network against the exact constraint, asking it in the way that the engine does.

    Args:
        kind: The constraint.
        rig: The rig that the samples are of.
        arms: The arms that share the network.
        network: What to test.
        batches: A test set.

    Returns:
        `samples`, `accuracy` and `false_negative_rate`, which is the fraction of violations that were called
        free. None if the constraint hardly ever changes its verdict, so that no balanced set can be drawn.
    """
    constraints = {arm.name: learned(kind, rig, arm, network) for arm in arms}
    total = right = violations = missed = 0
    try:
        for samples, labels in batches:
            predicted = constraints[samples.around.arm].violated(samples)
            total, right = total + len(labels), right + int((predicted == labels).sum())
            violations, missed = violations + int(labels.sum()), missed + int((labels & ~predicted).sum())
    except OneSidedError:
        return None
    return {"samples": total, "accuracy": right / total, "false_negative_rate": missed / violations}
