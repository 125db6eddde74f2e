"""The marks of an arm that follows a target: the tether, brackets round the object, and the sign of being ready."""

import math

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.geometry.triangles import TriangleMesh
from robot.messages.cues import Following
from robot.messages.snapshot import Snapshot
from vr.render import palette
from vr.render.bodies import TEXELS, Bodies
from vr.render.flat_shapes import annulus, footprint
from vr.render.pointing_marks import facing

_SHORTEST_TETHER = 0.008
_KNOB = 0.005
_THROUGH = 1e-6
"""As a sight's size in cue.vert, it shows a mark through everything without enlarging it."""

_LIGHT = (1.0, 1.0, 1.0)
_LIFT = 0.002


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

_MESHES = (_TETHER, _END, _END, _brackets(), _COLLARS)


def following_marks(snapshot: Snapshot) -> Bodies:
    """Return the marks. An arm always has the same meshes, the unused ones of no size, so they are merged once."""
    bodies = Bodies()
    for following in snapshot.cues.following:
        bodies.add_rows(_MESHES, _rows(snapshot, following))
    return bodies


def _rows(snapshot: Snapshot, following: Following) -> Array:
    state, color = snapshot.arms[following.arm], palette.arm_color(following.arm)
    start, end = state.world_from_tool.position, following.world_from_target.position
    rows = np.zeros((len(_MESHES), TEXELS, 4), np.float32)
    if _SHORTEST_TETHER < (length := math.dist(start, end)) < math.inf:
        # The target mostly lies inside whatever is in the way.
        rows[0, :3] = facing(start, end - start) * [1, 1, length, 1]
        rows[1:3, :3, :3], rows[1:3, :3, 3] = _KNOB * np.eye(3), (start, end)
        rows[:3, 3] = (*_LIGHT, 0.95), (*_LIGHT, 1.0), (*color, 1.0)
        rows[0, 4, 1], rows[:3, 4, 2] = 1.0, _THROUGH
    ready = following.ready and snapshot.guard.halt is None
    if following.object_name != state.holding and (item := snapshot.world.find(following.object_name)):
        (x, y, z), radius = footprint(item)
        rows[3, :3] = (radius, 0, 0, x), (0, radius, 0, y), (0, 0, radius, z + _LIFT)
        rows[3, 3] = (*(palette.GHOST if ready else _LIGHT), 0.95)
    if ready:
        rows[4, :3], rows[4, 3] = state.world_from_tool.matrix[:3], (*palette.GHOST, 0.95)
    return rows
