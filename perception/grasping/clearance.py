"""TODO-MERGED How much room a gripper has at many poses, each a 4×4 `solids_from_tool`.

Whether a gripper or its load is clear of what lies around, at a few unrelated 4×4 poses.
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
_CUTOFF = 0.012
_CLOSURES = 16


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
    clear = np.ones(len(poses), dtype=bool)
    for back in backs:
        fingers, palm_clear = open_clearances(
            gripper, solids, backed_off(poses[clear], back), finger_room, margin, finger_room
        )
        clear[clear] = palm_clear & (fingers >= finger_room)
    return clear


def can_release(gripper: GripperModel, solids: Solids, poses: Array, margin: float) -> Array:
    return gripper_is_clear(gripper, solids, poses, margin / 2, margin, (0.0, _BACK_AWAY))


def closed_clearance(
    gripper: GripperModel, solids: Solids, poses: Array, widths: Array, cutoff: float = _CUTOFF
) -> Array:
    """Return the fingers' gaps, at most `cutoff`, when they have closed to about each width and no further."""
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
    """Return how far above z = 0 the fingertips would be if they shut."""
    tips = gripper_bodies(gripper).tips
    spheres = tips.nodes[0, tips.children[:, 1] == 0]
    return (poses[:, 2, :3] @ spheres[:, :3].T - spheres[:, 3]).min(axis=1, initial=np.inf) + poses[:, 2, 3]


def backed_off(poses: Array, distance: float) -> Array:
    """Return poses moved back along their own z axes."""
    moved = poses.copy()
    moved[:, :3, 3] -= distance * poses[:, :3, 2]
    return moved


def load_is_clear(shape: Shape, solids: Solids, poses: Array, room: float) -> Array:
    """Return at which of its poses a held shape is at least `room` from everything."""
    return _gaps(held_bodies(shape).points, solids, poses, room, room) >= room


@kernel
def bounding_spheres(data: Array) -> Array:
    """Return the world centre and the radius of each solid."""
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
