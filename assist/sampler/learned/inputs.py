"""From samples to a network's inputs, for training and for use alike."""

from collections.abc import Sequence

import numpy as np

from assist.sampler.constraint import Samples
from assist.sampler.learned import kernels
from assist.sampler.learned.key_points import barred, enclosing
from robot.geometry.pose import Array
from robot.model.networks import KeyPoints, key_owners
from robot.model.rig import Arm, Rig


class Inputs:
    """Measures what one kind of network sees of one arm."""

    def __init__(self, kind: str, rig: Rig, arm: Arm, keys: Sequence[KeyPoints]) -> None:
        self._kind, self._keys, self._span = kind, keys, rig.joint_slices[arm.name]
        self._owners = key_owners(kind, rig, arm)
        self._bases = [sum(a.model.dof + 2 for a in rig.arms[: rig.arms.index(o)]) for o in self._owners]
        self._tool = self._bases[0] + arm.model.dof + 1
        self._bounds = enclosing(arm) if kind == "dynamic" else keys[0].only(np.arange(0))
        counts = [len(points.links) for points in keys]
        self._barred = barred(arm, *keys) if kind == "self" else np.zeros(counts, np.float32)

    def of_arms(self, samples: Samples) -> Array:
        """Return a row per sample for "static", "self" or "mutual"."""
        closures = [float(samples.around.arms[owner.name].closure) for owner in self._owners]
        keys, bases = self._keys, self._bases
        if self._kind == "static":
            return kernels.table_inputs(samples.frames, bases[0], self._tool, *keys[0], closures[0])
        dof = self._span.stop - self._span.start
        spare = 2 * dof + 1 if self._kind == "self" else 0
        rows = kernels.pair_inputs(
            samples.frames,
            bases[0],
            *keys[0],
            closures[0],
            bases[1],
            *keys[1],
            closures[1],
            self._barred,
            spare,
        )
        if spare:
            angles = samples.joints[:, self._span].astype(np.float32)
            rows[:, -spare : -dof - 1], rows[:, -dof - 1 : -1] = np.sin(angles), np.cos(angles)
            rows[:, -1] = closures[0]
        return rows

    def of_objects(self, samples: Samples, objects: Array) -> tuple[Array, Array]:
        """Return rows for a table of objects, and each row's sample. "dynamic" gives none for an object far away."""
        # Whether a grasp would hold does not depend on how far the fingers have closed.
        closure = samples.around.arms[self._owners[0].name].closure if self._kind == "dynamic" else 0.0
        return kernels.object_inputs(
            samples.frames, self._bases[0], self._tool, *self._keys[0], float(closure), objects, *self._bounds
        )
