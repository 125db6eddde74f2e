"""The learned constraint classifiers of the `sampler` engine, as plain arrays, and how they are matched to a rig.

Each is a small multilayer perceptron that predicts whether a configuration violates one constraint. `tandem
train` makes them, and `docs/training.md` describes them.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from robot.geometry.pose import Array
from robot.model.rig import Arm, Rig

KINDS = ("static", "self", "mutual", "dynamic", "pre-grasp", "pinch")
"""The constraints that have a network."""
LEAK = 0.01
"""The slope of the leaky ReLU below zero."""

POSE_INPUTS = 28
"""How many inputs describe an object's size and its pose in the tool frame."""

_TOLERANCE = 2e-5  # metres or radians: far above rounding, far below what a network resolves


class KeyPoints(NamedTuple):
    """Spheres fixed to one arm, whose distances from obstacles are a network's inputs.

    Attributes:
        spheres: Shape (closures, 4, n): at evenly spaced closures of the gripper, the x, y, z and radius of
            each sphere in its link's frame.
        links: The index along the arm of each sphere's link, shape (n,). The gripper comes after the last
            link, and has the tool frame.
    """

    spheres: Array

    links: Array

    def only(self, chosen: Array) -> "KeyPoints":
        """Return the key points that `chosen`, a mask or an array of indices, selects."""
        return KeyPoints(np.ascontiguousarray(self.spheres[:, :, chosen]), self.links[chosen])


@dataclass(frozen=True, eq=False)
class Network:
    """A fully connected network with leaky ReLUs, whose one output is the log-odds of a violation.

    Attributes:
        keys: The sets of key points that its inputs are measured from.
        layers: For each layer its weights, shape (inputs, outputs), and its bias, shape (outputs,).
    """

    keys: tuple[KeyPoints, ...]
    layers: tuple[tuple[Array, Array], ...]

    @property
    def parameters(self) -> int:
        """Number of trained values."""
        return sum(matrix.size + bias.size for matrix, bias in self.layers)

    def costs(self, inputs: Array) -> Array:
        """Return 2·P(violation) − 1, which is positive for a predicted violation, for each row of `inputs`."""
        values = inputs
        for matrix, bias in self.layers[:-1]:
            values = values.dot(matrix)
            values += bias
            np.maximum(values, values * np.float32(LEAK), out=values)
        matrix, bias = self.layers[-1]
        return np.tanh((values.dot(matrix[:, 0]) + bias) * np.float32(0.5))


@dataclass(frozen=True, eq=False)
class Weights:
    """All the networks that one rig needs.

    Attributes:
        fingerprint: The `fingerprint` of the rig that they were trained for.
        networks: Keyed by `network_name`.
        report: The training settings and the test scores, as `tandem train` prints them.
    """

    fingerprint: tuple[Array, ...]
    networks: Mapping[str, Network]

    report: Mapping[str, Any] = field(default_factory=dict)

    def matches(self, rig: Rig) -> bool:
        """Return whether they were trained for arms of the same geometry, mounted in the same places, as this rig's."""
        own = fingerprint(rig)
        return len(own) == len(self.fingerprint) and any(
            all(
                a.shape == b.shape and np.abs(a - b).max() < _TOLERANCE
                for a, b in zip(own, order, strict=True)
            )
            for order in itertools.permutations(self.fingerprint)
        )

    def flaw(self, rig: Rig) -> str | None:
        """Return why they cannot be run on a rig that they match, or None. Kernels do not check their indices."""
        for name, (kind, arms) in networks_for(rig).items():
            if name not in self.networks:
                return f'the network "{name}" is missing'
            network, owners = self.networks[name], key_owners(kind, rig, arms[0])
            if len(network.keys) != len(owners) or any(
                not 0 <= keys.links.min() <= keys.links.max() <= owner.model.dof + 1
                for keys, owner in zip(network.keys, owners, strict=True)
            ):
                return f'the key points of "{name}" are not on the arm'
            if len(network.layers[0][0]) != input_count(kind, network.keys, arms[0]):
                return f'the network "{name}" has the wrong number of inputs'
        return None


def network_name(kind: str, arm: Arm) -> str:
    """Return the name of the network for one `kind` of constraint on an `arm`. Arms of the same make share it."""
    return f"{arm.model.name}+{arm.gripper.name}/{kind}"


def viewpoint(kind: str, rig: Rig, arm: Arm) -> Arm:
    """Return the arm whose network and inputs evaluate a constraint: `arm` itself, except for "mutual".

    Both arms use one network for their mutual distance. With two, one arm could step to where the other's
    network predicts a collision.

    Args:
        kind: One of `KINDS`.
        rig: The rig that the arm belongs to.
        arm: The arm that is to be constrained.
    """
    return min(rig.arms, key=lambda each: network_name(kind, each)) if kind == "mutual" else arm


def networks_for(rig: Rig) -> dict[str, tuple[str, list[Arm]]]:
    """Return, by name, the kind of each network that a rig needs and the arms that it is trained on."""
    wanted: dict[str, tuple[str, list[Arm]]] = {}
    for arm, kind in itertools.product(rig.arms, KINDS):
        name = network_name(kind, viewpoint(kind, rig, arm))
        if name == network_name(kind, arm) and (kind != "mutual" or len(rig.arms) > 1):
            wanted.setdefault(name, (kind, []))[1].append(arm)
    return wanted


def key_owners(kind: str, rig: Rig, arm: Arm) -> list[Arm]:
    """Return the arm that carries each set of key points of the network for one `kind` on an `arm` of a `rig`."""
    if kind == "mutual":
        return [arm, *(other for other in rig.arms if other is not arm)]
    return [arm, arm] if kind == "self" else [arm]


def input_count(kind: str, keys: Sequence[KeyPoints], arm: Arm) -> int:
    """Return how many inputs the network for one `kind` on an `arm` has: one for each of its `keys`, and a few more."""
    extra = {"static": 4, "self": 2 * arm.model.dof + 1, "mutual": 0}.get(kind, POSE_INPUTS)
    return sum(len(points.links) for points in keys) + extra


def fingerprint(rig: Rig) -> tuple[Array, ...]:
    """Return, for each arm, a vector of all the geometry that its constraints depend on.

    Fingerprints are compared within a tolerance. A hash of rounded values would change whenever
    floating-point noise crossed a rounding step.
    """
    return tuple(np.concatenate([np.ravel(part) for part in _geometry(arm)]) for arm in rig.arms)


def _geometry(arm: Arm) -> list[Any]:
    model, gripper = arm.model, arm.gripper
    poses = [arm.world_from_base, model.link_from_flange @ gripper.flange_from_tool]
    poses += [link.parent_from_link for link in model.links]
    return [
        *(pose.matrix[:3] for pose in poses),
        model.lower,
        model.upper,
        sorted(model.never_touch),
        *(link.spheres for link in model.links),
        *(part(closure) for part in (gripper.spheres, gripper.pad_bounds) for closure in (0.0, 1.0)),
    ]
