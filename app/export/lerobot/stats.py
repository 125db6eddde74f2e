"""The statistics that LeRobot normalises with."""

from typing import Any

import numpy as np

from robot.geometry.pose import Array

Stats = dict[str, Any]
_QUANTILES = {"q01": 0.01, "q10": 0.10, "q50": 0.50, "q90": 0.90, "q99": 0.99}
_LEVELS = 256
_SAMPLED_ROWS = 120


def vector_stats(rows: Array) -> Stats:
    """Return the statistics of each column."""
    values = rows.reshape(len(rows), -1).astype(float)
    found = {"min": values.min(0), "max": values.max(0), "mean": values.mean(0), "std": values.std(0)}
    found |= dict(zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values()), axis=0), strict=True))
    return {name: each.tolist() for name, each in found.items()} | {"count": [len(rows)]}


def histogram(picture: Array) -> Array:
    """Return how often each channel has each level, on a grid of pixels. Histograms add up."""
    step = max(len(picture) // _SAMPLED_ROWS, 1)
    return np.array([np.bincount(picture[::step, ::step, c].ravel(), minlength=_LEVELS) for c in range(3)])


def picture_stats(counts: Array, frames: int) -> Stats:
    """Return the statistics of each channel from 0 to 1, shaped 3×1×1, from a sum of histograms."""
    levels, shares = np.linspace(0, 1, _LEVELS), counts / counts.sum(axis=1, keepdims=True)
    mean = shares @ levels
    found = {
        "min": levels[np.argmax(counts > 0, axis=1)],
        "max": levels[::-1][np.argmax(counts[:, ::-1] > 0, axis=1)],
        "mean": mean,
        "std": np.sqrt((shares * (levels - mean[:, None]) ** 2).sum(axis=1)),
    }
    found |= {name: levels[np.argmax(shares.cumsum(1) >= q, axis=1)] for name, q in _QUANTILES.items()}
    return {name: each.reshape(3, 1, 1).tolist() for name, each in found.items()} | {"count": [frames]}
