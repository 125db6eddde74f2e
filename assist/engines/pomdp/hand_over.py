"""Letting go when the operator wants a grasp that is not on the list."""

from robot.geometry.pose import Array, norm
from robot.messages.operator_input import FULL_TWIST

_NEAR, _AWAY = 0.12, 0.25
_CORRECTING = 0.8  # seconds of steering that does not go along with the assistance
_AGREES = 0.5  # cosine
_NOTICEABLE = 0.03  # deflection


class HandOver:
    """`active` while the operator has the arm to themselves."""

    def __init__(self) -> None:
        self.active = False
        self._corrected, self._away = 0.0, _AWAY

    def begin(self, distance: float) -> None:
        """Let go now, `distance` from the object."""
        self.active, self._away = True, max(_AWAY, distance + 0.1)

    def end(self) -> None:
        """Assist again."""
        self.active, self._corrected, self._away = False, 0.0, _AWAY

    def update(self, distance: float, twist: Array, pull: Array, dt: float) -> None:
        """Take in one tick, `distance` from the likeliest grasp and with `pull` towards it."""
        if distance > self._away:
            self.end()
            return
        steering = twist / FULL_TWIST
        half = slice(0, 3) if norm(steering[:3]) > norm(steering[3:]) else slice(3, 6)
        size = norm(steering[half])
        if distance < _NEAR and size > _NOTICEABLE:
            along = steering[half] @ pull[half] > _AGREES * size * norm(pull[half])
            self._corrected = max(0.0, self._corrected + (-dt if along else dt))
            self.active |= self._corrected >= _CORRECTING
