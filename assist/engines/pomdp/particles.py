"""Resampling the goals and sharing out their grasp poses: section III-G of Yow et al.

The belief over goals stays exact, and the particles are drawn from it afresh for each plan. A goal that gets no copy
stays on as a hypothesis with its true weight, so resampling never loses it.
"""

from typing import NamedTuple

import numpy as np

from robot.geometry.pose import Array


class Particles(NamedTuple):
    """Per hypothesis: its goal, the index of its pose, and its probability."""

    goal: Array
    pose: Array
    weight: Array


def resample(probabilities: Array, ends: Array, chosen: Array, costs: Array, evidence: Array) -> Particles:
    """Split the likely goals over their poses if Kish's effective size is below half the number of goals.

    Goal g owns poses `ends[g]:ends[g + 1]`, of which `chosen[g]` comes first and the rest go by `costs`.
    `evidence` is each pose's own log-likelihood, which divides a goal's probability among its copies.
    """
    count = len(probabilities)
    particles = Particles(np.arange(count), chosen, probabilities)
    if 1 / (probabilities @ probabilities) >= count / 2:
        return particles
    # Systematic resampling, with the comb in the middle of its range so that it needs no random numbers.
    copies = np.diff(np.floor(np.cumsum(probabilities) * count + 0.5), prepend=0).astype(int)
    parts = [tuple(column[copies <= 1] for column in particles)]
    for goal in np.flatnonzero(copies > 1):
        own = np.arange(ends[goal], ends[goal + 1])
        poses = own[np.lexsort((costs[own], own != chosen[goal]))][: copies[goal]]
        shares = np.exp(evidence[poses] - evidence[poses].max())
        parts.append((np.full(len(poses), goal), poses, probabilities[goal] * shares / shares.sum()))
    return Particles(*(np.concatenate(column) for column in zip(*parts, strict=True)))
