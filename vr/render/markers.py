"""Flat-coloured marks: places, belief rings, drop lines, paths, restraints and the active arm."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise, starmap

import numpy as np

from robot.geometry.pose import Array
from robot.geometry.shapes import Box
from robot.geometry.triangles import TriangleMesh
from robot.messages.cues import GoalBelief
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.world import Place
from vr.render import palette
from vr.render.bodies import TEXELS, Bodies
from vr.render.figures import goals_of, object_beliefs
from vr.render.flat_shapes import annulus, footprint
from vr.render.following_marks import following_marks
from vr.render.pointing_marks import pointing_marks

_LIFT = 0.0008
"""Marks on the table float this far above it, so that the two do not fight over depth."""

_FAINTEST_BELIEF = 0.1
_LINE_MARGIN = 0.7
"""Pixels added to each side of a drop line."""

_BEADS = np.linspace(0, 1, 16)


def _ball() -> TriangleMesh:
    corners = np.array([[x, y, z] for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1) if x or y or z])
    return TriangleMesh.hull(corners / np.linalg.norm(corners, axis=1, keepdims=True))


_RING, _BAND, _DISC, _BALL, _BAR = annulus(0.92), annulus(0.84), annulus(0.0), _ball(), Box((1, 1, 1)).mesh
_FOOT = annulus(0.74, 20)


def drop_starts(snapshot: Snapshot) -> dict[str, Array]:
    """Return where each arm's drop line begins: at the tool point, or under the object it holds."""
    starts = {}
    for arm, state in snapshot.arms.items():
        if held := snapshot.world.find(state.holding):
            starts[arm] = np.append(held.pose.position[:2], held.bounds[0, 2])
        else:
            starts[arm] = state.world_from_tool.position
    return starts


class _Marks:
    """Unit meshes, scaled and moved. Plain lists, since there are too few for arrays to pay."""

    def __init__(self) -> None:
        self._meshes: list[TriangleMesh] = []
        self._numbers: list[float] = []

    def add(self, mesh: TriangleMesh, at: Sequence[float], size: float, paint: tuple[float, ...]) -> None:
        x, y, z = at
        self._meshes.append(mesh)
        self._numbers += (size, 0, 0, x, 0, size, 0, y, 0, 0, size, z, *paint, 0, 0, 0, 0)

    def add_drop_line(self, top: Sequence[float], paint: tuple[float, ...]) -> None:
        x, y, z = top
        self._meshes.append(_BAR)
        self._numbers += (
            0.0005,
            0,
            0,
            x,
            0,
            0.0005,
            0,
            y,
            0,
            0,
            max(z, 0),
            z / 2,
            *paint,
            _LINE_MARGIN,
            0,
            0,
            0,
        )

    def pad(self, mesh: TriangleMesh, multiple: int) -> None:
        """Add marks of no size, so that the batch need not be merged anew whenever one comes or goes."""
        for _ in range(-self._meshes.count(mesh) % multiple):
            self.add(mesh, (0, 0, 0), 0.0, (0, 0, 0, 0))

    def bodies(self) -> Bodies:
        bodies = Bodies()
        if self._meshes:
            bodies.add_rows(self._meshes, np.array(self._numbers, np.float32).reshape(-1, TEXELS, 4))
        return bodies


def scene_markers(rig: Rig, snapshot: Snapshot, starts: dict[str, Array], active_arm: str | None) -> Bodies:
    """Return the marks that lie in the scene, where things in front hide them."""
    marks = _Marks()
    if active_arm is not None:
        base = rig.arm(active_arm).world_from_base.apply(np.array([-0.025, 0, _LIFT]))
        marks.add(_RING, base.tolist(), 0.165, (*palette.arm_color(active_arm), 0.95))
    _add_belief(marks, snapshot, goals_of(snapshot, active_arm))
    (near, right), (far, left) = rig.table.tolist()
    for arm, start in starts.items():
        x, y, z = start.tolist()
        color, opacity = palette.arm_color(arm), 0.85 if active_arm in (arm, None) else 0.35
        marks.add_drop_line((x, y, z), (*color, opacity))
        if near < x < far and right < y < left:
            marks.add(_FOOT, (x, y, 3 * _LIFT), 0.0195, (*color, opacity + 0.15))
    for path in snapshot.cues.paths:
        if len(path.points) > 1:
            for point in _evenly(path.points).tolist():
                marks.add(_BALL, point, 0.0035, (*palette.GHOST, 0.85))
    bodies = Bodies()
    bodies.extend(_place_markers(snapshot.world.places))
    bodies.extend(marks.bodies())
    bodies.extend(pointing_marks(snapshot.cues))
    bodies.extend(following_marks(snapshot))
    return bodies


@lru_cache(maxsize=2)
def _place_markers(places: tuple[Place, ...]) -> Bodies:
    marks = _Marks()
    for place in places:
        x, y, z = place.position.tolist()
        marks.add(_DISC, (x, y, z + _LIFT), 0.045, (*palette.PLACE, 0.16))
        marks.add(_RING, (x, y, z + _LIFT), 0.045, (*palette.PLACE, 0.6))
    return marks.bodies()


def warning_markers(snapshot: Snapshot) -> Bodies:
    """Return the marks that show through everything: a restraint mostly lies between two bodies."""
    marks = _Marks()
    for restraint in snapshot.guard.restraints:
        if restraint.point is not None:
            marks.add(_BALL, restraint.point.tolist(), 0.024, (*palette.RESTRAINT, 0.2))
            marks.add(_BALL, restraint.point.tolist(), 0.009, (*palette.RESTRAINT, 0.9))
    return marks.bodies()


def _add_belief(marks: _Marks, snapshot: Snapshot, goals: list[GoalBelief]) -> None:
    beliefs = object_beliefs(goals)
    for item in snapshot.world.objects:
        arm, probability = beliefs.get(item.name, ("", 0.0))
        if probability > _FAINTEST_BELIEF:
            (x, y, z), radius = footprint(item)
            paint = (*palette.arm_color(arm), min(1.0, 0.1 + probability))
            marks.add(_BAND, (x, y, z + 2 * _LIFT), radius, paint)
    for goal in goals:
        if goal.object_name is None and goal.probability > _FAINTEST_BELIEF:
            paint = (*palette.arm_color(goal.arm), min(1.0, 0.1 + goal.probability))
            marks.add(_BAND, (*goal.position[:2].tolist(), 2 * _LIFT), 0.058, paint)
    marks.pad(_BAND, 8)


def _evenly(points: Array) -> Array:
    """Return a fixed number of points along a polyline, so that its batch is not merged anew each frame."""
    along = list(accumulate(starmap(math.dist, pairwise(points.tolist())), initial=0.0))
    steps = _BEADS * along[-1]
    return np.array([np.interp(steps, along, column) for column in points.T]).T
