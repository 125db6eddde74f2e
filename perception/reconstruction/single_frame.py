"""Reconstructing the objects of a single frame, from a camera that need not be calibrated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from perception.cameras.frame import Frame
from perception.reconstruction.catalogue import Catalogue
from perception.reconstruction.fitting import fit_shape, recognise, support_height
from perception.reconstruction.fusion import MIN_POINTS, Segment, Segmenter, is_small, merge_candidates
from perception.reconstruction.names import unique_names
from perception.reconstruction.points import Points
from perception.reconstruction.registration import DepthAgreement, ShapeFit
from perception.reconstruction.tracks import Track
from perception.reconstruction.view import DepthView, make_view
from perception.segmentation.instances import renumber
from perception.segmentation.table import Plane, find_table
from robot.errors import InputError
from robot.geometry.pose import Array, Pose, norm
from robot.geometry.shapes import Box
from robot.model.rig import Rig

_EVERYWHERE = np.array([[-100.0, -100.0], [100.0, 100.0]])  # a table without edges
_AHEAD = 0.45  # from the arms' bases to the middle of their work area
_THINNEST = 0.004  # metres; the least side of a bounding box


@dataclass(frozen=True, eq=False)
class FrameObjects:
    """The objects of one frame.

    Attributes:
        labels: The segmentation, shape (height, width), with 0 for the background.
        tracks: One for each label. The track numbered n is the object labelled n.
        world_from_camera: The camera's pose, as given or as assumed.
    """

    labels: Array
    tracks: tuple[Track, ...]
    world_from_camera: Pose


def reconstruct(
    frame: Frame, rig: Rig, catalogue: Catalogue, segmenter: Segmenter, world_from_camera: Pose | None = None
) -> FrameObjects:
    """Segment a frame, and give every segment a shape, a pose and a name.

    Args:
        frame: A view of a table.
        rig: Its table bounds what is kept, and its fixtures' names are avoided.
        catalogue: The meshes to recognise.
        segmenter: What labels the pixels.
        world_from_camera: The camera's pose. Without it the table is searched for, and the objects are laid
            out in front of the arms.

    Raises:
        InputError: No table is found, or it is not where the camera's pose puts it.
    """
    if world_from_camera is None:
        table = find_table(frame)
        labels, names = segmenter(frame, table, np.zeros(frame.depth.shape, bool))
        view = make_view(frame, _facing(frame, table, labels, rig), _EVERYWHERE)
    else:
        view = make_view(frame, world_from_camera, rig.table)
        if problem := view.table_problem:
            raise InputError(problem)
        labels, names = segmenter(frame, view.table, view.ignored)
    labels, known = _joined(renumber(labels), _renamed(labels, names), view, catalogue)
    tracks: dict[int, Track] = {}
    parts = {label: _points(view, labels == label) for label in range(1, labels.max(initial=0) + 1)}
    # What stands on the table comes before what stands on that.
    for label in sorted(parts, key=lambda label: parts[label].positions[:, 2].min()):
        points, (name, found) = parts[label], known.get(label, ("", None))
        found = found or _fitted(points, view, catalogue, list(tracks.values()))
        tracks[label] = Track.of(label, name or found.label or "", found, points, found.label)
    ordered = [tracks[label] for label in parts]
    spoken = unique_names([track.item for track in ordered], [item.name for item in rig.fixtures])
    for track, name in zip(ordered, spoken, strict=True):
        track.item = replace(track.item, name=name)
    return FrameObjects(labels, tuple(ordered), view.world_from_camera)


def _facing(frame: Frame, table: Plane, labels: Array, rig: Rig) -> Pose:
    """Make up a `world_from_camera` that has the table at z = 0 and the objects in front of the arms.

    The direction away from the camera, or up in its image, becomes the world's x.
    """
    forward = max(
        (
            axis - (axis @ table.normal) * table.normal
            for axis in np.array([[0.0, -1.0, 1.0], [0.0, 0.0, 1.0]])
        ),
        key=norm,
    )
    forward /= norm(forward)
    pose = Pose(
        np.array([0.0, 0.0, table.offset]), np.array([forward, np.cross(table.normal, forward), table.normal])
    )
    measured = frame.depth > 0
    seen = pose.apply(frame.points[measured & (labels > 0) if labels.any() else measured][::7].astype(float))
    bases = np.mean([arm.world_from_base.position for arm in rig.arms], axis=0)
    middle = np.percentile(seen, [2, 98], axis=0).mean(axis=0)
    return pose.shifted((bases + np.array([_AHEAD, 0, 0]) - middle) * [1, 1, 0])


def _renamed(labels: Array, names: Mapping[int, str]) -> dict[int, str]:
    """Return names by the labels that `renumber` gives."""
    after = renumber(labels)
    return {int(after[labels == label][0]): name for label, name in names.items() if (labels == label).any()}


def _joined(
    labels: Array, names: Mapping[int, str], view: DepthView, catalogue: Catalogue
) -> tuple[Array, dict[int, tuple[str, ShapeFit | None]]]:
    """Give one label to the segments that together are a known object. Return what is known of each label."""
    own = labels[:: view.stride, :: view.stride].ravel()[view.above.pixels]
    segments = [Segment(np.flatnonzero(own == label)) for label in range(1, labels.max(initial=0) + 1)]
    into, fits, free = np.arange(len(segments) + 1), {}, own > 0
    for rows, sizes in merge_candidates(view.above, segments, free.copy()):
        if free[rows].all() and (found := recognise(view.above[rows], [view], catalogue.meshes)):
            members = 1 + np.flatnonzero(2 * sizes > [len(segment.rows) for segment in segments])
            if len(members):
                free[rows], into[members], fits[int(members[0])] = False, members[0], found
    joined = renumber(into[labels])
    heads = {int(label): int(joined[labels == label][0]) for label in np.unique(into)[1:]}
    return joined, {new: (names.get(old, ""), fits.get(old)) for old, new in heads.items()}


def _points(view: DepthView, mask: Array) -> Points:
    """Return a segment's smoothed points; for one too small or flat to have enough of those, its raw ones."""
    points = view.above[mask[:: view.stride, :: view.stride].ravel()[view.above.pixels]]
    if len(points) >= MIN_POINTS:
        return points
    frame, pixels = view.frame, np.flatnonzero(mask)
    positions = view.world_from_camera.apply(frame.points.reshape(-1, 3)[pixels].astype(float))
    nothing = np.zeros(len(pixels))
    return Points(
        positions, 0 * positions, frame.color.reshape(-1, 3)[pixels], nothing, nothing.astype(int), pixels
    )


def _fitted(points: Points, view: DepthView, catalogue: Catalogue, below: Sequence[Track]) -> ShapeFit:
    """Return the best shape, or else just the points' bounds, with no confidence."""
    floor = None
    if points.tolerances.any():
        floor = support_height(points, [track.item for track in below], [view])
        lowest = float(points.positions[:, 2].min())
        if is_small(points) and (
            found := fit_shape(points, [view], catalogue.meshes, lowest if floor is None else floor)
        ):
            return found
    low, high = np.percentile(points.positions, [1, 99], axis=0)
    low[2] = floor if floor is not None else 0.0 if low[2] < 0.02 else low[2]
    x, y, z = np.maximum(high - low, _THINNEST).round(4).tolist()
    return ShapeFit(Box((x, y, z)), Pose(low + np.array([x, y, z]) / 2), 0.0, 0.0, DepthAgreement(0, 0, 0))
