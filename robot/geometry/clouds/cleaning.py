"""Taking stray points and sensor noise out of a point cloud."""

import math

import numpy as np
from scipy.spatial import KDTree

from robot.geometry.pose import Array

_CELL = 0.003
_CELLS_ACROSS = (16, 150)  # least and most, along the cloud's longest side
_STRAY = 2.5  # times as far from its third neighbour as nine points in ten are
_PATCH = 32  # cells in a fitted plane: a radius of about 8 mm, several times a depth camera's noise
_VOTER_STEP = 3
_FUSSINESS = 3.0
_STAY = 0.01
_CRISP = 0.06  # thickness over width of a few neighbouring points, below which there is no noise to remove


def cleaned(points: Array) -> tuple[Array, float]:
    """Return the points without strays and noise, and how far apart they lie in the sparser parts."""
    size = float(np.ptp(np.percentile(points, [2, 98], axis=0), axis=0).max())
    cell = max(min(_CELL, size / _CELLS_ACROSS[0]), size / _CELLS_ACROSS[1], 1e-4)
    # Working on cells makes a neighbourhood as wide in a dense cloud as in a thin one.
    centres, counts, owner = _binned(points, cell)
    gaps, near = KDTree(centres).query(centres, k=list(range(1, min(_PATCH, len(centres)) + 1)))
    if len(centres) < 9:
        return points, cell
    kept = gaps[:, 3] <= _STRAY * np.percentile(gaps[:, 3], 90)
    pitch = float(np.percentile(gaps[kept, 8], 75)) * math.sqrt(math.pi / 8)
    points, owner = points[kept[owner]], owner[kept[owner]]
    if _is_crisp(points):
        return points, pitch
    weights = (counts * kept)[near] + 1e-9
    middles, variances, normals = _planes(centres[near], weights / weights.sum(axis=1, keepdims=True))
    noise = max(float(np.percentile(variances[kept, 0], 30)), 1e-12)
    # A plane fitted across an edge cuts the edge off. So each point listens to the planes around it, and most to
    # those that fit their own points well and pass close to it. Where none does, it stays.
    voters = near[:, ::_VOTER_STEP][owner]
    heights = np.einsum("ij,ikj->ik", points, normals[voters]) - (middles * normals).sum(axis=1)[voters]
    votes = np.exp(-_FUSSINESS * np.maximum(variances[voters, 0] / noise - 1, 0) - heights**2 / (8 * noise))
    votes /= votes.sum(axis=1, keepdims=True) + _STAY
    return points - np.einsum("ik,ikj->ij", votes * heights, normals[voters]), pitch


def _binned(points: Array, cell: float) -> tuple[Array, Array, Array]:
    """Return the mean and the number of the points in each occupied cell, and each point's cell."""
    index = np.clip((points - np.median(points, axis=0)) / cell + 2**19, 0, 2**20 - 1).astype(np.int64)
    _, owner, counts = np.unique(index @ [2**40, 2**20, 1], return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(owner, column) for column in points.T])
    return sums / counts[:, None], counts, owner


def _is_crisp(points: Array) -> bool:
    """Without noise nothing is smoothed, which would only merge the two sides of a thin wall."""
    near = KDTree(points, balanced_tree=False).query(points[:: len(points) // 300 + 1], k=6)[1]
    variances = _planes(points[near], np.full(near.shape, 1 / 6))[1]
    return bool(np.mean(variances[:, 0] < _CRISP**2 * variances[:, 1]) > 0.25)


def _planes(groups: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return each group's middle, its variances from least to most, and the direction of the least."""
    middles = (weights[:, None] @ groups)[:, 0]
    offsets = groups - middles[:, None]
    variances, axes = np.linalg.eigh((offsets * weights[..., None]).transpose(0, 2, 1) @ offsets)
    return middles, variances, axes[:, :, 0]
