"""Choosing what some points are: a known mesh, a box, a cylinder or a ball, or else just a cloud."""

from collections.abc import Mapping, Sequence

import numpy as np

from perception.reconstruction.evidence import Fit, judged
from perception.reconstruction.icp import gaps, misfit
from perception.reconstruction.points import Points
from perception.reconstruction.primitives import primitives
from perception.reconstruction.registration import register, settled
from perception.reconstruction.view import DepthView
from robot.errors import InputError
from robot.geometry.clouds.cloud import MIN_POINTS, Cloud
from robot.geometry.pose import Pose
from robot.geometry.shapes import Shape
from robot.scene.world import WorldObject

SLACK = 0.004
"""A point this far outside a shape, on top of its own tolerance, still belongs to it."""

_JUDGED_POINTS, _CLOUD_POINTS = 500, 1500
_COVERED, _ENCLOSED = 0.88, 0.985
_REFUTED = 0.1
_KNOWN_COVERED, _KNOWN_REFUTED, _KNOWN_SEEN = 0.93, 0.04, 0.45
_KNOWN_MISFIT = 0.36  # of the points' tolerance
_PLAINER = (
    0.0003  # by which a plain shape has to fit better than a known mesh, or a tilted one than an upright one
)
_ON_TABLE, _HOVERING = 0.02, 0.03
_SEEN_UNDER = 0.25  # a wide thing hides most of the space under it


def fit(points: Points, views: Sequence[DepthView], known: Mapping[str, Shape], floor: float) -> Fit | None:
    """Return the best account of some points that stand on something `floor` high; None if they show no solid."""
    plain = _plain(points.thinned(_JUDGED_POINTS), views, floor)
    found = recognise(points, views, known, leaning=plain is None or plain.pose.rotation[2, 2] < 1 - 1e-9)
    if found is not None and (plain is None or found.misfit < plain.misfit + _PLAINER):
        return found
    return plain or _cloud(points, views, floor)


def recognise(
    points: Points, views: Sequence[DepthView], known: Mapping[str, Shape], leaning: bool = False
) -> Fit | None:
    """Return the known shape that the points are, if the cameras leave little doubt of it."""
    for tilted in (False, True)[: 1 + leaning]:
        found = register(known, points, views, tilted)
        if (
            found is not None
            and found.covered >= _KNOWN_COVERED
            and found.misfit <= _KNOWN_MISFIT * points.tolerances.mean()
            and found.evidence.refuted <= _KNOWN_REFUTED
            and found.evidence.seen >= _KNOWN_SEEN
        ):
            return found
    return None


def floor_under(points: Points, others: Sequence[WorldObject], views: Sequence[DepthView]) -> float | None:
    """Return the height of what some points stand on; None if they are seen to hang in the air, as a hand does."""
    low, high = np.percentile(points.thinned(_JUDGED_POINTS).places, [1, 99], axis=0)
    if low[2] < _ON_TABLE:
        return 0.0
    inner = np.array([0.85 * low + 0.15 * high, 0.15 * low + 0.85 * high])[:, :2]
    tops = [
        float(item.bounds[1, 2])
        for item in others
        if (item.bounds[0, :2] < inner[1]).all() and (item.bounds[1, :2] > inner[0]).all()
        and item.bounds[0, 2] < low[2] - SLACK
    ]  # fmt: skip
    floor = min(max(tops, default=0.0), float(low[2]))
    if low[2] - floor < _HOVERING:
        return floor
    under = points.thinned(60).places * [1, 1, 0] + [0, 0, (low[2] + floor) / 2]
    free = np.zeros(len(under), bool)
    for view in views:
        pixels, depths, inside = view.project(under)
        free |= inside & (view.nearest.ravel()[pixels] > depths + view.tolerance.ravel()[pixels])
    return floor if free.mean() < _SEEN_UNDER else None


def hovers(found: Fit, floor: float) -> bool:
    """Return whether a fitted shape ends well above what it would have to stand on."""
    return bool(found.pose.apply(found.shape.hull_points)[:, 2].min() > floor + _HOVERING)


def _plain(points: Points, views: Sequence[DepthView], floor: float) -> Fit | None:
    best: tuple[float, Fit] | None = None
    for shape, pose in primitives(points, floor):
        handicap = 0.0 if pose.rotation[2, 2] > 1 - 1e-9 else _PLAINER
        if best is not None and misfit(shape, pose, points) + handicap > best[0]:
            continue
        if np.mean(gaps(shape, pose, points.places) < points.tolerances + SLACK) < _ENCLOSED:
            continue
        each = judged(shape, settled(shape, pose, points), points, views)
        cost = each.misfit + handicap + 0.01 * each.evidence.refuted
        if (
            each.covered >= _COVERED
            and each.evidence.refuted <= _REFUTED
            and (best is None or cost < best[0])
        ):
            best = cost, each
    return None if best is None else best[1]


def _cloud(points: Points, views: Sequence[DepthView], floor: float) -> Fit | None:
    if len(points) < MIN_POINTS:
        return None
    try:
        shape, centre = Cloud(points.thinned(_CLOUD_POINTS).places, floor).centred()
    except InputError:
        return None
    return judged(shape, Pose(centre), points.thinned(_JUDGED_POINTS), views)
