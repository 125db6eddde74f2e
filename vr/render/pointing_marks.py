"""The marks of pointing: the beam, what it hits, and the collar of a ghost that has snapped."""

import math

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.geometry.triangles import TriangleMesh
from robot.messages.cues import Cues, Ray
from vr.render import palette
from vr.render.bodies import TEXELS, Bodies
from vr.render.flat_shapes import annulus

_BEAM = Box((2.0, 2.0, 1.0)).mesh.transformed(Pose.at([0, 0, 0.5]))
_HIT_RADIUS, _HIT_PIXELS = 0.011, 10.0
"""The hit marker is about as wide as a finger pad, and grows where that would be too few pixels."""

_LIGHT, _DARK = (1.0, 1.0, 1.0), (0.05, 0.06, 0.08)
_TOOL_FROM_COLLAR = Pose.at([0, 0, -0.1]).matrix * [0.075, 0.075, 0.075, 1]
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
_MESHES = (_BEAM, *_SIGHT, _DOT, *_REFUSED)


def pointing_marks(cues: Cues) -> Bodies:
    """Return the marks. A ray always has the same meshes, the unused ones clear, so its batch is merged once."""
    bodies = Bodies()
    for ray in cues.rays:
        if 0.001 < math.dist(ray.start, ray.end) < math.inf:
            bodies.add_rows(_MESHES, _rows(ray))
    for ghost in cues.ghosts:
        if ghost.offered and ghost.world_from_tool.is_finite():
            paint = (*palette.SNAPPED, 0.9 if ghost.snap is not None else 0.0)
            bodies.add([_COLLAR], ghost.world_from_tool.matrix @ _TOOL_FROM_COLLAR, paint)
    return bodies


def _rows(ray: Ray) -> Array:
    color, along = palette.arm_color(ray.arm), ray.end - ray.start
    normal = ray.normal if ray.normal is not None and np.isfinite(ray.normal).all() else along
    hit = normal is not along
    sight, refused = float(hit and ray.refusal is None), float(hit and ray.refusal is not None)
    rows = np.zeros((len(_MESHES), TEXELS, 4), np.float32)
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
    """Return the 3×4 matrix of a frame whose z axis lies along a direction."""
    x, y, z = direction.tolist()
    level = math.hypot(x, y)
    yaw = math.atan2(y, x) if level > 0.05 * abs(z) else 0.0  # noise must not spin a marker that lies flat
    pitch = math.atan2(x * math.cos(yaw) + y * math.sin(yaw), z)
    roll = -math.atan2(y * math.cos(yaw) - x * math.sin(yaw), math.hypot(level, z))
    return Pose.at(position, roll, pitch, yaw).matrix[:3]
