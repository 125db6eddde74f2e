"""Whether a gripper, or what it holds, has room at many poses.

Every search uses these checks. `batch_clearance` applies the same gaps to thousands of small shifts of one pose.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from robot.collision.batch import pose_clearances
from robot.collision.narrow_phase import invert, read_transform
from robot.collision.solids import HALF, Solids
from robot.collision.sphere_trees import SphereTree, SphereTrees, gripper_bodies, held_bodies, pack
from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.geometry.shapes import Shape
from robot.model.arms import GripperModel
from robot.model.rig import Limits

WAY_IN = (0.015, 0.035, 0.065, 0.10)
"""Metres back along a grasp's axis at which the open gripper is checked, as it slides in."""

_CUSHION = (
    0.0025  # the guard brings a gripper to rest a little outside its limit, and operators are not exact
)
_BACK_AWAY = 0.04  # metres that the open gripper must be able to withdraw from a placement
_CUTOFF = 0.012  # metres beyond which a gap is not measured
_CLOSURES = 16  # steps from open to shut at which the fingers are modelled


def gripper_gap(margin: float) -> float:
    """Return the gap in metres that a gripper needs to move freely, under a guard that keeps `margin` metres."""
    return margin / 2 + _CUSHION


def open_clearances(
    gripper: GripperModel,
    solids: Solids,
    poses: Array,
    enough: float,
    margin: float = Limits.margin,
    cutoff: float = _CUTOFF,
) -> tuple[Array, Array]:
    """Measure the room around the open gripper.

    Args:
        gripper: The gripper's geometry.
        solids: The obstacles.
        poses: Tool poses in the obstacles' frame, shape (n, 4, 4).
        enough: A finger gap in metres. One below it is only known to be below it.
        margin: The distance that the guard keeps, in metres (`Limits.margin`).
        cutoff: Finger gaps are measured up to this many metres, or up to `enough` if that is more.

    Returns:
        The fingers' gap in metres, and whether the palm has its `gripper_gap`, both of shape (n,). The fingers' gap
        is 0 where the palm has no room.
    """
    bodies, palm_gap = gripper_bodies(gripper), gripper_gap(margin)
    palm_clear = _gaps(bodies.palm, solids, poses, palm_gap, palm_gap) >= palm_gap
    fingers = np.zeros(len(poses))
    fingers[palm_clear] = _gaps(bodies.fingers, solids, poses[palm_clear], enough, max(enough, cutoff))
    return fingers, palm_clear


def gripper_is_clear(
    gripper: GripperModel,
    solids: Solids,
    poses: Array,
    finger_room: float,
    margin: float,
    backs: Sequence[float] = (0.0,),
) -> Array:
    """Check that the open gripper has room.

    Args:
        gripper: The gripper's geometry.
        solids: The obstacles.
        poses: Tool poses in the obstacles' frame, shape (n, 4, 4).
        finger_room: The gap that the fingers need, in metres. The palm needs what the guard will ask for.
        margin: The distance that the guard keeps, in metres (`Limits.margin`).
        backs: Distances in metres back along the tool's axis, at all of which it must be clear.

    Returns:
        Whether each pose is clear, shape (n,).
    """
    clear = np.ones(len(poses), dtype=bool)
    for back in backs:
        fingers, palm_clear = open_clearances(
            gripper, solids, backed_off(poses[clear], back), finger_room, margin, finger_room
        )
        clear[clear] = palm_clear & (fingers >= finger_room)
    return clear


def can_release(gripper: GripperModel, solids: Solids, poses: Array, margin: float) -> Array:
    """Return at which poses the gripper has room to open and to back away, shape (n,).

    Args:
        gripper: The gripper's geometry.
        solids: The obstacles.
        poses: Tool poses in the obstacles' frame, shape (n, 4, 4).
        margin: The distance that the guard keeps, in metres (`Limits.margin`).
    """
    return gripper_is_clear(gripper, solids, poses, margin / 2, margin, (0.0, _BACK_AWAY))


def closed_clearance(
    gripper: GripperModel, solids: Solids, poses: Array, widths: Array, cutoff: float = _CUTOFF
) -> Array:
    """Return the gap in metres from the partly closed fingers to the obstacles, shape (n,).

    Args:
        gripper: The gripper's geometry.
        solids: The obstacles.
        poses: Tool poses in the obstacles' frame, shape (n, 4, 4).
        widths: How far apart the pads are at each pose, in metres, shape (n,). They close no further than this.
        cutoff: The largest gap that is measured, in metres.
    """
    steps = np.floor(
        np.interp(-widths, -gripper.widths, np.linspace(0, _CLOSURES, len(gripper.widths)))
    ).astype(int)
    gaps = np.empty(len(poses))
    for step in set(steps.tolist()):
        gaps[steps == step] = _gaps(
            gripper_bodies(gripper).fingers, solids, poses[steps == step], -0.003, cutoff, step
        )
    return gaps


def tip_heights(gripper: GripperModel, poses: Array) -> Array:
    """Return how far above the table the fingertips would be if they shut, in metres, shape (n,).

    Args:
        gripper: The gripper's geometry.
        poses: Tool poses in the world, shape (n, 4, 4).
    """
    tips = gripper_bodies(gripper).tips
    spheres = tips.nodes[0, tips.children[:, 1] == 0]
    return (poses[:, 2, :3] @ spheres[:, :3].T - spheres[:, 3]).min(axis=1, initial=np.inf) + poses[:, 2, 3]


def backed_off(poses: Array, distance: float) -> Array:
    """Return copies of `poses`, shape (n, 4, 4), moved back along their own z axes by `distance` metres."""
    moved = poses.copy()
    moved[:, :3, 3] -= distance * poses[:, :3, 2]
    return moved


def load_is_clear(shape: Shape, solids: Solids, poses: Array, room: float) -> Array:
    """Return at which poses a held object has room, shape (n,).

    Args:
        shape: The object's geometry.
        solids: The obstacles, without the object itself.
        poses: The object's poses in the obstacles' frame, shape (n, 4, 4).
        room: The gap that it needs, in metres. A negative one allows that much overlap.
    """
    return _gaps(held_bodies(shape).points, solids, poses, room, room) >= room


@kernel
def bounding_spheres(data: Array) -> Array:
    """Return the world centre and the radius of each solid in `data` (`Solids.data`), shape (n, 4)."""
    spheres = np.empty((len(data), 4))
    for s in range(len(data)):
        pose = invert(read_transform(data, s, 0, 1))
        spheres[s, 0], spheres[s, 1], spheres[s, 2] = pose[3], pose[7], pose[11]
        spheres[s, 3] = math.sqrt(data[s, HALF] ** 2 + data[s, HALF + 1] ** 2 + data[s, HALF + 2] ** 2)
    return spheres


def _gaps(
    body: SphereTree, solids: Solids, poses: Array, enough: float, cutoff: float, closure_step: int = 0
) -> Array:
    """Return the gap at each pose, at most `cutoff`. One below `enough` is only known to be below it."""
    rows = np.ascontiguousarray(poses[:, :3]).reshape(-1, 12)
    return pose_clearances(_packed(body, closure_step), solids, rows, cutoff, enough)


@lru_cache(256)
def _packed(body: SphereTree, closure_step: int) -> SphereTrees:
    return pack([body], [0], closure_step / _CLOSURES)
