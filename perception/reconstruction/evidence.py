"""How well the cameras bear out that a shape is somewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perception.cameras.raster import blank, draw
from perception.reconstruction.icp import gaps, misfit
from perception.reconstruction.points import Points
from perception.reconstruction.view import DepthView
from robot.compiled import kernel
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Shape

_FEW_PIXELS = 20


@dataclass(frozen=True)
class Evidence:
    """The pixels that a shape would cover, by what was measured there."""

    agreeing: int
    through: int
    """The camera sees something behind the surface, so the surface is not there."""

    hidden: int
    """Something is in front of it, or nothing was measured."""

    @property
    def refuted(self) -> float:
        """The share of the visible surface that is not there. A few pixels refute nothing."""
        return self.through / (self.agreeing + self.through + _FEW_PIXELS)

    @property
    def seen(self) -> float:
        """The share of the surface that faces a camera and is borne out."""
        return self.agreeing / max(self.agreeing + self.through + self.hidden, 1)


@dataclass(frozen=True, eq=False)
class Fit:
    """A shape laid onto some points."""

    shape: Shape
    pose: Pose
    misfit: float
    covered: float
    """The share of the points that lie on it."""

    evidence: Evidence
    label: str | None = None
    """What it was recognised as."""

    @property
    def confidence(self) -> float:
        """From 0 to 1. It is 1 if the shape explains every point, and is seen wherever it should be."""
        return self.covered * (1 - self.evidence.refuted)


def evidence_for(shape: Shape, pose: Pose, views: Sequence[DepthView]) -> Evidence:
    """Draw a shape as each camera would see it, and compare."""
    counts = np.zeros(3, int)
    for view in views:
        expected = blank(view.lens)
        draw(shape.mesh, (view.world_from_camera.inverse() @ pose).matrix, view.lens, expected)
        counts += _compare(expected, view.depth, view.nearest, view.tolerance)
    return Evidence(*counts.tolist())


def judged(
    shape: Shape, pose: Pose, points: Points, views: Sequence[DepthView], label: str | None = None
) -> Fit:
    """Return how well a shape at a pose fits."""
    covered = float(np.mean(np.abs(gaps(shape, pose, points.places)) < points.tolerances))
    return Fit(shape, pose, misfit(shape, pose, points), covered, evidence_for(shape, pose, views), label)


@kernel
def _compare(expected: Array, depth: Array, nearest: Array, tolerance: Array) -> Array:
    counts = np.zeros(3, np.int64)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            z = expected[row, column]
            if z < np.inf:
                if nearest[row, column] > z + tolerance[row, column]:
                    counts[1] += 1
                else:
                    counts[0 if abs(depth[row, column] - z) < 2 * tolerance[row, column] else 2] += 1
    return counts
