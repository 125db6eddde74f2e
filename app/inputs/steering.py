"""From deflections in the frame of the view to a twist in the world."""

import numpy as np

from app.inputs.options import InputOptions
from robot.geometry.pose import Array, Pose, capped, norm

BEHIND_THE_ROBOT = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
"""The steering axes until a view is set: away is the world's x."""


def steering_axes(world_from_view: Pose, wrist: bool) -> Array:
    """Return the world directions of right, away and up, as the columns of a rotation.

    The view has OpenGL's axes: x right, y up, looking along -z.
    """
    right, up, backward = world_from_view.rotation.T
    if wrist:
        return np.column_stack([right, -backward, up])
    # Start from right, since the line of sight has no heading when the camera looks straight down.
    flat = right[:2] if norm(right[:2]) > 1e-6 else np.array([-backward[1], backward[0]])
    x, y = flat / norm(flat)
    return np.array([[x, -y, 0.0], [y, x, 0.0], [0.0, 0.0, 1.0]])


def world_twist(deflections: Array, world_from_steering: Array, options: InputOptions, slow: bool) -> Array:
    """Return the twist for six raw deflections. A diagonal is no faster than a single axis."""
    # Speed rises from zero at the edge of the dead zone, rather than in a step.
    beyond = np.maximum(np.abs(deflections) - options.dead_zone, 0.0) / (1.0 - options.dead_zone)
    shaped = np.sign(deflections) * beyond
    linear = world_from_steering @ capped(shaped[:3], 1.0) * options.speed
    angular = world_from_steering @ capped(shaped[3:], 1.0) * options.turn_speed
    return np.concatenate([linear, angular]) * (options.slow_factor if slow else 1.0)
