"""The grasps of an object where it lies: of one type, clear of everything else, and within an arm's reach.

The four types are those of Yow et al. A grasp is "top" when it comes in more steeply than 45°, and otherwise "side".
A top grasp is "horizontal" when its fingers close left to right (along y), and "vertical" when they close front to
back. A side grasp is "horizontal" when its fingers close level, and "vertical" when one is above the other.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from perception.grasping.antipodal import Candidates, candidates
from perception.grasping.clearance import (
    WAY_IN,
    backed_off,
    closed_clearance,
    gripper_gap,
    gripper_is_clear,
    tip_heights,
)
from perception.grasping.goal import HALF_TURN, MAX_UPWARD, STANDOFF
from perception.grasping.workspace import Search, Workspace, finish
from robot.compiled import kernel
from robot.errors import InputError, unknown
from robot.geometry.pose import Array, Pose
from robot.model.rig import Rig
from robot.scene.world import GRASP_CHOICES, GRASP_TYPES, World, WorldObject

LISTED = 6
"""How many distinct grasps an engine keeps per goal. Each may come twice, half a turn apart."""


_TYPE_MARGIN = np.radians(6)  # a grasp this near another type is not offered
_SAME, _DISTINCT = (0.008, np.radians(10)), (0.015, np.radians(20))  # metres and radians
_SCORE_SPREAD = 0.35  # a grasp this much worse than the best feasible one is not offered
_CHUNK, _MAX_ROUNDS = 8, 30  # poses tried for reach in one slice, and the most slices
_BLOCK = 150  # poses whose room takes about a millisecond to check


def classify(rotations: Array) -> tuple[Array, Array]:
    """Find the grasp type of many tool orientations.

    Args:
        rotations: The tool's rotations in the world, shape (n, 3, 3).

    Returns:
        Each one's index in `GRASP_TYPES`, and its angle in radians to the nearest other type, both of shape (n,).
    """
    steepness = np.arcsin(np.clip(-rotations[:, 2, 2], -1, 1)) - np.pi / 4
    closing = np.abs(rotations[:, :, 1])
    top = steepness > 0
    roll = np.where(
        top, np.arctan2(closing[:, 0], closing[:, 1]), np.arctan2(closing[:, 2], np.abs(rotations[:, 2, 0]))
    )
    return np.where(top, 0, 2) + (roll > np.pi / 4), np.minimum(np.abs(steepness), np.abs(roll - np.pi / 4))


def grasp_type(world_from_tool: Pose) -> str:
    """Return the type of a grasp at `world_from_tool`, such as "top-horizontal"."""
    return GRASP_TYPES[int(classify(world_from_tool.rotation[None])[0][0])]


def compatible(first: str | None, second: str | None) -> bool:
    """Return whether one grasp could be of both the types `first` and `second`.

    "top" and "side" each cover two types, and None covers all four.
    """
    return first is None or second is None or first.startswith(second) or second.startswith(first)


@dataclass(frozen=True, eq=False)
class Grasp:
    """One way to pick an object up.

    Attributes:
        world_from_tool: Where the tool is when the fingers close.
        type: One of the four grasp types, such as "top-horizontal".
        width: The metres between the pads once they touch.
        score: At most 1. It falls with the lever that gravity has on the grip, and with an awkward approach.
    """

    world_from_tool: Pose
    type: str
    width: float

    score: float


def find_grasps(
    rig: Rig, world: World, name: str, kind: str | None = None, arm: str = "right"
) -> list[Grasp]:
    """Return the grasps of an object that are clear of everything and within reach, best first.

    Args:
        rig: The arms and their grippers.
        world: The objects and places.
        name: The name of the object to grasp.
        kind: A grasp type, or "top" or "side". By default, all four types are searched.
        arm: The name of the arm that moves.

    Raises:
        InputError: The object, the type or the arm is unknown.
    """
    for what, value, choices in (
        ("object", name, [item.name for item in world.objects]),
        ("grasp type", kind or "top", GRASP_CHOICES),
        ("arm", arm, rig.arm_names),
    ):
        if value not in choices:
            raise InputError(unknown(what, value, choices))
    workspace = Workspace(rig, world)
    kinds = [kind] if kind else GRASP_TYPES
    grasps = [grasp for each in kinds for grasp in finish(search_grasps(workspace, arm, world[name], each))]
    return sorted(grasps, key=lambda grasp: -grasp.score)


def search_grasps(
    workspace: Workspace,
    arm: str,
    item: WorldObject,
    kind: str,
    limit: int = LISTED,
    known: Candidates | None = None,
    standoff: float = STANDOFF,
) -> Search[list[Grasp]]:
    """Search in slices for distinct grasps of one type, and return them best first.

    Args:
        workspace: The rig and the world to search in.
        arm: The name of the arm that moves.
        item: The object to grasp, where it lies.
        kind: A grasp type, or "top" or "side".
        limit: The most distinct grasps to keep. Each may come twice, half a turn apart.
        known: The grasps of the object's shape. Without them they come from `candidates`, which for a new shape
            takes one long slice.
        standoff: The metres back along its axis from which the arm must be able to reach a grasp.
    """
    mounted = workspace.rig.arm(arm)
    gripper, margin = mounted.gripper, workspace.rig.limits.margin
    room = gripper_gap(margin)
    known = known or candidates(item.shape, gripper)
    poses = item.pose.matrix @ known.object_from_tool
    types, type_margin = classify(poses[:, :3, :3])
    wanted = np.array([compatible(name, kind) for name in GRASP_TYPES])[types]
    wanted &= (type_margin > _TYPE_MARGIN) & (poses[:, 2, 2] < MAX_UPWARD)
    rows = np.flatnonzero(wanted)
    yield
    rows = rows[tip_heights(gripper, poses[rows]) > room]
    scores = np.zeros(len(poses))
    scores[rows] = known.quality[rows] - _awkwardness(poses[rows], types[rows], item, mounted.world_from_base)
    rows = rows[np.argsort(-scores[rows], kind="stable")]
    yield
    others = workspace.surroundings(item.pose.position, item, WAY_IN[-1])

    def have_room(indices: Array) -> Array:
        at, widths = poses[rows[indices]], known.width[rows[indices]]
        clear = gripper_is_clear(gripper, others, at, room, margin, (0.0, *WAY_IN))
        clear[clear] = closed_clearance(gripper, others, at[clear], widths[clear], room) >= room
        return clear

    start = mounted.postures["down" if kind.startswith("top") else "level"]
    reachable = yield from _reachable(
        workspace, arm, start, poses[rows], scores[rows], limit, have_room, standoff
    )
    return [
        Grasp(
            pose, GRASP_TYPES[types[rows[index]]], float(known.width[rows[index]]), float(scores[rows[index]])
        )
        for index, pose in reachable
    ]


def _reachable(
    workspace: Workspace,
    arm: str,
    start: Array,
    poses: Array,
    scores: Array,
    limit: int,
    have_room: Callable[[Array], Array],
    standoff: float,
) -> Search[list[tuple[int, Pose]]]:
    """Go through poses from the best down, and keep up to `limit` distinct ones that the arm can take.

    Room is checked only as far down as the search gets.
    """
    untried, distinct = np.ones(len(poses), dtype=bool), np.ones(len(poses), dtype=bool)
    kept: list[tuple[int, Pose]] = []
    checked = 0
    for _ in range(_MAX_ROUNDS):
        part: list[int] = []
        while limit > 0 and len(part) < _CHUNK and len(left := np.flatnonzero(untried & distinct)):
            if left[0] >= checked:
                block = left[:_BLOCK]
                untried[block], checked = have_room(block), block[-1] + 1
                yield
                continue
            part.append(int(left[0]))
            # A pose that fails stands only for its very close neighbours: 15° more tilt may well be reachable.
            untried &= ~_alike(poses, part[-1], *_SAME)
        if not part:
            break
        yield
        both = np.stack([poses[part], poses[part] @ HALF_TURN], axis=1).reshape(-1, 4, 4)
        reached = workspace.follow(arm, start, backed_off(both, standoff), both)[1].reshape(-1, 2)
        for index, pair, flags in zip(part, both.reshape(-1, 2, 4, 4), reached, strict=True):
            if limit > 0 and flags.any() and distinct[index]:
                kept += [(index, Pose.from_matrix(pose)) for pose in pair[flags]]
                distinct &= ~_alike(poses, index, *_DISTINCT) & (scores >= scores[index] - _SCORE_SPREAD)
                limit -= 1
    return kept


def _awkwardness(poses: Array, types: Array, item: WorldObject, world_from_base: Pose) -> Array:
    arm = item.pose.apply(item.shape.centre_of_mass)[:2] - poses[:, :2, 3]
    # Gravity's twist about the closing axis is held by friction alone, so it counts in full; the rest by half.
    twisting = np.abs(arm[:, 1] * poses[:, 0, 1] - arm[:, 0] * poses[:, 1, 1])
    lever = (twisting + np.linalg.norm(arm, axis=1)) / 2
    outward = item.pose.position[:2] - world_from_base.position[:2]
    bearing = np.arctan2(poses[:, 1, 2], poses[:, 0, 2]) - np.arctan2(outward[1], outward[0])
    sideways = 0.25 * (1 - np.cos(bearing)) + 0.1 * np.abs(poses[:, 2, 2] + 0.25)
    tilt = 0.5 * np.arccos(np.clip(-poses[:, 2, 2], -1, 1))
    return lever * (2.0 + 12.0 * min(item.mass, 1.5)) + np.where(types < 2, tilt, sideways)


@kernel
def _alike(poses: Array, index: int, distance: float, angle: float) -> Array:
    """Return which poses are within a distance and an angle of one of them. A half turn is no difference."""
    alike, least = np.empty(len(poses), np.bool_), np.cos(angle)
    for row in range(len(poses)):
        closing = approach = apart = 0.0
        for axis in range(3):
            closing += poses[row, axis, 1] * poses[index, axis, 1]
            approach += poses[row, axis, 2] * poses[index, axis, 2]
            apart += (poses[row, axis, 3] - poses[index, axis, 3]) ** 2
        alike[row] = apart < distance**2 and min(abs(closing), approach) > least
    return alike
