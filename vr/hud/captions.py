"""Where words stand in the headset: a refusal just above what the ray is on, a note below its gripper."""

import math

import numpy as np

from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Ray
from vr.following import Note
from vr.render.view import look_at

_WIDTH, _RISE, _DROP = 0.54, 0.09, 0.15
"""As shares of the distance, so that the text is the same size wherever it is."""

_NEAREST = 0.3
_UP = np.array([0.0, 1.0, 0.0])


def caption_place(ray: Ray, world_from_stage: Pose, stage_from_head: Pose) -> tuple[Pose, float] | None:
    """Return the caption's pose on the stage and its width; None if the ray has none that could be read."""
    return None if ray.refusal is None else _place(ray.end, _RISE, world_from_stage, stage_from_head)


def note_place(note: Note, world_from_stage: Pose, stage_from_head: Pose) -> tuple[Pose, float] | None:
    """Return the same for a note. Nothing can hide it, so it shows only while the arm is ready or held back."""
    if not (note.ready or note.binding):
        return None
    return _place(note.position, -_DROP, world_from_stage, stage_from_head)


def _place(
    point: Array, rise: float, world_from_stage: Pose, stage_from_head: Pose
) -> tuple[Pose, float] | None:
    sight = world_from_stage.inverse().apply(point) - stage_from_head.position
    if not 0.01 < (reach := norm(sight)) < math.inf:
        return None
    distance = max(reach, _NEAREST)
    # Straight down, the room's up says nothing about which way the text should run.
    up = _UP if abs(sight[1]) < 0.95 * reach else stage_from_head.rotation[:, 1]
    if norm(np.cross(up, sight)) < 1e-6:
        return None
    facing = look_at(stage_from_head.position, stage_from_head.position + sight, up)
    return facing @ Pose.at([0.0, rise * distance, -distance]), _WIDTH * distance
