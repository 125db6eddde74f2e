"""Arbitration: how hard assistance pulls, and when it counts as opposing the operator."""

from dataclasses import dataclass

import numpy as np

from assist.intent.prediction import Prediction, PredictionOptions
from robot.errors import require_within
from robot.geometry.pose import Array
from robot.messages.operator_input import deflections

_NOTICEABLE = 0.01  # m/s or rad/s

_DELIBERATE = 0.1  # a deflection that is no accident
_HANDS_OFF_BOOST = 2.0  # with assist held and no steering, assistance is this many times stronger
_AGREES = 0.8  # cosine between steering and the way to a place, above which a placement pulls unasked


def opposes(operator: Array, assistance: Array) -> bool:
    """Return whether the twists of the `operator` and the `assistance` are noticeably opposed along any axis.

    This is the definition in section III-E of Yow et al.
    """
    return bool(
        ((operator * assistance < 0) & (np.minimum(np.abs(operator), np.abs(assistance)) > _NOTICEABLE)).any()
    )


@dataclass(frozen=True)
class ArbitrationOptions(PredictionOptions):
    """The options of an engine that adds a pull to the operator's twist, with those of its prediction.

    Attributes:
        speed: The strongest pull, in m/s. The default is half of a stick's full deflection, which is Yow's α = 0.5.
        turn_speed: The strongest turn, in rad/s, which is likewise half.
        deference: Scale assistance by the operator's own deflection, so that a gentle correction wins and an arm
            left alone stays still. Holding assist then heads for the ghost. False assists at full strength
            throughout, as published.
    """

    speed: float = 0.1
    turn_speed: float = 0.4

    deference: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, speed=(0, 0.5), turn_speed=(0, 2))


class Arbitration:
    """Turns the pulls towards one arm's goals into the twist that is added to the operator's.

    Args:
        options: The strongest assistance, and whether it defers to the operator.
    """

    def __init__(self, options: ArbitrationOptions) -> None:
        self._deference = options.deference
        self.full = np.repeat([options.speed, options.turn_speed], 3)
        self._turned_by_hand = False

    def forget(self) -> None:
        """Start afresh for the next grasp."""
        self._turned_by_hand = False

    def assistance(self, prediction: Prediction, twist: Array, asked: bool) -> Array:
        """Return the twist to add, shape (6,): the pulls mixed by `weights`, times `scale`.

        Args:
            prediction: The arm's goals, already updated for this tick.
            twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
            asked: Whether assist is held.
        """
        return self.weights(prediction, twist, asked) @ prediction.pulls * self.scale(twist, asked)

    def scale(self, twist: Array, asked: bool) -> Array:
        """Return this tick's factor for each of a pull's six values, in m/s and rad/s.

        Args:
            twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
            asked: Whether assist is held.
        """
        push, turn = deflections(twist)
        self._turned_by_hand |= turn > max(push, _DELIBERATE)
        if not self._deference:
            return self.full
        if asked:
            return self.full * (1.0 if twist.any() else _HANDS_OFF_BOOST)
        # The gripper is turned for the operator while they translate, until they have turned it themselves.
        return self.full * np.repeat([push, turn if self._turned_by_hand else max(push, turn)], 3)

    def weights(self, prediction: Prediction, twist: Array, asked: bool) -> Array:
        """Return how much each goal's pull counts, shape (goals,).

        Args:
            prediction: The arm's goals, already updated for this tick.
            twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
            asked: Whether assist is held.
        """
        if asked and self._deference and prediction.leader is not None:
            # Asking means "that ghost": a blend of goals would end up between them.
            return (np.arange(len(prediction.goals)) == prediction.leader).astype(float)
        return prediction.probabilities * self.welcome(prediction, twist, asked)

    def welcome(self, prediction: Prediction, twist: Array, asked: bool) -> Array:
        """Return how welcome each goal's pull is, from 0 to 1, shape (goals,).

        A grasp always is. A load may be put anywhere on the table, so a listed place pulls only while the operator
        heads for it or holds assist.

        Args:
            prediction: The arm's goals, already updated for this tick.
            twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
            asked: Whether assist is held.
        """
        if prediction.load is None or asked:
            return np.ones(len(prediction.goals))
        return np.clip((prediction.headings(twist) - _AGREES) / (1 - _AGREES), 0, 1)
