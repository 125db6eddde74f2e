"""Parting plain blocks of different colours that lie flush, where depth shows no seam.

Only something made wholly of solid patches of even colour is parted. Print, labels and wood grain keep it whole.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import pdist

from perception.segmentation.colours import colour_bins
from robot.geometry.pose import Array

_HUES = 60
_WIDEST = 4  # bins of 6° that one paint spans
_PLAIN = 0.92  # share of the pixels that must lie in solid patches
_DISTINCT = 0.15  # in chromaticity; white in a tinted shadow stays below it
_SQUARE = np.ones((3, 3), bool)


def part_by_paint(mask: Array, color: Array, least: float) -> Array | None:
    """Return the patches 1..N of a mask, each of `least` pixels or more, or None if it is all one thing."""
    inner = ndimage.binary_erosion(mask, _SQUARE)  # colour and depth disagree along an outline
    if inner.sum() < 2 * least:
        return None
    bins = np.minimum(colour_bins(color[inner], _HUES), _HUES)
    paints = _paints(np.bincount(bins, minlength=_HUES + 1), least)
    if paints.max() < 2 or (paints[bins] > 0).mean() < _PLAIN:
        return None
    shown = color[inner].astype(float)
    means = np.array([shown[paints[bins] == paint].mean(axis=0) for paint in range(1, paints.max() + 1)])
    if pdist(means / (means.sum(axis=1, keepdims=True) + 1), "cityblock").max() < _DISTINCT:
        return None
    picture = np.zeros(mask.shape, int)
    picture[inner] = paints[bins]
    cores = np.zeros(mask.shape, np.int32)
    used = solid = 0
    for paint in range(1, paints.max() + 1):
        patches, count = ndimage.label(ndimage.binary_opening(picture == paint, np.ones((5, 5), bool)))
        large = np.flatnonzero(np.bincount(patches.ravel(), minlength=count + 1)[1:] >= least) + 1
        used += len(large) > 0
        for number in large:
            patch = patches == number
            if ndimage.binary_fill_holes(patch)[picture > 0].sum() > 1.1 * patch.sum():
                return None  # one colour inside another is a label
            solid += (ndimage.binary_dilation(patch, _SQUARE, 2) & (picture == paint)).sum()
            cores[patch] = cores.max() + 1
    if used < 2 or solid < _PLAIN * len(bins):
        return None
    nearest = ndimage.distance_transform_edt(cores == 0, return_distances=False, return_indices=True)
    return cores[tuple(nearest)] * mask


def _paints(histogram: Array, least: float) -> Array:
    """Number the narrow peaks of a histogram of hues, whose last bin holds every grey. Other bins get 0."""
    paints = np.zeros(_HUES + 1, int)
    left = histogram[:_HUES].copy()
    around = np.arange(-(_WIDEST // 2), _WIDEST // 2 + 1)
    while left.max() > 0:
        peak = int(left.argmax())
        span, flanks = (peak + around[1:-1]) % _HUES, (peak + around[[0, -1]]) % _HUES
        # A peak falls away on both sides. A spread of hues is a picture, or one paint in uneven light.
        if left[span].sum() < least or histogram[flanks].max() > 0.25 * left[peak]:
            break
        paints[span] = paints.max() + 1
        left[span] = left[flanks] = 0
    if histogram[_HUES] >= least:
        paints[_HUES] = paints.max() + 1
    return paints
