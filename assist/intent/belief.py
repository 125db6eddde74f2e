"""How likely each of one arm's goals is, and the interface of the evidence that decides it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from perception.grasping.goal import Goal, angles_to
from perception.grasping.placement import HeldObject
from robot.geometry.pose import Array, Pose
from robot.scene.world import World

MAX_PROBABILITY = 0.99
"""The cap on the likeliest goal, which lets the operator change their mind."""


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """What one arm's operator did in one tick.

    Attributes:
        dt: The length of the tick, in seconds.
        world_from_tool: Where the tool is.
        twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
        gaze: The origin and direction of their gaze in the world, if it is tracked.
        pointer: The origin and direction of their pointing ray in the world, if they have one.
        load: What the arm holds, if anything.
        world: The objects and places.
    """

    dt: float
    world_from_tool: Pose
    twist: Array
    gaze: tuple[Array, Array] | None = None
    pointer: tuple[Array, Array] | None = None
    load: HeldObject | None = None
    world: World = field(default_factory=World)


class Likelihood(NamedTuple):
    """How well each goal explains what was observed. Only the differences between goals matter.

    Attributes:
        goals: A log-likelihood for each of `Belief.goals`, shape (goals,).
        duration: The seconds of the operator's effort that it stands for, over which older evidence fades.
        poses: A log-likelihood for each of `Belief.poses`, if the evidence tells one goal's poses apart.
    """

    goals: Array
    duration: float = 0.0
    poses: Array | None = None


class Evidence:
    """One source of information about the operator's goal. Override `accumulate`, `assess` or both.

    Neither is called while there are no goals. An instance may keep state, so it serves one belief.
    """

    def accumulate(self, belief: "Belief", observation: Observation) -> Likelihood | None:
        """Return what this tick adds for good, as steering does, or None if it says nothing.

        Args:
            belief: The goals and their poses. Do not change it.
            observation: This tick. Scale by its `dt`, so that the result does not depend on the loop's rate.
        """
        return None

    def assess(self, belief: "Belief", observation: Observation) -> Likelihood | None:
        """Return what counts only while it holds, as being near an object does, or None.

        Args:
            belief: The goals, their poses and `accumulated`. Its `probabilities` depend on this result.
            observation: The latest tick.
        """
        return None

    def reset(self) -> None:
        """Forget the past, because a new step of the task has begun."""


class Belief:
    """A probability for each of one arm's goals, from any number of sources of evidence.

    Attributes:
        goals: The goals believed in. Every array that has a row per goal is in this order.
        poses: The `world_from_tool` poses of all goals, one goal after another, shape (poses, 4, 4).
        axes: The direction of arrival at each of those poses, shape (poses, 3).
        ends: Goal i owns `poses[ends[i]:ends[i + 1]]`. Shape (goals + 1,).
        targets: The pose at which each goal would be carried out, shape (goals, 4, 4). It is the goal's first
            unless the belief's owner sets another.
        accumulated: Each goal's probability from accumulated evidence alone, shape (goals,).
        informed: Whether any evidence has accumulated.
    """

    def __init__(self, evidence: Iterable[Evidence] = (), forgetting: float = 0.0) -> None:
        """Start with no goals.

        Args:
            evidence: The sources to consult, in order.
            forgetting: The rate at which accumulated evidence fades, per second of `Likelihood.duration`.
        """
        self._evidence, self._forgetting = tuple(evidence), forgetting
        self.reset()

    def reset(self) -> None:
        """Drop the goals and all that is known about them."""
        self.goals: tuple[Goal, ...] = ()
        self.poses, self.axes, self.ends = np.empty((0, 4, 4)), np.empty((0, 3)), np.zeros(1, dtype=np.int64)
        self.targets, self.accumulated, self.informed = self.poses, np.empty(0), False
        self._pose_evidence = np.empty(0)
        self._observation: Observation | None = None
        self._probabilities: Array | None = None
        for source in self._evidence:
            source.reset()

    def set_goals(self, goals: tuple[Goal, ...]) -> None:
        """Replace the goals. One whose `key` was there before keeps its odds, and a new one gets an even share."""
        if goals == self.goals:
            return
        known = {goal.key: share for goal, share in zip(self.goals, self.accumulated, strict=True)}
        self.goals = goals
        self.ends = np.cumsum([0, *(len(goal.poses) for goal in goals)])
        self.poses = np.concatenate([np.empty((0, 4, 4)), *(goal.poses for goal in goals)])
        self.axes = np.concatenate([np.empty((0, 3)), *(goal.axes for goal in goals)])
        self.targets = self.poses[self.ends[:-1]]
        if len(self._pose_evidence) != len(self.poses):
            self._pose_evidence = np.zeros(len(self.poses))
        self._normalise(np.array([known.get(goal.key, 1 / len(goals)) for goal in goals]))

    def update(self, observation: Observation) -> None:
        """Put one tick to every source of evidence."""
        self._observation, self._probabilities = observation, None
        for source in self._evidence if self.goals else ():
            if (likelihood := source.accumulate(self, observation)) is not None:
                self.add(self._checked(source, likelihood))

    def add(self, likelihood: Likelihood) -> None:
        """Accumulate one piece of evidence, such as the answer to a question."""
        self.informed, kept = True, np.exp(-self._forgetting * likelihood.duration)
        logs = np.log(self.accumulated) * kept + likelihood.goals
        self._normalise(np.exp(logs - logs.max()))
        if likelihood.poses is not None:
            self._pose_evidence = self._pose_evidence * kept + likelihood.poses

    @property
    def probabilities(self) -> Array:
        """Each goal's probability from all the evidence, shape (goals,)."""
        if self._probabilities is None:
            weights = self.accumulated
            for likelihood in self._assessed():
                weights = weights * np.exp(likelihood.goals - likelihood.goals.max())
                weights /= weights.sum()
            self._probabilities = weights
        return self._probabilities

    def pose_log_likelihoods(self) -> Array:
        """Return each pose's own log-likelihood, which tells one goal's poses apart, shape (poses,)."""
        return sum((each.poses for each in self._assessed() if each.poses is not None), self._pose_evidence)

    def turns(self, world_from_tool: Pose) -> Array:
        """Return the angle in radians from `world_from_tool` to each goal's target, shape (goals,)."""
        return angles_to(self.targets, world_from_tool.rotation)

    def _assessed(self) -> list[Likelihood]:
        if self._observation is None or not self.goals:
            return []
        found = ((source, source.assess(self, self._observation)) for source in self._evidence)
        return [self._checked(source, likelihood) for source, likelihood in found if likelihood is not None]

    def _checked(self, source: Evidence, likelihood: Likelihood) -> Likelihood:
        """Name the source of a bad result, which would otherwise fail later in someone else's code."""
        values = likelihood.goals if isinstance(likelihood, Likelihood) else None
        if not (
            isinstance(values, np.ndarray)
            and values.shape == (len(self.goals),)
            and math.isfinite(values.max())
        ):
            raise ValueError(
                f"{type(source).__name__} must return None or a Likelihood whose goals is an array of "
                f"{len(self.goals)} numbers, the greatest of them finite"
            )
        return likelihood

    def _normalise(self, weights: Array) -> None:
        weights = np.maximum(weights, 1e-9)  # no goal is ever lost for good
        if len(weights) > 1:
            leader = weights.argmax()
            rest = weights.sum() - weights[leader]
            weights[leader] = min(weights[leader], rest * MAX_PROBABILITY / (1 - MAX_PROBABILITY))
        self.accumulated, self._probabilities = weights / weights.sum() if len(weights) else weights, None
