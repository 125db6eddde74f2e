"""The tracker, which keeps the objects and obstacles on the table up to date from frame to frame."""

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
"""An object's pose is frozen while a tool is within these metres of its surface."""


_AROUND_HANDLED = 0.02  # points this near an object that is being handled begin no obstacle
_FITS_PER_FRAME = 3  # after the first, which bounds the time that a frame takes
_MAX_OBJECTS = 100  # any more stay obstacles
_RETRY_FRAMES = 15  # before unexplained points are tried again
_REMEMBERED_FRAMES = 150  # before a missing object is forgotten
_BOXED_SHARE = 0.2  # an object that loses more of its points to a drawn box is replaced
_BOXED_GAP = 0.008  # metres; the voxel size at which boxed points hang together


@dataclass(frozen=True, eq=False)
class Handling:
    """What the arms are doing to the objects, which are identified by `Track.number`.

    Attributes:
        tools: The position of each tool in the world, each of shape (3,).
        carried: The pose of each held object, by the arm's kinematics.
        released: Where objects have been let go of since the last frame.
        steady: Whether the arms are slow enough for a frame to show where a held object is.
    """

    tools: Sequence[Array] = ()
    carried: Mapping[int, Pose] = field(default_factory=dict)
    released: Mapping[int, Pose] = field(default_factory=dict)

    steady: bool = True


class Tracker:
    """Model-based tracking of the objects on a table.

    A frame is first explained by the objects already known. Only what is left over is segmented and fitted,
    and what is left after that becomes an obstacle.

    Args:
        catalogue: The meshes to recognise.
        fixtures: Fixed objects of the rig, whose points are ignored.
        segmenter: What labels a frame's pixels.
        tracks: Those of an earlier tracker, to carry on from.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        fixtures: Sequence[WorldObject] = (),
        segmenter: Segmenter = geometric_segmenter,
        tracks: Sequence[Track] = (),
    ) -> None:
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
        """Everything else that stands above the table, as fixed objects."""
        return self._obstacles.objects

    def update(self, views: Sequence[DepthView], handling: Handling | None = None) -> None:
        """Take in one frame of each camera.

        Args:
            views: View i must have been made with the number i.
            handling: What the arms are doing. Default: nothing.
        """
        handling, self._views = handling or Handling(), views
        points = self._points(views)
        handled = self._follow(points, handling)
        owner = assign_points(self._tracks, points)
        may_begin = np.ones(len(points), bool)
        for track in handled:
            may_begin &= track.distances(points.positions) > _AROUND_HANDLED
            if track.number in handling.carried:  # it may have swung in the fingers
                reach = np.linalg.norm(track.item.shape.extents) / 2 + _AROUND_HANDLED
                may_begin &= np.linalg.norm(points.positions - track.item.pose.position, axis=1) > reach
        hits = np.where((owner < 0) & may_begin, self._obstacles.hits(points.positions), 0)
        if (
            self._frames == 0
            or any(track.lost == 1 for track in self._missing)
            or np.count_nonzero(hits == 1) >= MIN_POINTS
            or (np.count_nonzero(hits) >= MIN_POINTS and self._frames >= self._retry_at)
        ):
            self._initiate(points, may_begin if self._frames == 0 else hits > 0)
        self._find_obstacles(points, may_begin)
        self._frames += 1

    def rename(self, number: int, text: str) -> None:
        """Give the object with this `number` the name `text`, or raise `InputError` if that is not allowed."""
        track = self._track(number)
        track.item = replace(track.item, name=checked_name(text, self._names(without=track)))

    def dismiss(self, number: int) -> None:
        """Stop treating something as an object. If it is really there, it becomes an obstacle at once."""
        self._track(number).dismissed = True

    def box(self, view: int, low: tuple[float, float], high: tuple[float, float]) -> Track:
        """Make one object of what a camera shows inside a rectangle that the user has drawn, and return its track.

        Args:
            view: The index of the camera in the last `update`.
            low: The left and top of the rectangle, as fractions of the image's width and height.
            high: Its right and bottom.

        Raises:
            InputError: Too little stands above the table there.
        """
        intrinsics, points = self._views[view].intrinsics, self._points(self._views)
        spots = np.column_stack(np.divmod(points.pixels, intrinsics.width)[::-1]) / [
            intrinsics.width,
            intrinsics.height,
        ]
        rows = np.flatnonzero(
            (points.views == view) & (spots >= low).all(axis=1) & (spots <= high).all(axis=1)
        )
        rows = rows[next(iter(clusters(points.positions[rows], _BOXED_GAP)), rows)]
        if len(rows) < MIN_POINTS:
            raise InputError("nothing stands out of the table in that box; draw it around an object")
        # The other cameras add what they see of the same space.
        bounds = (
            points.positions[rows].min(axis=0) - POINT_SLACK,
            points.positions[rows].max(axis=0) + POINT_SLACK,
        )
        same_space = (points.views != view) & (
            (points.positions > bounds[0]) & (points.positions < bounds[1])
        ).all(axis=1)
        boxed = points[np.concatenate([rows, np.flatnonzero(same_space)])]
        # Objects that it takes much of go. What it leaves of them is found again.
        kept = [
            track
            for track in self._tracks
            if track.explains(boxed).sum() <= _BOXED_SHARE * track.explains(points).sum()
        ]
        initiator = TrackInitiator(
            self._views, points, kept, [], self._fixtures, self._catalogue, self._numbers.__next__
        )
        if (track := initiator.add(boxed)) is None:
            raise InputError("too little of an object is in that box; draw it around all of one")
        self._tracks, track.by_hand, self._retry_at = kept, True, 0
        self._name_tracks(initiator.new)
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
            points[self._fixed.distances(points.positions) > points.tolerances + POINT_SLACK]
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
            near = carried or bool((track.distances(tools, FREEZES_WITHIN) < FREEZES_WITHIN).any())
            if handling.steady or not carried:
                own = points[(owner < 0) | (owner == track.number)]
                track.follow(own, self._views, near and track.number not in placed, carried)
            if near and not track.lost and not track.dismissed:
                handled.append(track)
        self._missing += [track for track in self._tracks if track.lost and not track.dismissed]
        self._tracks = [track for track in self._tracks if not track.lost]
        return handled

    def _initiate(self, points: Points, still: Array) -> None:
        initiator = TrackInitiator(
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
        put_off = initiator.run(fuse_segments(points, self._views, self._segmenter), still, fits)
        self._retry_at = self._frames + (1 if put_off and initiator.new else _RETRY_FRAMES)
        self._name_tracks(initiator.new)

    def _name_tracks(self, new: Sequence[Track]) -> None:
        taken = [track.item.name for track in (*self._tracks, *self._missing) if track not in new]
        names = unique_names([track.item for track in new], [*taken, *(item.name for item in self._fixtures)])
        for track, name in zip(new, names, strict=True):
            track.item = replace(track.item, name=name)

    def _find_obstacles(self, points: Points, may_begin: Array) -> None:
        present = [track for track in self._tracks if not track.dismissed]

        def explained(positions: Array) -> Array:
            return np.any(
                [
                    np.zeros(len(positions), bool),
                    *(t.distances(positions) < 2 * POINT_SLACK for t in present),
                ],
                axis=0,
            )

        left = assign_points(present, points) < 0
        self._obstacles.update(points.positions[left], may_begin[left], self._views, explained)


def warm_up() -> None:
    """Compile, or load from the cache, the kernels that a first look at an empty table would not need."""
    instances.warm_up()
    frame = Frame(
        np.zeros((16, 16, 3), np.uint8), np.ones((16, 16), np.float32), Intrinsics(400, 400, 8, 8, 16, 16)
    )
    view = make_view(frame, Pose(), np.array([[-1.0, -1.0], [1.0, 1.0]]))
    shape = Cloud(Box((0.04, 0.04, 0.04)).surface(0.004)[0]).centred()[0]
    signed_distances(shape, Pose(), view.above.positions)
    rms_error(shape, Pose(), view.above)
    render_and_compare(shape, Pose(), [view])
