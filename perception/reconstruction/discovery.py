"""Making objects of the points that no tracked object explains."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from perception.reconstruction.catalogue import Catalogue
from perception.reconstruction.evidence import Fit
from perception.reconstruction.fitting import SLACK, fit, floor_under, hovers, recognise
from perception.reconstruction.fusion import Group
from perception.reconstruction.icp import gaps
from perception.reconstruction.points import Points, alike, two_colors
from perception.reconstruction.tracks import Track, owners
from perception.reconstruction.view import DepthView
from perception.reconstruction.wholes import MIN_POINTS, is_small, wholes
from robot.geometry.pose import Array, norm
from robot.scene.world import WorldObject

_LOW = 0.02
_MOSTLY, _DOUBTFUL = 0.5, 0.7
_ON_IT, _TAINTED, _COVERED = 0.003, 0.02, 0.8
_HANDLE, _HANDLE_POINTS = 0.04, 12
_SAME_SIZE = 1.4


class Discovery:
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
        self._owner = owners(tracks, points)
        self.new: list[Track] = []

    def run(self, groups: Sequence[Group], still: Array, fits: int) -> bool:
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

    def _account_for(self, group: Group, rows: Array) -> None:
        found = self._fit(self._points[rows])
        doubtful = found is not None and found.confidence < _DOUBTFUL
        if doubtful and (pieces := two_colors(self._points[rows])):  # it may be one thing on another
            for piece in (self._points[rows[each]] for each in pieces):
                if len(piece) >= MIN_POINTS and (found := self._fit(piece)):
                    self._adopt(found, piece, None)
        elif found is not None:
            self._adopt(found, self._points[rows], group.name)

    def _fit(self, points: Points, in_the_air: float | None = None) -> Fit | None:
        """Return a shape for points that stand on something, or else that reach down to `in_the_air`."""
        floor = floor_under(points, [*self._fixtures, *(track.item for track in self._tracks)], self._views)
        if (floor := in_the_air if floor is None else floor) is None:
            return None
        found = fit(points, self._views, self._catalogue.meshes, floor)
        if found is None or (in_the_air is None and found.label is None and hovers(found, floor)):
            return None
        return self._completed(found, points)

    def _completed(self, found: Fit, points: Points) -> Fit:
        """A mug's handle may have been left out of its segment, and only the handle says which way it is turned."""
        if found.label is None:
            return found
        free = self._points[self._owner < 0]
        away = gaps(found.shape, found.pose, free.places)
        beside = free[(away > free.tolerances + SLACK) & (away < _HANDLE)]
        if len(beside) < _HANDLE_POINTS or not alike(beside.color, points.color):
            return found
        return recognise(Points.join([points, beside]), self._views, {found.label: found.shape}) or found

    def _find_wholes(self, groups: Sequence[Group], still: Array) -> None:
        for rows, sizes in wholes(self._points, groups, self._owner < 0):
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
        similar = [track for track in self._missing if alike(track.item.color, color)]
        return sorted(similar, key=lambda track: norm(track.item.pose.position - middle))

    def _extend(self, group: Group, rows: Array) -> bool:
        """If the new points are more of an object that was partly hidden, fit it again with them."""
        numbers, counts = np.unique(self._owner[group.rows], return_counts=True)
        counts[numbers < 0] = 0
        track = next((each for each in self._tracks if each.number == numbers[counts.argmax()]), None)
        if track is None or track.known or track.by_hand or track.dismissed or track.points is None:
            return False
        own = np.flatnonzero(self._owner == track.number)
        if counts.max() < _MOSTLY * len(own) or not alike(track.item.color, self._points[rows].color):
            return False
        points = Points.join([self._points[rows], self._points[own], track.points.moved(track.item.pose)])
        others = [*self._fixtures, *(each.item for each in self._tracks if each is not track)]
        found = fit(
            points, self._views, self._catalogue.meshes, floor_under(points, others, self._views) or 0.0
        )
        if found is not None:
            self._tracks.remove(track)
            self._enter(_successor(track, found, points))
        return True

    def _adopt(self, found: Fit, points: Points, name: str | None) -> Track:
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


def _successor(old: Track, found: Fit, points: Points) -> Track:
    """Give a track another shape. It stays the same track, since a new one may still be waiting for its name."""
    new = Track.of(old.number, old.item.name, found, points, found.label)
    vars(old).update(vars(replace(new, dismissed=old.dismissed)))
    return old
