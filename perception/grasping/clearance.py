"""TODO-MERGED How much room a gripper has at many poses, each a 4×4 `solids_from_tool`.

Whether a gripper or its load is clear of what lies around, at a few unrelated 4×4 poses.
"""

from functools import cache, lru_cache

import numpy as np

from perception.grasping.batch_clearance import bounding_spheres
from perception.grasping.facets import Facet, circle
from perception.grasping.workspace import Workspace
from robot.collision.batch import pose_clearances
from robot.collision.narrow_phase import centre, cluster_near_solid, compose, read_transform
from robot.collision.solids import Solids, solid_distance
from robot.collision.sphere_trees import SphereTree, SphereTrees, gripper_bodies, held_bodies, pack
from robot.compiled import kernel
from robot.geometry.pose import Array, least_rotation, norm
from robot.geometry.shapes import Shape
from robot.model.arms import GripperModel
from robot.scene.world import WorldObject

STANDOFF = 0.10
"""How far back along its axis a grasp's approach begins."""


_PALM_ROOM = 0.0045  # the guard's default margin and cushion, and a little for the operator
_CUTOFF = 0.012
_CLOSURES = 16

_PROBE, _GIVE = 0.0017, 0.0003  # a support may lie up to 2 mm under a facet
_SIDES = 12
_GRIPPER_REACH = 0.26  # from the tool point, with room for the poses to differ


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


def solids_around(workspace: Workspace, point: Array, load: WorldObject | None) -> Solids:
    """Return the solids that a gripper near a point, or its load, could touch."""
    solids = workspace.model.solid_set
    spheres = bounding_spheres(solids.solids.data)
    reach = _GRIPPER_REACH + (norm(load.shape.extents) if load else 0.0)
    near = np.linalg.norm(spheres[:, :3] - point, axis=1) < spheres[:, 3] + reach
    return solids.only(near & ~solids.rows_of(load.name if load else None))


def open_gripper_is_clear(gripper: GripperModel, solids: Solids, poses: Array, margin: float) -> Array:
    """Return at which tool poses the open gripper has the room that a guard with this margin asks for."""
    palm, fingers, _ = gripper_bodies(gripper)
    clear = _is_clear(fingers, solids, poses, margin / 2)
    clear[clear] = _is_clear(palm, solids, poses[clear], margin / 2 + 0.002)
    return clear


def load_is_clear(shape: Shape, solids: Solids, poses: Array, room: float) -> Array:
    """Return at which of its poses a held shape is at least `room` from everything."""
    return _is_clear(held_bodies(shape).points, solids, poses, room)


def is_supported(facet: Facet, solids: Solids, poses: Array, table: Array) -> Array:
    """Return at which poses of its object a facet has something under it on every side of its foot."""
    sides = circle(_SIDES) @ least_rotation(np.array([0.0, 0.0, 1.0]), facet.normal).T
    beyond = ((facet.contacts - facet.foot) @ sides.T >= facet.footing) @ (1 << np.arange(_SIDES))
    probes = facet.contacts + _PROBE * facet.normal
    rows = np.ascontiguousarray(poses[:, :3]).reshape(-1, 12)
    return _borne_sides(*solids, rows, probes, beyond, np.array(table, dtype=float)) == (1 << _SIDES) - 1


@kernel
def _borne_sides(data: Array, grids: Array, poses: Array, probes: Array, sides: Array, table: Array) -> Array:
    """Return, per pose, the union of the bits in `sides` of the probes that touch a solid."""
    found, reach = np.zeros(len(poses), np.int64), np.zeros((1, 4))
    for axis in range(3):
        reach[0, axis] = probes[:, axis].mean()
    for probe in range(len(probes)):
        x, y, z = (
            probes[probe, 0] - reach[0, 0],
            probes[probe, 1] - reach[0, 1],
            probes[probe, 2] - reach[0, 2],
        )
        reach[0, 3] = max(reach[0, 3], np.sqrt(x * x + y * y + z * z))
    for index in range(len(poses)):
        pose = read_transform(poses, index, 0, 1)
        for s in range(len(data)):
            at = compose(read_transform(data, s, 0, 1), pose)
            if not cluster_near_solid(reach, 0, at, data, s, _GIVE):
                continue
            for probe in range(len(probes)):
                if sides[probe] & ~found[index]:
                    x, y, _ = centre(pose, probes, probe)
                    over = table[0, 0] < x < table[1, 0] and table[0, 1] < y < table[1, 1]
                    x, y, z = centre(at, probes, probe)
                    if over and solid_distance(data, grids, s, x, y, z) < _GIVE:
                        found[index] |= sides[probe]
    return found


def _is_clear(body: SphereTree, solids: Solids, poses: Array, room: float) -> Array:
    rows = np.ascontiguousarray(poses[:, :3]).reshape(-1, 12)
    return pose_clearances(_packed_open(body), solids, rows, room, room) >= room


@lru_cache(64)
def _packed_open(body: SphereTree) -> SphereTrees:
    return pack([body], [0])
