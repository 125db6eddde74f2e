"""How much room a gripper has at many poses, each a 4×4 `solids_from_tool`."""

from functools import cache

import numpy as np

from robot.collision.batch import pose_clearances
from robot.collision.solids import Solids
from robot.collision.sphere_trees import SphereTree, SphereTrees, gripper_bodies, pack
from robot.geometry.pose import Array
from robot.model.arms import GripperModel

STANDOFF = 0.10
"""How far back along its axis a grasp's approach begins."""

_PALM_ROOM = 0.0045  # the guard's default margin and cushion, and a little for the operator
_CUTOFF = 0.012
_CLOSURES = 16


def clearances(
    trees: SphereTrees, solids: Solids, poses: Array, enough: float, cutoff: float = _CUTOFF
) -> Array:
    """Return the gap at each pose, at most `cutoff`; one below `enough` is only known to be below it."""
    rows = np.ascontiguousarray(poses[:, :3]).reshape(-1, 12)
    return pose_clearances(trees, solids, rows, cutoff, enough)


def open_clearances(
    gripper: GripperModel, solids: Solids, poses: Array, enough: float
) -> tuple[Array, Array]:
    """Return the open fingers' gaps, and whether the palm has the room the guard will ask for."""
    bodies = gripper_bodies(gripper)
    palm_clear = clearances(_packed(bodies.palm, 0), solids, poses, _PALM_ROOM, _PALM_ROOM) >= _PALM_ROOM
    fingers = np.zeros(len(poses))
    fingers[palm_clear] = clearances(
        _packed(bodies.fingers, 0), solids, poses[palm_clear], enough, max(enough, _CUTOFF)
    )
    return fingers, palm_clear


def approach_is_clear(gripper: GripperModel, solids: Solids, poses: Array, finger_room: float) -> Array:
    """Return whether the open gripper can slide in along its axis from `STANDOFF` away."""
    clear = np.arange(len(poses))
    for back in (0.015, 0.035, 0.065, STANDOFF):
        fingers, palm_clear = open_clearances(gripper, solids, backed_off(poses[clear], back), finger_room)
        clear = clear[palm_clear & (fingers >= finger_room)]
    mask = np.zeros(len(poses), dtype=bool)
    mask[clear] = True
    return mask


def closed_clearance(
    gripper: GripperModel, solids: Solids, poses: Array, widths: Array, cutoff: float = _CUTOFF
) -> Array:
    """Return the fingers' gaps, at most `cutoff`, when they have closed to about each width and no further."""
    steps = np.floor(
        np.interp(-widths, -gripper.widths, np.linspace(0, _CLOSURES, len(gripper.widths)))
    ).astype(int)
    gaps = np.empty(len(poses))
    for step in set(steps.tolist()):
        gaps[steps == step] = clearances(
            _packed(gripper_bodies(gripper).fingers, step), solids, poses[steps == step], -0.003, cutoff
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


@cache
def _packed(body: SphereTree, closure_step: int) -> SphereTrees:
    return pack([body], [0], closure_step / _CLOSURES)
