"""Colour as a cue: hue histograms, their similarity, and splitting plain blocks that lie flush.

Print and labels make colour a poor guide to where an object ends, so it only ever supports the geometry.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import pdist

from robot.compiled import kernel
from robot.geometry.pose import Array

HUES = 18
BINS = HUES + 3
"""The hues, then black, grey and white."""


_LEAST_SATURATION, _LEAST_CHROMA = 0.3, 25  # below either, a colour is a grey
_GREYS = (60, 140)  # the values at which black becomes grey, and grey white

_FINE_HUES = 60  # bins for splitting a region, which needs finer hues than comparing two does
_PEAK_WIDTH = 4  # bins of 6° that one plain colour spans
_PLAIN = 0.92  # share of the pixels that must lie in solid patches
_DISTINCT = 0.15  # in chromaticity; white in a tinted shadow stays below it
_SQUARE = np.ones((3, 3), bool)


@kernel
def colour_bins(rgb: Array, hues: int) -> Array:
    """Return the histogram bin of each colour: a hue, which shading leaves alone, or black, grey or white.

    Args:
        rgb: Bytes, shape (n, 3).
        hues: The number of hue bins. The three greys come after them.
    """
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


def histogram_similarity(first: Array, second: Array) -> float:
    """Return the Bhattacharyya coefficient of two colour histograms, from 0 (disjoint) to 1 (the same).

    Args:
        first: Counts for each of the `BINS`. They are smoothed and normalised here.
        second: Likewise.
    """
    return float(np.sqrt((first @ _BLUR) * (second @ _BLUR) / max(first.sum() * second.sum(), 1.0)).sum())


def split_by_colour(mask: Array, color: Array, least: float) -> Array | None:
    """Split a region into plain blocks of different colours, where depth shows no seam between them.

    Only a region made wholly of solid areas of even colour is split. Print, labels and wood grain keep it
    whole.

    Args:
        mask: The region, shape (height, width).
        color: RGB bytes, shape (height, width, 3).
        least: The fewest pixels that a part may have.

    Returns:
        An image with the parts labelled 1 to N and 0 outside the mask, or None if it is all one thing.
    """
    inner = ndimage.binary_erosion(mask, _SQUARE)  # colour and depth disagree along an outline
    if inner.sum() < 2 * least:
        return None
    bins = np.minimum(colour_bins(color[inner], _FINE_HUES), _FINE_HUES)
    peaks = _hue_peaks(np.bincount(bins, minlength=_FINE_HUES + 1), least)
    if peaks.max() < 2 or (peaks[bins] > 0).mean() < _PLAIN:
        return None
    shown = color[inner].astype(float)
    means = np.array([shown[peaks[bins] == hue].mean(axis=0) for hue in range(1, peaks.max() + 1)])
    if pdist(means / (means.sum(axis=1, keepdims=True) + 1), "cityblock").max() < _DISTINCT:
        return None
    picture = np.zeros(mask.shape, int)
    picture[inner] = peaks[bins]
    cores = np.zeros(mask.shape, np.int32)
    used = solid = 0
    for hue in range(1, peaks.max() + 1):
        patches, count = ndimage.label(ndimage.binary_opening(picture == hue, np.ones((5, 5), bool)))
        large = np.flatnonzero(np.bincount(patches.ravel(), minlength=count + 1)[1:] >= least) + 1
        used += len(large) > 0
        for number in large:
            patch = patches == number
            if ndimage.binary_fill_holes(patch)[picture > 0].sum() > 1.1 * patch.sum():
                return None  # one colour inside another is a label
            solid += (ndimage.binary_dilation(patch, _SQUARE, 2) & (picture == hue)).sum()
            cores[patch] = cores.max() + 1
    if used < 2 or solid < _PLAIN * len(bins):
        return None
    nearest = ndimage.distance_transform_edt(cores == 0, return_distances=False, return_indices=True)
    return cores[tuple(nearest)] * mask


def _hue_peaks(histogram: Array, least: float) -> Array:
    """Number the narrow peaks of a histogram of hues, whose last bin holds every grey. Other bins get 0."""
    peaks = np.zeros(_FINE_HUES + 1, int)
    left = histogram[:_FINE_HUES].copy()
    around = np.arange(-(_PEAK_WIDTH // 2), _PEAK_WIDTH // 2 + 1)
    while left.max() > 0:
        peak = int(left.argmax())
        span, flanks = (peak + around[1:-1]) % _FINE_HUES, (peak + around[[0, -1]]) % _FINE_HUES
        # A peak falls away on both sides. A spread of hues is a picture, or one colour in uneven light.
        if left[span].sum() < least or histogram[flanks].max() > 0.25 * left[peak]:
            break
        peaks[span] = peaks.max() + 1
        left[span] = left[flanks] = 0
    if histogram[_FINE_HUES] >= least:
        peaks[_FINE_HUES] = peaks.max() + 1
    return peaks
