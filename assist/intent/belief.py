"""How likely each of one arm's goals is, given how the operator has steered."""

import numpy as np

from assist.intent.goals import Goal
from assist.intent.values import STEP, regrets
from robot.geometry.pose import Array, Pose, norm
from robot.messages.operator_input import deflections

MAX_PROBABILITY = 0.99
_GAZE_SPREAD = np.radians(4.0)  # an eye tracker's error and an object's size at arm's length, together
_DWELL_TIME = 0.3
_REFERENCE_RATE = 40.0  # the constants were chosen for evidence that arrives this many times a second


class Belief:
    """`probabilities[i]` belongs to `goals[i]`, whose poses are `poses[ends[i]:ends[i + 1]]`."""

    def __init__(self, forgetting: float = 0.0, sharpness: float = 1.0) -> None:
        """`forgetting` is the rate at which past evidence fades, per second at full deflection, and
        `sharpness` multiplies all evidence from steering."""
        self._forgetting, self._sharpness = forgetting, sharpness
        self.goals: tuple[Goal, ...] = ()
        self.probabilities = np.empty(0)
        self._dwell = np.empty(0)
        self.pose_evidence = np.empty(0)
        """The log-likelihood of each pose by itself, which tells one goal's poses apart."""
        self.informed = False
        """Whether there has been any evidence."""
        self.poses, self.ends = np.empty((0, 4, 4)), np.zeros(1, dtype=np.int64)

    def set_goals(self, goals: tuple[Goal, ...]) -> None:
        """Keep what is known of goals that remain, and give each new one an even share."""
        if goals is self.goals:
            return
        known = {
            goal.key: probability for goal, probability in zip(self.goals, self.probabilities, strict=True)
        }
        self._dwell = np.zeros(len(goals)) if len(goals) != len(self.goals) else self._dwell
        self.goals = goals
        self.ends = np.cumsum([0, *(len(goal.poses) for goal in goals)])
        self.poses = np.concatenate([np.empty((0, 4, 4)), *(goal.poses for goal in goals)])
        if len(self.pose_evidence) != len(self.poses):
            self.pose_evidence = np.zeros(len(self.poses))
        self._normalise(np.array([known.get(goal.key, 1 / len(goals)) for goal in goals]))

    def observe(self, world_from_tool: Pose, twist: Array, dt: float) -> None:
        """Weigh `dt` seconds of the operator's twist. No input is no evidence."""
        if self.goals and twist.any():
            tool, after = world_from_tool.matrix, world_from_tool.moved(twist * STEP).matrix
            gain, effort = self._sharpness * _REFERENCE_RATE * dt, max(deflections(twist)) * dt
            self.weigh(-gain * regrets(tool, after, self.poses, self.ends), effort)
            self.pose_evidence *= np.exp(-self._forgetting * effort)
            self.pose_evidence -= gain * regrets(tool, after, self.poses, np.arange(len(self.poses) + 1))

    def observe_gaze(self, origin: Array, direction: Array, strength: float, dt: float) -> None:
        """Weigh `dt` seconds of gaze. Only dwelling counts: a glance across a goal adds next to nothing."""
        if not self.goals or not np.isfinite(origin + direction).all():
            return
        sight = np.array([goal.position for goal in self.goals]) - origin
        cosines = sight @ direction / np.maximum(np.linalg.norm(sight, axis=1) * norm(direction), 1e-9)
        looking = np.exp((cosines - 1) / _GAZE_SPREAD**2)
        self._dwell += (looking - self._dwell) * -np.expm1(-dt / _DWELL_TIME)
        attention = looking * self._dwell
        if attention.max() > 0.1:
            self.weigh(strength * attention * dt, float(attention.max()) * dt)

    def weigh(self, log_likelihoods: Array, dt: float) -> None:
        """Add evidence, gathered over `dt` seconds, to the log-belief."""
        self.informed = True
        logs = np.log(self.probabilities) * np.exp(-self._forgetting * dt) + log_likelihoods
        self._normalise(np.exp(logs - logs.max()))

    def _normalise(self, weights: Array) -> None:
        weights = np.maximum(weights, 1e-9)  # no goal is ever lost for good
        if len(weights) > 1:
            leader = weights.argmax()
            rest = weights.sum() - weights[leader]
            weights[leader] = min(weights[leader], rest * MAX_PROBABILITY / (1 - MAX_PROBABILITY))
        self.probabilities = weights / weights.sum() if len(weights) else weights
