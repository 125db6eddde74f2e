"""Flat-coloured marks that explain the scene.

They show places, belief, drop lines, paths, restraints and the active arm; a pointing ray with what it hits; and an arm
that follows a target. A drop line is the vertical from a gripper to the table, which shows its depth.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise, starmap

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, TriangleMesh
from robot.messages.cues import Cues, Following, GoalBelief, Ray
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.world import Place, WorldObject
from vr.render import palette
from vr.render.bodies import TEXELS, Bodies
from vr.render.figures import goals_of, object_beliefs

_BEAM = Box((2.0, 2.0, 1.0)).mesh.transformed(Pose.at([0, 0, 0.5]))
_HIT_RADIUS, _HIT_PIXELS = 0.011, 10.0
"""The hit marker is about as wide as a finger pad, and grows where that would be too few pixels."""


_LIGHT, _DARK = (1.0, 1.0, 1.0), (0.05, 0.06, 0.08)
_TOOL_FROM_COLLAR = Pose.at([0, 0, -0.1]).matrix * [0.075, 0.075, 0.075, 1]


_SHORTEST_TETHER = 0.008
_KNOB = 0.005
_THROUGH = 1e-6
"""As a sight's size in cue.vert, it shows a mark through everything without enlarging it."""


_BRACKET_LIFT = 0.002


_LIFT = 0.0008
"""Marks on the table float this far above it, so that the two do not fight over depth."""


_FAINTEST_BELIEF = 0.1
_LINE_MARGIN = 0.7
"""Pixels added to each side of a drop line."""


_BEADS = np.linspace(0, 1, 16)


def footprint(item: WorldObject) -> tuple[tuple[float, float, float], float]:
    """Return the centre and radius of a ring round an object, level with its lowest point."""
    x, y, z = item.pose.position.tolist()
    edges = (item.pose.rotation * item.shape.extents).T.tolist()
    bottom = z - sum(abs(rise) for _, _, rise in edges) / 2
    return (x, y, max(bottom, 0.0)), 0.016 + 0.58 * max(math.hypot(dx, dy) for dx, dy, _ in edges)


def annulus(inner: float, segments: int = 40, outer: float = 1.0) -> TriangleMesh:
    """Return a flat ring about the origin in the xy plane.

    Args:
        inner: The inner radius; 0 gives a disc.
        segments: How many sides it has.
        outer: The outer radius.
    """
    steps = np.arange(segments)
    angles = steps * (2 * np.pi / segments)
    rim = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(segments)])
    following = (steps + 1) % segments
    outer_faces = np.column_stack([steps, following, steps + segments])
    inner_faces = np.column_stack([following, following + segments, steps + segments])
    return TriangleMesh(
        np.concatenate([outer * rim, inner * rim]), np.concatenate([outer_faces, inner_faces])
    )


_COLLAR = annulus(0.9)


def _cross(length: float, width: float, turn: float, gap: float = 0.0) -> TriangleMesh:
    arm = Box((length - gap, width, 0.001)).mesh.transformed(Pose.at([(length + gap) / 2, 0, 0]))
    return TriangleMesh.join(
        [arm.transformed(Pose.at([0, 0, 0], yaw=turn + n * math.pi / 2)) for n in range(4)]
    )


# Each shape lies on a wider dark one, so that it shows on objects of any colour.
_SIGHT = (
    TriangleMesh.join([annulus(0.58, 24, 1.0), _cross(1.5, 0.44, 0.0, 0.6)]),
    TriangleMesh.join([annulus(0.68, 24, 0.9), _cross(1.4, 0.22, 0.0, 0.7)]),
)
_DOT = annulus(0.0, 12, 0.24)
_REFUSED = (_cross(1.3, 0.62, math.pi / 4), _cross(1.18, 0.36, math.pi / 4))
_RAY_MESHES = (_BEAM, *_SIGHT, _DOT, *_REFUSED)


def pointing_marks(cues: Cues) -> Bodies:
    """Return each ray's beam and hit marker, and the collar of a suggested grasp that has snapped.

    A ray always has the same meshes, the unused ones clear, so that its batch is merged only once.
    """
    bodies = Bodies()
    for ray in cues.rays:
        if 0.001 < math.dist(ray.start, ray.end) < math.inf:
            bodies.add_rows(_RAY_MESHES, _ray_rows(ray))
    for ghost in cues.ghosts:
        if ghost.offered and ghost.world_from_tool.is_finite():
            paint = (*palette.SNAPPED, 0.9 if ghost.snap is not None else 0.0)
            bodies.add([_COLLAR], ghost.world_from_tool.matrix @ _TOOL_FROM_COLLAR, paint)
    return bodies


def _ray_rows(ray: Ray) -> Array:
    color, along = palette.arm_color(ray.arm), ray.end - ray.start
    normal = ray.normal if ray.normal is not None and np.isfinite(ray.normal).all() else along
    hit = normal is not along
    sight, refused = float(hit and ray.refusal is None), float(hit and ray.refusal is not None)
    rows = np.zeros((len(_RAY_MESHES), TEXELS, 4), np.float32)
    rows[0, :3] = facing(ray.start, along) * [1, 1, math.hypot(*along), 1]
    rows[1:, :3] = facing(ray.end, normal) * [_HIT_RADIUS, _HIT_RADIUS, _HIT_RADIUS, 1]
    rows[:, 3] = (
        (*color, 0.9 if ray.refusal is None else 0.55),
        (*_DARK, 0.8 * sight),
        (*_LIGHT, sight),
        (*color, sight),
        (*_DARK, 0.8 * refused),
        (*palette.RESTRAINT, refused),
    )
    # See cue.vert for what a marker's glow means.
    rows[0, 4, 1], rows[1:, 4, 2] = 1.0, _HIT_PIXELS / _HIT_RADIUS
    return rows


def facing(position: Array, direction: Array) -> Array:
    """Return the (3, 4) matrix of a frame at `position` (3,) whose z axis lies along `direction` (3,), of any
    length.
    """
    x, y, z = direction.tolist()
    level = math.hypot(x, y)
    yaw = math.atan2(y, x) if level > 0.05 * abs(z) else 0.0  # noise must not spin a marker that lies flat
    pitch = math.atan2(x * math.cos(yaw) + y * math.sin(yaw), z)
    roll = -math.atan2(y * math.cos(yaw) - x * math.sin(yaw), math.hypot(level, z))
    return Pose.at(position, roll, pitch, yaw).matrix[:3]


def _brackets() -> TriangleMesh:
    bars = [
        Box(size).mesh.transformed(Pose.at(at))
        for size, at in (((0.5, 0.14, 0.001), [0.85, 1.03, 0]), ((0.14, 0.5, 0.001), [1.03, 0.85, 0]))
    ]
    turns = [Pose.at([0, 0, 0], yaw=n * math.pi / 2) for n in range(4)]
    return TriangleMesh.join([bar.transformed(turn) for turn in turns for bar in bars])


_TETHER = Box((2.6, 2.6, 1.0)).mesh.transformed(Pose.at([0, 0, 0.5]))
_END = TriangleMesh.hull(np.vstack([np.eye(3), -np.eye(3)]))
_COLLARS = TriangleMesh.join(
    [annulus(0.068, 32, 0.078).transformed(Pose.at([0, 0, z])) for z in (-0.15, -0.125)]
)
"""Far enough back to stay out of the wrist view."""


_FOLLOWING_MESHES = (_TETHER, _END, _END, _brackets(), _COLLARS)


def following_marks(snapshot: Snapshot) -> Bodies:
    """Return, for each arm that follows a target, its tether, brackets round the object and the sign of being ready.

    An arm always has the same meshes, the unused ones of no size, so that its batch is merged only once.
    """
    bodies = Bodies()
    for following in snapshot.cues.following:
        bodies.add_rows(_FOLLOWING_MESHES, _following_rows(snapshot, following))
    return bodies


def _following_rows(snapshot: Snapshot, following: Following) -> Array:
    state, color = snapshot.arms[following.arm], palette.arm_color(following.arm)
    start, end = state.world_from_tool.position, following.world_from_target.position
    rows = np.zeros((len(_FOLLOWING_MESHES), TEXELS, 4), np.float32)
    if _SHORTEST_TETHER < (length := math.dist(start, end)) < math.inf:
        # The target mostly lies inside whatever is in the way.
        rows[0, :3] = facing(start, end - start) * [1, 1, length, 1]
        rows[1:3, :3, :3], rows[1:3, :3, 3] = _KNOB * np.eye(3), (start, end)
        rows[:3, 3] = (*_LIGHT, 0.95), (*_LIGHT, 1.0), (*color, 1.0)
        rows[0, 4, 1], rows[:3, 4, 2] = 1.0, _THROUGH
    ready = following.ready and snapshot.guard.halt is None
    if following.object_name != state.holding and (item := snapshot.world.find(following.object_name)):
        (x, y, z), radius = footprint(item)
        rows[3, :3] = (radius, 0, 0, x), (0, radius, 0, y), (0, 0, radius, z + _BRACKET_LIFT)
        rows[3, 3] = (*(palette.GHOST if ready else _LIGHT), 0.95)
    if ready:
        rows[4, :3], rows[4, 3] = state.world_from_tool.matrix[:3], (*palette.GHOST, 0.95)
    return rows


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
        width, height = 0.0005, max(z, 0)
        self._numbers += (width, 0, 0, x, 0, width, 0, y, 0, 0, height, z / 2, *paint, _LINE_MARGIN, 0, 0, 0)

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
    """Return the marks that lie in the scene, where things in front hide them.

    Args:
        rig: Gives the arms' bases and the table.
        snapshot: What to mark.
        starts: From `drop_starts`. An arm that is left out has no drop line.
        active_arm: The arm to mark as steered, whose belief alone is shown; None treats all alike.
    """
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
