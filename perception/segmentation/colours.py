"""Colour as evidence. Print makes it a poor guide to where an object ends, so it only ever seconds the geometry."""

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array

HUES = 18
BINS = HUES + 3
"""The hues, then black, grey and white."""

_LEAST_SATURATION, _LEAST_CHROMA = 0.3, 25
_GREYS = (60, 140)


@kernel
def colour_bins(rgb: Array, hues: int) -> Array:
    """Return the bin of each row of colours: one of `hues`, which shading leaves alone, or of three greys."""
    bins = np.empty(len(rgb), np.int32)
    for i in range(len(rgb)):
        red, green, blue = float(rgb[i, 0]), float(rgb[i, 1]), float(rgb[i, 2])
        value = max(red, green, blue)
        chroma = value - min(red, green, blue)
        if chroma < max(_LEAST_CHROMA, _LEAST_SATURATION * value):
            bins[i] = hues + (value > _GREYS[0]) + (value > _GREYS[1])
            continue
        if value == red:
            sixths = (green - blue) / chroma
        elif value == green:
            sixths = (blue - red) / chroma + 2
        else:
            sixths = (red - green) / chroma + 4
        bins[i] = int((sixths + 6) * hues / 6 + 0.5) % hues
    return bins


def _blur() -> Array:
    weights = np.eye(BINS)
    weights[:HUES, :HUES] += 0.5 * (np.roll(np.eye(HUES), 1, axis=0) + np.roll(np.eye(HUES), -1, axis=0))
    weights[HUES:, HUES:] += 0.5 * (np.eye(3, k=1) + np.eye(3, k=-1))
    return weights / weights.sum(axis=1, keepdims=True)


_BLUR = _blur()


def likeness(first: Array, second: Array) -> float:
    """Return the Bhattacharyya coefficient of two histograms: 1 if they are alike, 0 if they share nothing."""
    return float(np.sqrt((first @ _BLUR) * (second @ _BLUR) / max(first.sum() * second.sum(), 1.0)).sum())
