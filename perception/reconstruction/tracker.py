"""TODO-MERGED The objects and obstacles on the table, kept up to date from frame to frame.

Compiling the kernels that a first look at an empty table would not need.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from perception.cameras.frame import Frame
from perception.reconstruction.catalogue import Catalogue
from perception.reconstruction.fitting import POINT_SLACK
from perception.reconstruction.fusion import MIN_POINTS, Segmenter, fuse_segments, geometric_segmenter
from perception.reconstruction.icp import rms_error, signed_distances
from perception.reconstruction.names import checked_name, unique_names
from perception.reconstruction.obstacles import OccupancyObstacles
from perception.reconstruction.points import Points, clusters
from perception.reconstruction.registration import render_and_compare
from perception.reconstruction.tracks import Track, TrackInitiator, assign_points
from perception.reconstruction.view import DepthView, make_view
from perception.segmentation import instances
from robot.collision.solids import SolidSet
from robot.errors import InputError
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.model.camera import Intrinsics
from robot.scene.world import WorldObject

FREEZES_WITHIN = 0.1
"""Metres from a tool point to an object's surface."""


_AROUND_HANDLED = 0.02  # points this near an object that is being handled begin no obstacle
_FITS_PER_FRAME, _MAX_OBJECTS = 3, 100
_RETRY_FRAMES, _REMEMBERED_FRAMES = 15, 150
_BOXED_GAP = 0.008


@dataclass(frozen=True, eq=False)
class Handling:
    """What the arms are doing to the objects, which are given by their tracks' numbers."""

    tools: Sequence[Array] = ()
    carried: Mapping[int, Pose] = field(default_factory=dict)
    released: Mapping[int, Pose] = field(default_factory=dict)
    """Where objects have been let go of since the last frame."""

    steady: bool = True
    """Whether the arms are slow enough for a picture to show where a carried object is."""


class Tracker:
    """A frame is first explained by the objects already known. Only what is left over is segmented and fitted."""

    def __init__(
        self,
        catalogue: Catalogue,
        fixtures: Sequence[WorldObject] = (),
        segmenter: Segmenter = geometric_segmenter,
        tracks: Sequence[Track] = (),
    ) -> None:
        """`tracks` are those of an earlier tracker, to carry on from."""
        self._catalogue, self._fixtures, self._segmenter = catalogue, tuple(fixtures), segmenter
        self._fixed = SolidSet(fixtures)
        self._tracks, self._missing = list(tracks), list[Track]()
        self._numbers = itertools.count(1 + max((track.number for track in tracks), default=0))
        self._obstacles = OccupancyObstacles()
        self._frames, self._retry_at = 0, 0
        self._views: Sequence[DepthView] = ()

    @property
    def tracks(self) -> list[Track]:
        """The objects, oldest first. One that has just gone missing is kept for a frame, in case it has only moved."""
        present = [*self._tracks, *(track for track in self._missing if track.lost == 1)]
        return sorted((track for track in present if not track.dismissed), key=lambda track: track.number)

    @property
    def obstacles(self) -> tuple[WorldObject, ...]:
        """All else that stands out of the table."""
        return self._obstacles.objects

    def update(self, views: Sequence[DepthView], handling: Handling | None = None) -> None:
        """Take in one frame of each camera. View i must have been made with the number i."""
        handling, self._views = handling or Handling(), views
        points = self._points(views)
        handled = self._follow(points, handling)
        owner = assign_points(self._tracks, points)
        may_begin = np.ones(len(points), bool)
        for track in handled:
            may_begin &= track.gaps(points.places) > _AROUND_HANDLED
            if track.number in handling.carried:  # it may have swung in the fingers
                reach = np.linalg.norm(track.item.shape.extents) / 2 + _AROUND_HANDLED
                may_begin &= np.linalg.norm(points.places - track.item.pose.position, axis=1) > reach
        hits = np.where((owner < 0) & may_begin, self._obstacles.hits(points.places), 0)
        if (
            self._frames == 0
            or any(track.lost == 1 for track in self._missing)
            or np.count_nonzero(hits == 1) >= MIN_POINTS
            or (np.count_nonzero(hits) >= MIN_POINTS and self._frames >= self._retry_at)
        ):
            self._discover(points, may_begin if self._frames == 0 else hits > 0)
        self._find_obstacles(points, may_begin)
        self._frames += 1

    def rename(self, number: int, text: str) -> None:
        """Give an object another name."""
        track = self._track(number)
        track.item = replace(track.item, name=checked_name(text, self._names(without=track)))

    def dismiss(self, number: int) -> None:
        """Stop treating something as an object. If it is really there, it becomes an obstacle at once."""
        self._track(number).dismissed = True

    def box(self, view: int, low: tuple[float, float], high: tuple[float, float]) -> Track:
        """Make one object of what a camera shows between two corners, given as shares of its width and height."""
        lens, points = self._views[view].lens, self._points(self._views)
        spots = np.column_stack(np.divmod(points.pixels, lens.width)[::-1]) / [lens.width, lens.height]
        rows = np.flatnonzero(
            (points.views == view) & (spots >= low).all(axis=1) & (spots <= high).all(axis=1)
        )
        rows = rows[next(iter(clusters(points.places[rows], _BOXED_GAP)), rows)]
        if len(rows) < MIN_POINTS:
            raise InputError("nothing stands out of the table in that box; draw it around an object")
        # The other cameras add what they see of the same space.
        bounds = points.places[rows].min(axis=0) - POINT_SLACK, points.places[rows].max(axis=0) + POINT_SLACK
        same_space = (points.views != view) & ((points.places > bounds[0]) & (points.places < bounds[1])).all(
            axis=1
        )
        boxed = points[np.concatenate([rows, np.flatnonzero(same_space)])]
        # Objects that it takes much of go. What it leaves of them is found again.
        kept = [
            track
            for track in self._tracks
            if track.explains(boxed).sum() <= 0.2 * track.explains(points).sum()
        ]
        discovery = TrackInitiator(
            self._views, points, kept, [], self._fixtures, self._catalogue, self._numbers.__next__
        )
        if (track := discovery.add(boxed)) is None:
            raise InputError("too little of an object is in that box; draw it around all of one")
        self._tracks, track.by_hand, self._retry_at = kept, True, 0
        self._christen(discovery.new)
        return track

    def _track(self, number: int) -> Track:
        if (track := next((each for each in self.tracks if each.number == number), None)) is None:
            raise InputError("that object is no longer there")
        return track

    def _names(self, without: Track | None = None) -> list[str]:
        tracks = (track for track in (*self._tracks, *self._missing) if track is not without)
        return [*(item.name for item in self._fixtures), *(track.item.name for track in tracks)]

    def _points(self, views: Sequence[DepthView]) -> Points:
        points = Points.join([view.above for view in views])
        return (
            points[self._fixed.distances(points.places) > points.tolerances + POINT_SLACK]
            if self._fixtures
            else points
        )

    def _follow(self, points: Points, handling: Handling) -> list[Track]:
        """Move the tracks, set aside those that have gone, and return those that are being handled."""
        placed = {**handling.released, **handling.carried}
        self._tracks += [track for track in self._missing if track.number in placed]
        self._missing = [t for t in self._missing if t.number not in placed and t.lost < _REMEMBERED_FRAMES]
        for track in self._missing:
            track.lost += 1
        for track in self._tracks:
            if track.number in placed:
                track.move(placed[track.number])
        owner, tools, handled = assign_points(self._tracks, points), np.reshape(handling.tools, (-1, 3)), []
        for track in self._tracks:
            carried = track.number in handling.carried
            near = carried or bool((track.gaps(tools, FREEZES_WITHIN) < FREEZES_WITHIN).any())
            if handling.steady or not carried:
                own = points[(owner < 0) | (owner == track.number)]
                track.follow(own, self._views, near and track.number not in placed, carried)
            if near and not track.lost and not track.dismissed:
                handled.append(track)
        self._missing += [track for track in self._tracks if track.lost and not track.dismissed]
        self._tracks = [track for track in self._tracks if not track.lost]
        return handled

    def _discover(self, points: Points, still: Array) -> None:
        discovery = TrackInitiator(
            self._views,
            points,
            self._tracks,
            self._missing,
            self._fixtures,
            self._catalogue,
            self._numbers.__next__,
        )
        fits = min(
            _FITS_PER_FRAME if self._frames else _MAX_OBJECTS, max(_MAX_OBJECTS - len(self._tracks), 0)
        )
        put_off = discovery.run(fuse_segments(points, self._views, self._segmenter), still, fits)
        self._retry_at = self._frames + (1 if put_off and discovery.new else _RETRY_FRAMES)
        self._christen(discovery.new)

    def _christen(self, new: Sequence[Track]) -> None:
        taken = [track.item.name for track in (*self._tracks, *self._missing) if track not in new]
        names = unique_names([track.item for track in new], [*taken, *(item.name for item in self._fixtures)])
        for track, name in zip(new, names, strict=True):
            track.item = replace(track.item, name=name)

    def _find_obstacles(self, points: Points, may_begin: Array) -> None:
        present = [track for track in self._tracks if not track.dismissed]

        def explained(places: Array) -> Array:
            return np.any(
                [np.zeros(len(places), bool), *(t.gaps(places) < 2 * POINT_SLACK for t in present)], axis=0
            )

        left = assign_points(present, points) < 0
        self._obstacles.update(points.places[left], may_begin[left], self._views, explained)


def warm_up() -> None:
    """Run each kernel once."""
    instances.warm_up()
    frame = Frame(
        np.zeros((16, 16, 3), np.uint8), np.ones((16, 16), np.float32), Intrinsics(400, 400, 8, 8, 16, 16)
    )
    view = make_view(frame, Pose(), np.array([[-1.0, -1.0], [1.0, 1.0]]))
    shape = Cloud(Box((0.04, 0.04, 0.04)).surface(0.004)[0]).centred()[0]
    signed_distances(shape, Pose(), view.above.places)
    rms_error(shape, Pose(), view.above)
    render_and_compare(shape, Pose(), [view])
