"""Labelled samples. The labels are the exact constraints' own verdicts."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from app.training.situations import Situations
from assist.sampler.constraint import Samples
from assist.sampler.learned.constraints import EXACT
from robot.errors import TandemError
from robot.geometry.pose import Array
from robot.model.rig import Arm

Batch = tuple[Samples, Array]
"""Samples in one situation, and which of them are violations."""

_Source = tuple[Callable[[Situations, Arm, int], Samples], int]
_ARMS: Sequence[_Source] = [(Situations.uniform, 1024)] * 2 + [(Situations.working, 1024)]
_GRASPS: Sequence[_Source] = [(Situations.threading, 192)] * 4 + [(Situations.beside, 64)]
_MIXTURE: dict[str, Sequence[_Source]] = {
    "static": [(Situations.uniform, 1024), (Situations.working, 1024)],
    "self": _ARMS,
    "mutual": _ARMS,
    "dynamic": [(Situations.threading, 128), (Situations.beside, 128)] * 3 + [(Situations.on_table, 1024)],
    "pre-grasp": _GRASPS,
    "pinch": _GRASPS,
}
_PUBLISHED: dict[str, _Source] = {
    "dynamic": (Situations.on_table, 2048),
    "pre-grasp": (Situations.grasping, 64),
    "pinch": (Situations.grasping, 512),
}
_NOISE = (0.001, 0.04)  # radians around the boundary in training
_TEST_NOISE = 0.01
_COPIES = 4
_PATIENCE = 300


class OneSidedError(TandemError):
    """A constraint is always met or always broken, as the mutual one is for arms out of each other's reach."""


class Data:
    """Draws for one network, from each of the arms that share it."""

    def __init__(self, kind: str, arms: Sequence[Arm], situations: Situations) -> None:
        self._kind, self._arms, self._situations = kind, arms, situations
        self._exact, self._random = EXACT[kind](), situations.random

    def training(self) -> Iterator[Batch]:
        """Yield batches without end: plain draws, as many of each class as there are, and more near the boundary."""
        for samples, labels in self._draws(_MIXTURE[self._kind]):
            share = min(len(samples), 1024 if samples.around.target is None else 160) // 8
            plain = [np.flatnonzero(labels == side)[:share] for side in (False, True)]
            edge = np.repeat(self._boundary(samples, labels, 2 * share, 0.002), _COPIES, axis=0)
            noise = np.exp(self._random.uniform(np.log(_NOISE[0]), np.log(_NOISE[1]), (len(edge), 1)))
            yield self._labelled(
                samples, np.vstack([samples.joints[np.concatenate(plain)], self._shaken(edge, noise)])
            )

    def published(self, count: int) -> Iterator[Batch]:
        """Yield `count` samples by rejection, half of them violations."""
        return self._balanced(self._draws([_PUBLISHED.get(self._kind, (Situations.uniform, 1024))]), count)

    def near_boundary(self, count: int) -> Iterator[Batch]:
        """Yield `count` samples that are `_TEST_NOISE` per joint from the boundary, half of them violations."""
        batches = (
            self._labelled(samples, self._shaken(self._boundary(samples, labels, 64, 2e-4), _TEST_NOISE))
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

    def _shaken(self, joints: Array, noise: Array | float) -> Array:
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
