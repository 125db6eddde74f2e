"""The trained networks of the engine `sampler`, as plain values, and what ties them to a rig."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from robot.geometry.pose import Array
from robot.model.rig import Arm, Rig

KINDS = ("static", "self", "mutual", "dynamic", "pre-grasp", "pinch")
LEAK = 0.01
"""Slope of the activation below zero."""

POSE_INPUTS = 28
"""How many inputs describe an object's size and its pose in the tool frame."""

_TOLERANCE = 2e-5  # metres or radians: far above rounding, far below what a network resolves


class KeyPoints(NamedTuple):
    """Spheres that ride on one arm."""

    spheres: Array
    """Indexed by evenly spaced closure, then x, y, z and radius in the link's frame, then key point."""

    links: Array
    """Each one's place along the arm. The gripper comes after the last link, and has the tool frame."""

    def only(self, chosen: Array) -> "KeyPoints":
        """Return some of them."""
        return KeyPoints(np.ascontiguousarray(self.spheres[:, :, chosen]), self.links[chosen])


@dataclass(frozen=True, eq=False)
class Network:
    """Fully connected layers with LeakyReLU between them, and the key points that their inputs come from."""

    keys: tuple[KeyPoints, ...]
    layers: tuple[tuple[Array, Array], ...]
    """A matrix of inputs × outputs and a bias each. The last gives the log-odds of a violation."""

    @property
    def parameters(self) -> int:
        """Number of trained values."""
        return sum(matrix.size + bias.size for matrix, bias in self.layers)

    def costs(self, inputs: Array) -> Array:
        """Return, per row, twice the probability of a violation less one."""
        values = inputs
        for matrix, bias in self.layers[:-1]:
            values = values.dot(matrix)
            values += bias
            np.maximum(values, values * np.float32(LEAK), out=values)
        matrix, bias = self.layers[-1]
        return np.tanh((values.dot(matrix[:, 0]) + bias) * np.float32(0.5))


@dataclass(frozen=True, eq=False)
class Weights:
    """Every network that one rig needs."""

    fingerprint: tuple[Array, ...]
    networks: Mapping[str, Network]
    """By `network_name`."""

    report: Mapping[str, Any] = field(default_factory=dict)
    """How they were trained and how they tested."""

    def matches(self, rig: Rig) -> bool:
        """Return whether they were trained for arms of this geometry that stand like these."""
        own = fingerprint(rig)
        return len(own) == len(self.fingerprint) and any(
            all(
                a.shape == b.shape and np.abs(a - b).max() < _TOLERANCE
                for a, b in zip(own, order, strict=True)
            )
            for order in itertools.permutations(self.fingerprint)
        )

    def flaw(self, rig: Rig) -> str | None:
        """Return why they cannot be run on a rig that they match. Kernels do not check their indices."""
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
    """Return the name of a network, which arms of one make share."""
    return f"{arm.model.name}+{arm.gripper.name}/{kind}"


def viewpoint(kind: str, rig: Rig, arm: Arm) -> Arm:
    """Return the arm whose network and inputs judge `arm`.

    Both arms share one view of their mutual gap, or one could step to where the other finds itself in collision.
    """
    return min(rig.arms, key=lambda each: network_name(kind, each)) if kind == "mutual" else arm


def networks_for(rig: Rig) -> dict[str, tuple[str, list[Arm]]]:
    """Return the kind of each network that a rig needs, and the arms that it is trained on."""
    wanted: dict[str, tuple[str, list[Arm]]] = {}
    for arm, kind in itertools.product(rig.arms, KINDS):
        name = network_name(kind, viewpoint(kind, rig, arm))
        if name == network_name(kind, arm) and (kind != "mutual" or len(rig.arms) > 1):
            wanted.setdefault(name, (kind, []))[1].append(arm)
    return wanted


def key_owners(kind: str, rig: Rig, arm: Arm) -> list[Arm]:
    """Return the arm that each of a network's sets of key points rides on."""
    if kind == "mutual":
        return [arm, *(other for other in rig.arms if other is not arm)]
    return [arm, arm] if kind == "self" else [arm]


def input_count(kind: str, keys: Sequence[KeyPoints], arm: Arm) -> int:
    """Return how many inputs a network has."""
    extra = {"static": 4, "self": 2 * arm.model.dof + 1, "mutual": 0}.get(kind, POSE_INPUTS)
    return sum(len(points.links) for points in keys) + extra


def fingerprint(rig: Rig) -> tuple[Array, ...]:
    """Return, per arm, the numbers that its constraints depend on.

    They are compared within a tolerance. A hash of rounded values would change whenever noise crossed a rounding step.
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
