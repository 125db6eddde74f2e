"""One object over time. Its pose changes only when the cameras give a reason, and its shape hardly ever."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from perception.reconstruction.evidence import Fit, evidence_for
from perception.reconstruction.fitting import SLACK
from perception.reconstruction.icp import align, gaps, misfit
from perception.reconstruction.points import Points
from perception.reconstruction.registration import settled
from perception.reconstruction.view import DepthView
from robot.files.objects import default_mass
from robot.geometry.pose import Array, Pose
from robot.scene.world import WorldObject

_STIRRED, _THAWED, _GONE = 0.03, 0.12, 0.3  # shares of its visible surface that are newly seen through
_GLIMPSE = 0.4  # less of its surface than this fixes no pose
_REACH, _WIDE_REACH = 0.012, 0.04
_MIN_POINTS, _ALIGNED_POINTS, _KEPT_POINTS = 30, 300, 1000
_BETTER = (0.8, 0.0004)  # a new pose must fit better by this factor and by this much


@dataclass(eq=False)
class Track:
    """`number` is its identity, which outlives a new name or shape."""

    number: int
    item: WorldObject
    confidence: float = 0.0
    known: str | None = None
    """The catalogue's name for it."""

    refuted: float = 0.0
    """How much of it was seen through when it was fitted."""

    points: Points | None = None
    """What it was fitted to, in its own frame."""

    lost: int = 0
    """For how many frames it has been seen not to be there."""

    by_hand: bool = False
    """Whether the user boxed it, after which its shape is left alone."""

    dismissed: bool = False
    """Whether the user removed it. For as long as its points stay, they are an obstacle."""

    @staticmethod
    def of(number: int, name: str, found: Fit, points: Points, known: str | None) -> "Track":
        """Return the track of a new fit."""
        mass = round(default_mass(float(found.shape.extents.prod())), 3)
        item = WorldObject(name, found.shape, found.pose, points.color, mass)
        own = points.thinned(_KEPT_POINTS).moved(found.pose.inverse())
        return Track(number, item, found.confidence, known, found.evidence.refuted, own)

    def gaps(self, places: Array, reach: float = 0.05) -> Array:
        """Return the signed distance of some points."""
        return gaps(self.item.shape, self.item.pose, places, reach)

    def explains(self, points: Points) -> Array:
        """Return which points belong to it."""
        return self.gaps(points.places) < points.tolerances + SLACK

    def move(self, pose: Pose) -> None:
        """Put it somewhere else."""
        self.item, self.lost = replace(self.item, pose=pose), 0

    def follow(self, points: Points, views: Sequence[DepthView], frozen: bool, carried: bool) -> None:
        """Adjust the pose to some points that are no other object's, and find out whether it is still there.

        Being hidden changes nothing. A `frozen` pose yields only if much of the object is seen not to be there.
        """
        shape, pose = self.item.shape, self.item.pose
        evidence = evidence_for(shape, pose, views)
        doubt = evidence.refuted - self.refuted
        if (frozen and doubt < _THAWED) or (evidence.seen < _GLIMPSE and doubt < _STIRRED):
            self.lost = 0
            return
        near = points[self.gaps(points.places) < (_WIDE_REACH if doubt > _STIRRED else _REACH)]
        if len(near) >= _MIN_POINTS:
            near = near.thinned(_ALIGNED_POINTS)
            poses, misfits = align(shape, pose.matrix[None], near, 12 if doubt > _STIRRED else 5)
            before = misfit(shape, pose, near)
            if misfits[0] < min(_BETTER[0] * before, before - _BETTER[1]):
                moved = (
                    Pose.from_matrix(poses[0])
                    if carried
                    else settled(shape, Pose.from_matrix(poses[0]), near)
                )
                left = evidence_for(shape, moved, views).refuted - self.refuted
                if left < min(max(doubt, 0.0) + 0.01, _THAWED if doubt > _GONE else 1.0):
                    self.item, doubt = replace(self.item, pose=moved), left
        self.lost = self.lost + 1 if doubt > _GONE and not carried else 0


def owners(tracks: Sequence[Track], points: Points) -> Array:
    """Return, for each point, the number of the nearest track that explains it, or -1."""
    best, owner = points.tolerances + SLACK, np.full(len(points), -1)
    for track in tracks:
        distances = track.gaps(points.places, 0.02)
        owner[distances < best], best = track.number, np.minimum(best, distances)
    return owner
