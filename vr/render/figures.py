"""The geometry of a scene: the arms, objects and translucent grippers of a snapshot, and the table and floor."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.messages.cues import GoalBelief
from robot.messages.snapshot import Snapshot
from robot.model.arms import GripperModel
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from vr.render import palette
from vr.render.bodies import TEXELS, Bodies, silhouette

_FADE_DISTANCE = (0.008, 0.04)
_FADE_ANGLE = (0.06, 0.3)
"""A translucent gripper is invisible this close to the real one (metres, radians), and fully there from the second."""


_TARGET_OPACITY = 0.42
_OFFERED_OPACITY, _CARRIED_OPACITY = 0.7, 0.85
_ASKED_GLOW = (*palette.QUESTION, 0.8)
_FAINTEST = 0.02
_CLOSURE_STEPS = 50

_THICKNESS = 0.035
_HEIGHT = 0.75
_LEG = 0.05
_FLOOR_RADIUS = 3.0
_FLOOR_SEGMENTS = 32


def goals_of(snapshot: Snapshot, arm: str | None) -> list[GoalBelief]:
    """Return the goals in `snapshot`, with their probabilities, of one `arm`, or of all arms for None."""
    return [goal for goal in snapshot.cues.belief if arm in (goal.arm, None)]


def object_beliefs(belief: Iterable[GoalBelief]) -> dict[str, tuple[str, float]]:
    """Return, per object, the arm most likely to be going for it and how likely, over all its grasps."""
    totals: dict[tuple[str, str], float] = {}
    for goal in belief:
        if goal.object_name is not None:
            key = goal.object_name, goal.arm
            totals[key] = totals.get(key, 0.0) + goal.probability
    return {name: (arm, total) for (name, arm), total in sorted(totals.items(), key=lambda item: item[1])}


class Figures:
    """Poses one rig's meshes for a snapshot."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self._kinematics = Kinematics(rig)
        self._link_meshes = [link.visual for link in rig.links]

    def arms(self, snapshot: Snapshot) -> Bodies:
        """Return the arms and their grippers."""
        bodies = Bodies()
        bodies.add(
            self._link_meshes, self._kinematics.link_matrices(self.rig.coordinates(snapshot.arms)), 1.0
        )
        return bodies

    def objects(self, snapshot: Snapshot, active_arm: str | None) -> Bodies:
        """Return the objects, each glowing as much as it is believed to be the goal.

        Args:
            snapshot: Gives their poses, the belief, and the object that a question is about.
            active_arm: Whose belief to show; None for all arms'.
        """
        bodies, objects = Bodies(), snapshot.world.objects
        if not objects:
            return bodies
        beliefs, numbers = object_beliefs(goals_of(snapshot, active_arm)), list[float]()
        asked = snapshot.cues.question.object_name if snapshot.cues.question else None
        for item in objects:
            (a, b, c), (x, y, z) = item.pose.rotation.tolist(), item.pose.position.tolist()
            arm, probability = beliefs.get(item.name, ("right", 0.0))
            color = item.color if item.shape.mesh.colors is None else (1.0, 1.0, 1.0)
            glow = (*palette.arm_color(arm), 0.45 * min(probability, 1) ** 2)
            numbers += (*a, x, *b, y, *c, z, *color, 1.0, *(_ASKED_GLOW if item.name == asked else glow))
        bodies.add_rows(
            [item.shape.mesh for item in objects], np.array(numbers, np.float32).reshape(-1, TEXELS, 4)
        )
        return bodies

    def ghosts(self, snapshot: Snapshot) -> Bodies:
        """Return the translucent grippers: at the operator's targets, and where the engine suggests going."""
        bodies = Bodies()
        # Where constraints stand between the two, the operator's target is shown and not the setpoint.
        wished = {each.arm: each.world_from_target for each in snapshot.cues.following}
        for arm, target in {**snapshot.targets, **wished}.items():
            state = snapshot.arms[arm]
            opacity = _TARGET_OPACITY * _apart(target, state.world_from_tool)
            self._add_gripper(bodies, arm, target, state.closure, (*palette.arm_color(arm), opacity))
        for ghost in snapshot.cues.ghosts:
            if snapshot.cues.question and ghost.world_from_tool is snapshot.cues.question.world_from_tool:
                continue  # drawn below, in the question's colour
            apart = _apart(ghost.world_from_tool, snapshot.arms[ghost.arm].world_from_tool)
            color = palette.FREE_GHOST if ghost.offered and ghost.snap is None else palette.GHOST
            # An offer has to stand out against clutter.
            opacity = _OFFERED_OPACITY if ghost.offered else 0.3 + 0.3 * ghost.strength
            paint = (*color, opacity * apart)
            self._add_gripper(bodies, ghost.arm, ghost.world_from_tool, ghost.closure, paint)
            if ghost.carried and (item := snapshot.world.find(ghost.carried[0])):
                # Denser than the fingers around it: where the object goes is what matters.
                shape = (*palette.GHOST, _CARRIED_OPACITY * apart) if ghost.offered else paint
                bodies.add([item.shape.mesh], ghost.carried[1].matrix, shape)
        if (question := snapshot.cues.question) is not None and question.world_from_tool is not None:
            self._add_gripper(bodies, question.arm, question.world_from_tool, 0.0, (*palette.QUESTION, 0.55))
        return bodies

    def _add_gripper(
        self, bodies: Bodies, arm: str, world_from_tool: Pose, closure: float, paint: tuple[float, ...]
    ) -> None:
        if paint[3] > _FAINTEST:
            gripper = self.rig.arm(arm).gripper
            matrices = world_from_tool.matrix @ _tool_from_links(gripper, round(closure * _CLOSURE_STEPS))
            bodies.add([link.visual for link in gripper.links], matrices, paint)


def shadow_casters(*solids: Bodies) -> Bodies:
    """Return the coarser bodies that cast the shadows of these."""
    casters = Bodies()
    for bodies in solids:
        casters.extend(bodies, silhouette)
    return casters


@lru_cache(maxsize=256)
def _tool_from_links(gripper: GripperModel, closure_step: int) -> Array:
    return np.array([pose.matrix for pose in gripper.link_poses(closure_step / _CLOSURE_STEPS)])


def _apart(one: Pose, other: Pose) -> float:
    """Return 0 for poses that coincide, rising to 1, so that two grippers in one place do not shimmer."""
    if not one.is_finite():
        return 0.0
    if math.dist(one.position.tolist(), other.position.tolist()) >= _FADE_DISTANCE[1]:
        return 1.0
    gaps = zip(one.distance_to(other), (_FADE_DISTANCE, _FADE_ANGLE), strict=True)
    return min(1.0, max(0.0, *((gap - low) / (high - low) for gap, (low, high) in gaps)))


def table_top(table: Array) -> Array:
    """Return the corners (4, 3) of the table top at z = 0, in the order of a triangle strip.

    Args:
        table: Shape (2, 2). Its lowest x and y, then its highest, in metres in the world frame.
    """
    return np.array([[x, y, 0.0] for y in table[:, 1] for x in table[:, 0]], np.float32)


def furniture(table: Array) -> tuple[Array, Array]:
    """Return the triangles of the table's edge, its legs and the floor.

    Args:
        table: As for `table_top`.

    Returns:
        World positions (n, 3) and RGB colours (n, 3), three rows for each triangle.
    """
    centre, size = table.mean(axis=0), table[1] - table[0]
    parts = [_sides((size[0], size[1], _THICKNESS), [*centre, -_THICKNESS / 2], 0.62)]
    for signs in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        foot = centre + np.maximum(size / 2 - 1.5 * _LEG, 0.0) * signs
        parts.append(_sides((_LEG, _LEG, _HEIGHT - _THICKNESS), [*foot, -(_HEIGHT + _THICKNESS) / 2], 0.3))
    parts.append(_floor(centre, _FLOOR_RADIUS + float(size.max()) / 2))
    corners, colors = (np.concatenate(arrays).astype(np.float32) for arrays in zip(*parts, strict=True))
    return corners, colors


def _sides(size: tuple[float, float, float], centre: list[float], brightness: float) -> tuple[Array, Array]:
    mesh = Box(size).mesh.transformed(Pose.at(centre))
    faces = mesh.vertices[mesh.faces]
    upright = faces[np.ptp(faces[:, :, 2], axis=1) > 1e-6]
    shade = np.where(np.ptp(upright[:, :, 0], axis=1) > 1e-6, 0.8, 1.0) * brightness
    return upright.reshape(-1, 3), np.outer(np.repeat(shade, 3), palette.TABLE)


def _floor(centre: Array, radius: float) -> tuple[Array, Array]:
    """Return a pool of light that fades into the backdrop, so that the room needs no walls."""
    angles = np.linspace(0, 2 * np.pi, _FLOOR_SEGMENTS + 1)
    rim = radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    fan = np.stack([np.zeros_like(rim[1:]), rim[:-1], rim[1:]], axis=1) + np.append(centre, -_HEIGHT)
    colors = np.tile([palette.FLOOR, palette.BACKDROP, palette.BACKDROP], (_FLOOR_SEGMENTS, 1))
    return fan.reshape(-1, 3), colors
