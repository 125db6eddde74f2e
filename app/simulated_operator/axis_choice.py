"""Which way to go next, for someone who cannot steer all three axes at once."""

from collections.abc import Collection

import numpy as np

from app.access.motion import AXIS_OF
from app.inputs.steering import BEHIND_THE_ROBOT
from app.simulated_operator.hands import Aim
from app.simulated_operator.skill import Skill
from robot.geometry.pose import Array

_WORTH_IT = 0.5  # of the tolerance
_BEYOND_DOUBT = 1.5  # standard deviations of its own misjudgement
_KEY_OF = {place: key for key, place in AXIS_OF.items()}


def seen_errors(aim: Aim) -> Array:
    """Return the displacement along, and then about, the view's right, away and up."""
    return np.asarray(aim.error.reshape(2, 3) @ BEHIND_THE_ROBOT).ravel()


def useful_keys(aim: Aim, skill: Skill, at_hand: Collection[str], avoided: Collection[str]) -> list[str]:
    """Return the keys worth working, the best first.

    Each move is dear, so it passes over errors that it might only be imagining while any is beyond doubt.
    It rises before it travels and comes down last, as over a table one has to, unless the keys `at_hand`
    do both at once. Otherwise it prefers those, and then the largest error.
    """
    errors = seen_errors(aim)
    sizes = np.abs(errors) / np.repeat([aim.distance_tolerance, aim.angle_tolerance], 3)
    doubt = _BEYOND_DOUBT * aim.distance * np.repeat([skill.depth_error, skill.angle_error], 3)
    axes = [axis for axis in range(6) if aim.excess[axis // 3] >= 1 and sizes[axis] >= _WORTH_IT]
    keys = {_KEY_OF[axis, float(np.sign(errors[axis]))]: axis for axis in axes}
    keys = {key: axis for key, axis in keys.items() if key not in avoided} or keys
    keys = {key: axis for key, axis in keys.items() if abs(errors[axis]) > doubt[axis]} or keys
    if not {"up", "left"} <= set(at_hand):
        if "up" in keys and sizes[keys["up"]] > 1:
            return ["up"]
        if len(keys) > 1:
            keys.pop("down", None)
    return sorted(keys, key=lambda key: (key not in at_hand, -sizes[keys[key]]))
