"""Networks with random weights: where training starts, and enough for timing."""

import itertools
from collections.abc import Sequence

import numpy as np

from assist.sampler.learned.inputs import COUNTS, candidate_key_points
from robot.model.networks import KeyPoints, Network, Weights, fingerprint, input_count, networks_for
from robot.model.rig import Arm, Rig

SIZES = ("compact", "paper")
_PAPER = (256,) * 6  # with the paper's 8 inputs, its 331,521 parameters in 7 layers
_COMPACT = {
    "static": (32, 16),
    "self": (64, 32),
    "mutual": (64, 32),
    "dynamic": (64, 32),
    "pre-grasp": (32, 16),
    "pinch": (64, 64, 32),
}


def untrained_network(
    kind: str, arm: Arm, keys: Sequence[KeyPoints], size: str, generator: np.random.Generator
) -> Network:
    """Return one network with random weights.

    Args:
        kind: What the network predicts, such as "self" or "dynamic".
        arm: The arm that the network judges.
        keys: The network's sets of key points.
        size: "compact", as shipped, or "paper" for the published 7 layers.
        generator: Draws the weights.
    """
    widths = (input_count(kind, keys, arm), *(_PAPER if size == "paper" else _COMPACT[kind]), 1)
    layers = tuple(
        (
            generator.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32),
            np.zeros(outputs, np.float32),
        )
        for inputs, outputs in itertools.pairwise(widths)
    )
    return Network(tuple(keys), layers)


def untrained_weights(rig: Rig, size: str = "paper", seed: int = 0) -> Weights:
    """Return a rig's networks with random weights. They are as slow as trained ones, but mean nothing.

    Args:
        rig: The arms and their grippers.
        size: "compact", as shipped, or "paper" for the published 7 layers.
        seed: The same seed gives the same weights.
    """
    generator, networks = np.random.default_rng(seed), {}
    for name, (kind, arms) in networks_for(rig).items():
        keys = list(candidate_key_points(kind, rig, arms[0]))
        for index, count in enumerate(COUNTS.get(kind, ())):
            keys[index] = keys[index].only(np.sort(generator.permutation(len(keys[index].links))[:count]))
        networks[name] = untrained_network(kind, arms[0], keys, size, generator)
    return Weights(fingerprint(rig), networks, {"size": size})
