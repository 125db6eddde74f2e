"""Which object the operator is after, from how the hand moves and where the eyes rest."""

from collections.abc import Container

import numpy as np

from assist.intent.belief import Belief
from assist.intent.goals import Goal
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import GoalBelief
from robot.scene.world import World, WorldObject

_FORGETTING, _SHARPNESS = 1.0, 3.0
_DOUBT = 0.05  # no object is less likely than this, so that being right at one outweighs the past
_NEAR, _MOVED = 0.01, 0.002
_SURE = 0.35
_SHOWN = 8


class Intent:
    """One arm's belief over the loose objects."""

    def __init__(self, arm: str, gaze: float) -> None:
        self._arm, self._gaze = arm, gaze
        self._belief = Belief(_FORGETTING, _SHARPNESS)
        self._items: list[WorldObject] = []
        self._probabilities = np.empty(0)

    def update(
        self,
        world: World,
        taken: Container[str | None],
        hand: Pose,
        twist: Array,
        gaze: tuple[Array, Array] | None,
        dt: float,
    ) -> WorldObject | None:
        """Weigh `dt` seconds of motion and gaze, and return the object that stands out."""
        items = [item for item in world.objects if not item.fixed and item.name not in taken]
        if not items:
            self._items, self._probabilities = [], np.empty(0)
            return None
        if len(items) != len(self._items) or any(
            a is not b and (a.name != b.name or norm(a.pose.position - b.pose.position) > _MOVED)
            for a, b in zip(items, self._items, strict=True)
        ):
            self._items, self._bounds = items, np.array([item.bounds for item in items])
            self._belief.set_goals(
                tuple(Goal(i.name, i.pose.matrix[None], i.pose.position, i.name) for i in items)
            )
        # Any orientation will do, so only the way that the hand travels counts.
        self._belief.poses[:, :3, :3] = hand.rotation
        self._belief.observe(hand, twist * [1, 1, 1, 0, 0, 0], dt)
        if gaze is not None and self._gaze:
            self._belief.observe_gaze(*gaze, self._gaze, dt)
        nearest = np.clip(hand.position, self._bounds[:, 0], self._bounds[:, 1])
        weights = (self._belief.probabilities + _DOUBT) / (
            np.linalg.norm(nearest - hand.position, axis=1) + _NEAR
        ) ** 2
        self._probabilities = weights / weights.sum()
        best = int(weights.argmax())
        return items[best] if self._probabilities[best] >= _SURE else None

    def cues(self) -> tuple[GoalBelief, ...]:
        """Return the likeliest objects."""
        order = np.argsort(-self._probabilities, kind="stable")[:_SHOWN].tolist()
        return tuple(
            GoalBelief(self._arm, item.name, float(self._probabilities[index]), item.pose.position, item.name)
            for index, item in ((index, self._items[index]) for index in order)
        )
