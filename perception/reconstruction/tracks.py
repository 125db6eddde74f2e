"""TODO-MERGED One object over time. Its pose changes only when the cameras give a reason, and its shape hardly ever.

Making objects of the points that no tracked object explains.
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

_STIRRED, _THAWED, _GONE = 0.03, 0.12, 0.3  # shares of its visible surface that are newly seen through
_GLIMPSE = 0.4  # less of its surface than this fixes no pose
_REACH, _WIDE_REACH = 0.012, 0.04
_MIN_POINTS, _ALIGNED_POINTS, _KEPT_POINTS = 30, 300, 1000
_BETTER = (0.8, 0.0004)  # a new pose must fit better by this factor and by this much

_LOW = 0.02
_MOSTLY, _DOUBTFUL = 0.5, 0.7
_ON_IT, _TAINTED, _COVERED = 0.003, 0.02, 0.8
_HANDLE, _HANDLE_POINTS = 0.04, 12
_SAME_SIZE = 1.4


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
    def of(number: int, name: str, found: ShapeFit, points: Points, known: str | None) -> "Track":
        """Return the track of a new fit."""
        mass = round(default_mass(float(found.shape.extents.prod())), 3)
        item = WorldObject(name, found.shape, found.pose, points.color, mass)
        own = points.thinned(_KEPT_POINTS).moved(found.pose.inverse())
        return Track(number, item, found.confidence, known, found.evidence.refuted, own)

    def gaps(self, places: Array, reach: float = 0.05) -> Array:
        """Return the signed distance of some points."""
        return signed_distances(self.item.shape, self.item.pose, places, reach)

    def explains(self, points: Points) -> Array:
        """Return which points belong to it."""
        return self.gaps(points.places) < points.tolerances + POINT_SLACK

    def move(self, pose: Pose) -> None:
        """Put it somewhere else."""
        self.item, self.lost = replace(self.item, pose=pose), 0

    def follow(self, points: Points, views: Sequence[DepthView], frozen: bool, carried: bool) -> None:
        """Adjust the pose to some points that are no other object's, and find out whether it is still there.

        Being hidden changes nothing. A `frozen` pose yields only if much of the object is seen not to be there.
        """
        shape, pose = self.item.shape, self.item.pose
        evidence = render_and_compare(shape, pose, views)
        doubt = evidence.refuted - self.refuted
        if (frozen and doubt < _THAWED) or (evidence.seen < _GLIMPSE and doubt < _STIRRED):
            self.lost = 0
            return
        near = points[self.gaps(points.places) < (_WIDE_REACH if doubt > _STIRRED else _REACH)]
        if len(near) >= _MIN_POINTS:
            near = near.thinned(_ALIGNED_POINTS)
            poses, misfits = align(shape, pose.matrix[None], near, 12 if doubt > _STIRRED else 5)
            before = rms_error(shape, pose, near)
            if misfits[0] < min(_BETTER[0] * before, before - _BETTER[1]):
                moved = (
                    Pose.from_matrix(poses[0])
                    if carried
                    else snap_to_table(shape, Pose.from_matrix(poses[0]), near)
                )
                left = render_and_compare(shape, moved, views).refuted - self.refuted
                if left < min(max(doubt, 0.0) + 0.01, _THAWED if doubt > _GONE else 1.0):
                    self.item, doubt = replace(self.item, pose=moved), left
        self.lost = self.lost + 1 if doubt > _GONE and not carried else 0


def assign_points(tracks: Sequence[Track], points: Points) -> Array:
    """Return, for each point, the number of the nearest track that explains it, or -1."""
    best, owner = points.tolerances + POINT_SLACK, np.full(len(points), -1)
    for track in tracks:
        distances = track.gaps(points.places, 0.02)
        owner[distances < best], best = track.number, np.minimum(best, distances)
    return owner


class TrackInitiator:
    """One pass over one frame's groups. It changes the lists of tracks that it is given.

    A new track is named what it was recognised as, or nothing, and is listed in `new`.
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

    def run(self, groups: Sequence[Segment], still: Array, fits: int) -> bool:
        """Account for the groups. Only points that are `still` make a new shape, and at most `fits` are tried.

        Return whether any were put off.
        """
        # What stands on the table comes before what stands on that, and a body before its handle.
        order = sorted(groups, key=lambda g: (self._points.places[g.rows, 2].min() // _LOW, -len(g.rows)))
        self._find_wholes(order, still)
        waiting = deque(order)
        while waiting:
            group, fitted = waiting.popleft(), list(self.new)
            rows = group.rows[self._owner[group.rows] < 0]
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
                if not self._extend(group, rows):
                    self._account_for(group, rows)
                if any(track not in self.new for track in fitted):
                    waiting = deque(order)  # what has given way to a known object is fitted again without it
        return False

    def add(self, points: Points) -> Track | None:
        """Track some points that the user has boxed as one object, even if they hang in the air."""
        found = self._fit(points, points.places[:, 2].min())
        return None if found is None else self._adopt(found, points, None)

    def _account_for(self, group: Segment, rows: Array) -> None:
        found = self._fit(self._points[rows])
        doubtful = found is not None and found.confidence < _DOUBTFUL
        if doubtful and (pieces := split_by_color(self._points[rows])):  # it may be one thing on another
            for piece in (self._points[rows[each]] for each in pieces):
                if len(piece) >= MIN_POINTS and (found := self._fit(piece)):
                    self._adopt(found, piece, None)
        elif found is not None:
            self._adopt(found, self._points[rows], group.name)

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
        """A mug's handle may have been left out of its segment, and only the handle says which way it is turned."""
        if found.label is None:
            return found
        free = self._points[self._owner < 0]
        away = signed_distances(found.shape, found.pose, free.places)
        beside = free[(away > free.tolerances + POINT_SLACK) & (away < _HANDLE)]
        if len(beside) < _HANDLE_POINTS or not similar_colors(beside.color, points.color):
            return found
        return recognise(Points.join([points, beside]), self._views, {found.label: found.shape}) or found

    def _find_wholes(self, groups: Sequence[Segment], still: Array) -> None:
        for rows, sizes in merge_candidates(self._points, groups, self._owner < 0):
            points = self._points[rows]
            if (
                (self._owner[rows] >= 0).mean() > _MOSTLY
                or self._find_again(points)
                or still[rows].mean() < _MOSTLY
            ):
                continue
            if found := recognise(points, self._views, self._catalogue.meshes):
                self._adopt(found, points, groups[int(sizes.argmax())].name)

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
        color, middle = points.color, points.places.mean(axis=0)
        similar = [track for track in self._missing if similar_colors(track.item.color, color)]
        return sorted(similar, key=lambda track: norm(track.item.pose.position - middle))

    def _extend(self, group: Segment, rows: Array) -> bool:
        """If the new points are more of an object that was partly hidden, fit it again with them."""
        numbers, counts = np.unique(self._owner[group.rows], return_counts=True)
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

    def _most(self, track: Track) -> float:
        """How much of its points a shape may lose to a known object. One that nobody has met yet is cheap to redo."""
        return _TAINTED if track in self.new else _COVERED

    def _enter(self, track: Track) -> Track:
        for part in [
            each for each in self._tracks if track.known and _shares(each, track) > self._most(each)
        ]:
            self._tracks.remove(part)
            self._owner[self._owner == part.number] = -1
            self.new = [each for each in self.new if each is not part]
        self._tracks.append(track)
        self._owner[(self._owner < 0) & track.explains(self._points)] = track.number
        return track


def _shares(track: Track, known: Track) -> float:
    """Return how much of what a shape was fitted to has since been recognised as something else."""
    if track.known or track.by_hand or track.dismissed or track.points is None:
        return 0.0
    return float(np.mean(known.gaps(track.item.pose.apply(track.points.places)) < _ON_IT))


def _successor(old: Track, found: ShapeFit, points: Points) -> Track:
    """Give a track another shape. It stays the same track, since a new one may still be waiting for its name."""
    new = Track.of(old.number, old.item.name, found, points, found.label)
    vars(old).update(vars(replace(new, dismissed=old.dismissed)))
    return old
