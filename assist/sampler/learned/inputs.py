"""What a network sees of a sample, in training and in use: distances measured from key points on the arm."""

import itertools
from collections.abc import Sequence

import numpy as np

from assist.sampler.constraints import Samples
from assist.sampler.learned import kernels
from robot.collision.sphere_trees import SphereTree, gripper_bodies
from robot.geometry.pose import Array
from robot.model.networks import KeyPoints, key_owners
from robot.model.rig import Arm, Rig

COUNTS = {"static": (32,), "self": (32, 32), "mutual": (32, 32), "dynamic": (96,)}
"""How many key points training picks for each set."""


_KNUCKLES = np.array([0.024, 0.012])  # metres behind the pads


def candidate_key_points(kind: str, rig: Rig, arm: Arm) -> tuple[KeyPoints, ...]:
    """Return the sets that a network's key points are picked from. A grasp network uses them all.

    Args:
        kind: What the network predicts, such as "self" or "dynamic".
        rig: The arms and their grippers.
        arm: The arm that the network judges.
    """
    if kind not in COUNTS:
        return (_between_the_pads(arm),)
    sets = [_on_bodies(owner, leaves=True) for owner in key_owners(kind, rig, arm)]
    if kind == "self":
        possible = excluded_pairs(arm, *sets) == 0
        return sets[0].only(possible.any(axis=1)), sets[1].only(possible.any(axis=0))
    return tuple(sets) if kind == "mutual" else (sets[0].only(sets[0].links > 0),)


def enclosing(arm: Arm) -> KeyPoints:
    """Return a few dozen spheres that hold all of an arm but its base."""
    clusters = _on_bodies(arm, leaves=False)
    return clusters.only(clusters.links > 0)


def excluded_pairs(arm: Arm, outer: KeyPoints, inner: KeyPoints) -> Array:
    """Return 0 for each pair of an arm's key points that can collide, and 100 m for the others.

    Args:
        arm: The arm that the network judges.
        outer: The key points that count where they are on the link further from the base.
        inner: The key points that they are paired with.
    """
    links = range(arm.model.dof + 2)
    apart = [[a - b <= 1 or (b, a) in arm.model.never_touch for b in links] for a in links]
    return np.ascontiguousarray(100 * np.array(apart)[np.ix_(outer.links, inner.links)], dtype=np.float32)


def _on_bodies(arm: Arm, leaves: bool) -> KeyPoints:
    palm, fingers, _ = gripper_bodies(arm.gripper)
    bodies = [*(SphereTree.around(link.spheres) for link in arm.model.links), palm, fingers]
    stacks, links = [], []
    for index, body in enumerate(bodies):
        first_leaf = body.children[0, 1]
        nodes = body.nodes[:, first_leaf:] if leaves else body.nodes[:, 1:first_leaf]
        stacks.append(np.broadcast_to(nodes, (len(fingers.nodes), *nodes.shape[1:])))
        links += [min(index, arm.model.dof + 1)] * nodes.shape[1]
    return _packed(np.concatenate(stacks, axis=1), links)


def _between_the_pads(arm: Arm) -> KeyPoints:
    """A lattice from one open pad to the other, and from the knuckles to the tips. It misses the tool point."""
    low, high = arm.gripper.pad_bounds(0.0)
    along = [*(low[2] - _KNUCKLES), *np.linspace(low[2], arm.gripper.pad_bounds(1.0)[1, 2], 4)]
    across = low[1] * np.array([-1, -0.5, 0, 0.5, 1])
    points = np.array([(*point, 0.0) for point in itertools.product((low[0], high[0]), across, along)])
    return _packed(points[None], [arm.model.dof + 1] * len(points))


def _packed(stack: Array, links: list[int]) -> KeyPoints:
    return KeyPoints(np.ascontiguousarray(stack.transpose(0, 2, 1), np.float32), np.array(links, np.int64))


class NetworkInputs:
    """Measures what one kind of network sees of one arm.

    Args:
        kind: What the network predicts, such as "self" or "dynamic".
        rig: The arms and their grippers.
        arm: The arm that the network judges.
        keys: The network's sets of key points.
    """

    def __init__(self, kind: str, rig: Rig, arm: Arm, keys: Sequence[KeyPoints]) -> None:
        self._kind, self._keys, self._span = kind, keys, rig.joint_slices[arm.name]
        self._owners = key_owners(kind, rig, arm)
        self._bases = [sum(a.model.dof + 2 for a in rig.arms[: rig.arms.index(o)]) for o in self._owners]
        self._tool = self._bases[0] + arm.model.dof + 1
        self._bounds = enclosing(arm) if kind == "dynamic" else keys[0].only(np.arange(0))
        counts = [len(points.links) for points in keys]
        self._barred = excluded_pairs(arm, *keys) if kind == "self" else np.zeros(counts, np.float32)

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
        """Return the inputs for each sample and object, and the index of each row's sample.

        A "dynamic" network gets no row for an object that is far from the arm.

        Args:
            samples: The configurations to judge.
            objects: A row from `row_of` for each object.
        """
        # Whether a grasp would hold does not depend on how far the fingers have closed.
        closure = samples.around.arms[self._owners[0].name].closure if self._kind == "dynamic" else 0.0
        return kernels.object_inputs(
            samples.frames, self._bases[0], self._tool, *self._keys[0], float(closure), objects, *self._bounds
        )
