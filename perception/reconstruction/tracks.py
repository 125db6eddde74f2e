"""Tracks, each of which follows one object over time, and their initiation from points that none explains.

A track's pose changes only when the cameras give a reason, and its shape hardly ever.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from perception.reconstruction.catalogue import Catalogue
from perception.reconstruction.fitting import POINT_SLACK, fit_shape, hovers, recognise, support_height
from perception.reconstruction.fusion import MIN_POINTS, Segment, is_small, merge_candidates
from perception.reconstruction.icp import align, rms_error, signed_distances
from perception.reconstruction.points import Points, similar_colors, split_by_color
from perception.reconstruction.registration import ShapeFit, render_and_compare, snap_to_table
from perception.reconstruction.view import DepthView
from robot.files.objects import default_mass
from robot.geometry.pose import Array, Pose, norm
from robot.scene.world import WorldObject

# Fractions of an object's visible surface that are newly seen through.
_MOVED = 0.03  # it has moved
_UNFROZEN = 0.12  # even a frozen pose yields
_GONE = 0.3  # it is not there any more

_MIN_SEEN = 0.4  # less of its surface than this fixes no pose
_REACH, _WIDE_REACH = 0.012, 0.04  # metres within which points are aligned to, at rest and after moving
_MIN_POINTS, _ALIGNED_POINTS, _KEPT_POINTS = 30, 300, 1000  # fewest to align to, most aligned, most kept
_BETTER = (0.8, 0.0004)  # a new pose must fit better by this factor and by this much

_LOW = 0.02  # metres; the steps in which segments are sorted by height
_MOSTLY = 0.5  # of a segment's points
_DOUBTFUL = 0.7  # the confidence below which a fit may be of two things
_ON_IT = 0.003  # metres within which a point lies on a known object
_OVERLAP_NEW = 0.02  # the fraction of its points that a new shape may lose to one
_OVERLAP_OLD = 0.8  # and an older shape
_HANDLE = 0.04  # metres from a mesh within which its handle is looked for
_HANDLE_POINTS = 12  # the fewest that make one
_SAME_SIZE = 1.4  # the ratio of sizes within which a new fit may be a missing object


@dataclass(eq=False)
class Track:
    """One object that is being followed.

    Attributes:
        number: Its identity, which outlasts a change of name or shape.
        item: Its name, shape, colour and present pose.
        confidence: `ShapeFit.confidence` when it was fitted.
        known: Its name in the catalogue, or None if it was not recognised.
        refuted: `DepthAgreement.refuted` when it was fitted, which later values are compared with.
        points: What it was fitted to, in its own frame.
        lost: For how many frames it has been seen not to be there.
        by_hand: Whether the user drew a box around it, after which its shape is left alone.
        dismissed: Whether the user removed it. For as long as its points stay, they are an obstacle.
    """

    number: int
    item: WorldObject
    confidence: float = 0.0
    known: str | None = None

    refuted: float = 0.0

    points: Points | None = None

    lost: int = 0

    by_hand: bool = False

    dismissed: bool = False

    @staticmethod
    def of(number: int, name: str, found: ShapeFit, points: Points, known: str | None) -> "Track":
        """Start a track. The object's mass is guessed from its size.

        Args:
            number: Its identity.
            name: What to call the object.
            found: Its shape and pose.
            points: What that was fitted to, in the world.
            known: Its name in the catalogue, if it was recognised.
        """
        mass = round(default_mass(float(found.shape.extents.prod())), 3)
        item = WorldObject(name, found.shape, found.pose, points.color, mass)
        own = points.subsample(_KEPT_POINTS).moved(found.pose.inverse())
        return Track(number, item, found.confidence, known, found.evidence.refuted, own)

    def distances(self, positions: Array, reach: float = 0.05) -> Array:
        """Return the signed distance of world `positions` from the object; beyond `reach` metres, a lower bound."""
        return signed_distances(self.item.shape, self.item.pose, positions, reach)

    def explains(self, points: Points) -> Array:
        """Return a mask of the points that lie on or in the object."""
        return self.distances(points.positions) < points.tolerances + POINT_SLACK

    def move(self, pose: Pose) -> None:
        """Put the object at `pose`, and count it as present."""
        self.item, self.lost = replace(self.item, pose=pose), 0

    def follow(self, points: Points, views: Sequence[DepthView], frozen: bool, carried: bool) -> None:
        """Refine the pose by ICP, and find out whether the object is still there. Being hidden changes nothing.

        Args:
            points: The points that belong to no other object.
            views: The depth images that they come from.
            frozen: Whether to keep the pose unless much of the object is seen not to be there, as when a
                gripper is near and partly hides it.
            carried: Whether it is in a gripper. It is then neither snapped to the table nor counted as lost.
        """
        shape, pose = self.item.shape, self.item.pose
        evidence = render_and_compare(shape, pose, views)
        doubt = evidence.refuted - self.refuted
        if (frozen and doubt < _UNFROZEN) or (evidence.seen < _MIN_SEEN and doubt < _MOVED):
            self.lost = 0
            return
        near = points[self.distances(points.positions) < (_WIDE_REACH if doubt > _MOVED else _REACH)]
        if len(near) >= _MIN_POINTS:
            near = near.subsample(_ALIGNED_POINTS)
            poses, misfits = align(shape, pose.matrix[None], near, 12 if doubt > _MOVED else 5)
            before = rms_error(shape, pose, near)
            if misfits[0] < min(_BETTER[0] * before, before - _BETTER[1]):
                moved = (
                    Pose.from_matrix(poses[0])
                    if carried
                    else snap_to_table(shape, Pose.from_matrix(poses[0]), near)
                )
                left = render_and_compare(shape, moved, views).refuted - self.refuted
                if left < min(max(doubt, 0.0) + 0.01, _UNFROZEN if doubt > _GONE else 1.0):
                    self.item, doubt = replace(self.item, pose=moved), left
        self.lost = self.lost + 1 if doubt > _GONE and not carried else 0


def assign_points(tracks: Sequence[Track], points: Points) -> Array:
    """Return, for each of the `points`, the number of the nearest of the `tracks` that explains it, or -1."""
    best, owner = points.tolerances + POINT_SLACK, np.full(len(points), -1)
    for track in tracks:
        distances = track.distances(points.positions, 0.02)
        owner[distances < best], best = track.number, np.minimum(best, distances)
    return owner


class TrackInitiator:
    """One pass over one frame's segments, which starts new tracks and finds missing ones again.

    Args:
        views: The frame of each camera.
        points: Their points above the table.
        tracks: The objects that are present. The list is changed in place.
        missing: Those that have been lost. One that is found again is moved from this list to `tracks`.
        fixtures: Fixed objects that something might stand on.
        catalogue: The meshes to recognise.
        next_number: Returns the number for a new track.

    Attributes:
        new: The tracks that it has started. Each is named what it was recognised as, or has an empty name.
    """

    def __init__(
        self,
        views: Sequence[DepthView],
        points: Points,
        tracks: list[Track],
        missing: list[Track],
        fixtures: Sequence[WorldObject],
        catalogue: Catalogue,
        next_number: Callable[[], int],
    ) -> None:
        self._views, self._points, self._fixtures, self._catalogue = views, points, fixtures, catalogue
        self._tracks, self._missing, self._next_number = tracks, missing, next_number
        self._owner = assign_points(tracks, points)
        self.new: list[Track] = []

    def run(self, segments: Sequence[Segment], still: Array, fits: int) -> bool:
        """Explain the segments' unclaimed points, and return whether any segment was put off to a later frame.

        Args:
            segments: The fused segments.
            still: A mask of the points that were there in an earlier frame too. A segment gets a new shape
                only if most of its points were.
            fits: The most segments to fit, which bounds the time that a frame takes.
        """
        # What stands on the table comes before what stands on that, and a body before its handle.
        order = sorted(
            segments, key=lambda g: (self._points.positions[g.rows, 2].min() // _LOW, -len(g.rows))
        )
        self._recognise_merged(order, still)
        waiting = deque(order)
        while waiting:
            segment, fitted = waiting.popleft(), list(self.new)
            rows = segment.rows[self._owner[segment.rows] < 0]
            if (
                len(rows) < MIN_POINTS
                or not is_small(self._points[rows])
                or self._find_again(self._points[rows])
            ):
                continue
            if still[rows].mean() > _MOSTLY:
                if fits == 0:
                    return True
                fits -= 1
                if not self._extend(segment, rows):
                    self._initiate(segment, rows)
                if any(track not in self.new for track in fitted):
                    waiting = deque(order)  # what has given way to a known object is fitted again without it
        return False

    def add(self, points: Points) -> Track | None:
        """Start a track from points that the user has boxed, even in mid-air. Return None if no shape fits."""
        found = self._fit(points, points.positions[:, 2].min())
        return None if found is None else self._adopt(found, points, None)

    def _initiate(self, segment: Segment, rows: Array) -> None:
        found = self._fit(self._points[rows])
        doubtful = found is not None and found.confidence < _DOUBTFUL
        if doubtful and (pieces := split_by_color(self._points[rows])):  # it may be one thing on another
            for piece in (self._points[rows[each]] for each in pieces):
                if len(piece) >= MIN_POINTS and (found := self._fit(piece)):
                    self._adopt(found, piece, None)
        elif found is not None:
            self._adopt(found, self._points[rows], segment.name)

    def _fit(self, points: Points, in_the_air: float | None = None) -> ShapeFit | None:
        """Return a shape for points that stand on something, or else that reach down to `in_the_air`."""
        floor = support_height(
            points, [*self._fixtures, *(track.item for track in self._tracks)], self._views
        )
        if (floor := in_the_air if floor is None else floor) is None:
            return None
        found = fit_shape(points, self._views, self._catalogue.meshes, floor)
        if found is None or (in_the_air is None and found.label is None and hovers(found, floor)):
            return None
        return self._completed(found, points)

    def _completed(self, found: ShapeFit, points: Points) -> ShapeFit:
        """Register a mesh again with nearby points of its colour: only a mug's handle shows which way it is turned."""
        if found.label is None:
            return found
        free = self._points[self._owner < 0]
        away = signed_distances(found.shape, found.pose, free.positions)
        beside = free[(away > free.tolerances + POINT_SLACK) & (away < _HANDLE)]
        if len(beside) < _HANDLE_POINTS or not similar_colors(beside.color, points.color):
            return found
        return recognise(Points.join([points, beside]), self._views, {found.label: found.shape}) or found

    def _recognise_merged(self, segments: Sequence[Segment], still: Array) -> None:
        for rows, sizes in merge_candidates(self._points, segments, self._owner < 0):
            points = self._points[rows]
            if (
                (self._owner[rows] >= 0).mean() > _MOSTLY
                or self._find_again(points)
                or still[rows].mean() < _MOSTLY
            ):
                continue
            if found := recognise(points, self._views, self._catalogue.meshes):
                self._adopt(found, points, segments[int(sizes.argmax())].name)

    def _find_again(self, points: Points) -> bool:
        """Try the shapes of the objects that have gone missing, the nearest first."""
        for track in self._candidates(points)[:3]:
            if found := recognise(points, self._views, {"": track.item.shape}, leaning=True):
                track.move(found.pose)
                self._missing.remove(track)
                self._enter(track)
                return True
        return False

    def _candidates(self, points: Points) -> list[Track]:
        color, middle = points.color, points.positions.mean(axis=0)
        similar = [track for track in self._missing if similar_colors(track.item.color, color)]
        return sorted(similar, key=lambda track: norm(track.item.pose.position - middle))

    def _extend(self, segment: Segment, rows: Array) -> bool:
        """If the new points are more of an object that was partly hidden, fit it again with them."""
        numbers, counts = np.unique(self._owner[segment.rows], return_counts=True)
        counts[numbers < 0] = 0
        track = next((each for each in self._tracks if each.number == numbers[counts.argmax()]), None)
        if track is None or track.known or track.by_hand or track.dismissed or track.points is None:
            return False
        own = np.flatnonzero(self._owner == track.number)
        if counts.max() < _MOSTLY * len(own) or not similar_colors(
            track.item.color, self._points[rows].color
        ):
            return False
        points = Points.join([self._points[rows], self._points[own], track.points.moved(track.item.pose)])
        others = [*self._fixtures, *(each.item for each in self._tracks if each is not track)]
        found = fit_shape(
            points, self._views, self._catalogue.meshes, support_height(points, others, self._views) or 0.0
        )
        if found is not None:
            self._tracks.remove(track)
            self._enter(_successor(track, found, points))
        return True

    def _adopt(self, found: ShapeFit, points: Points, name: str | None) -> Track:
        size = float(found.shape.extents.max())
        for old in self._candidates(points):
            ratio = size / float(old.item.shape.extents.max())
            if 1 / _SAME_SIZE < ratio < _SAME_SIZE and (
                old.known == found.label or not old.known or old.lost == 1
            ):
                self._missing.remove(old)
                return self._enter(_successor(old, found, points))
        track = Track.of(self._next_number(), name or found.label or "", found, points, found.label)
        self.new.append(track)
        return self._enter(track)

    def _max_overlap(self, track: Track) -> float:
        """The fraction of its points that a track may lose to a known object. A new one is cheap to fit again."""
        return _OVERLAP_NEW if track in self.new else _OVERLAP_OLD

    def _enter(self, track: Track) -> Track:
        for part in [
            each for each in self._tracks if track.known and _overlap(each, track) > self._max_overlap(each)
        ]:
            self._tracks.remove(part)
            self._owner[self._owner == part.number] = -1
            self.new = [each for each in self.new if each is not part]
        self._tracks.append(track)
        self._owner[(self._owner < 0) & track.explains(self._points)] = track.number
        return track


def _overlap(track: Track, known: Track) -> float:
    """Return how much of what a shape was fitted to has since been recognised as something else."""
    if track.known or track.by_hand or track.dismissed or track.points is None:
        return 0.0
    return float(np.mean(known.distances(track.item.pose.apply(track.points.positions)) < _ON_IT))


def _successor(old: Track, found: ShapeFit, points: Points) -> Track:
    """Give a track another shape. It stays the same track, since a new one may still be waiting for its name."""
    new = Track.of(old.number, old.item.name, found, points, found.label)
    vars(old).update(vars(replace(new, dismissed=old.dismissed)))
    return old
