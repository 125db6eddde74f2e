"""When assistance works against the operator, as defined in section III-E of Yow et al."""

import numpy as np

from robot.geometry.pose import Array

_NOTICEABLE = 0.01


def opposes(operator: Array, assistance: Array) -> bool:
    """Return whether two twists are both noticeable and of opposite sign along any one axis."""
    return bool(
        ((operator * assistance < 0) & (np.minimum(np.abs(operator), np.abs(assistance)) > _NOTICEABLE)).any()
    )
