"""How a person moves over a pile: up at once, then across and down in one sweep, with care only where it is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.simulated_operator.handler import Handler
from app.simulated_operator.hands import Aim
from app.simulated_operator.offers import Offers
from app.simulated_operator.person import Doing
from app.simulated_operator.stacking.grips import finger_reach
from app.simulated_operator.trust import Trust
from robot.geometry.pose import Array, norm

_HEADROOM = 0.03
_CLIMB = 0.15  # a climb needs no aim, so the stick is pushed as if for this distance
_FINGERS, _PALM = 0.075, 0.125  # from the tool's axis
_PALM_HEIGHT = 0.035  # over the fingertips
_FUNNEL_SLOPE, _FUNNEL_DEPTH = 2.0, 0.06
_OVER = 0.025  # this near the last line of approach, it is time to come down
_TURN_LEVER = 0.05
_DWELL = 0.3


@dataclass(frozen=True, eq=False)
class Descent:
    """The end of a move: along which axis, how exactly, and how far to one side it may then still be."""

    axis: Array
    tolerance: tuple[float, float]
    slack: float = 0.0


class Mover(Handler):
    """A person who moves the gripper, and what it holds, over other objects."""

    @property
    def _held(self) -> str | None:
        return self._seen.arms[self._arm].holding

    def _safe_height(self, goal: Array) -> float:
        """Return the height at which the tool passes over everything between here and a point."""
        world, here = self._seen.world, self._tool.position
        bounds = np.array([item.bounds for item in world.objects if item.name != self._held]).reshape(
            -1, 2, 3
        )
        line = np.linspace(here, goal, 8)[:, None, :2]
        gaps = np.linalg.norm(np.clip(line, bounds[:, 0, :2], bounds[:, 1, :2]) - line, axis=2).min(axis=0)
        tops = bounds[:, 1, 2]
        top = max(tops[gaps < _FINGERS].max(initial=0.0), tops[gaps < _PALM].max(initial=0.0) - _PALM_HEIGHT)
        hang = finger_reach(self._rig.arm(self._arm).gripper)
        if self._held is not None:
            hang = max(hang, here[2] - world[self._held].bounds[0, 2])
        return float(top + hang + _HEADROOM)

    def _climb(
        self, goal: Array, still_fine: Callable[[], bool] = lambda: True, headroom: float = _HEADROOM / 2
    ) -> Doing[None]:
        """Go straight up until the way to a point is clear."""
        height = self._safe_height(goal) - _HEADROOM + headroom
        up = Aim(np.array([0, 0, _CLIMB, 0, 0, 0]), _HEADROOM, 1.0)
        yield from self._pursue(
            lambda: up, 0.0, lambda: still_fine() and self._tool.position[2] < height, None
        )

    def _sweep(self, trust: Trust, descent: Descent, still_fine: Callable[[], bool]) -> Doing[bool]:
        """Go to `trust.wish`, staying high while far from it and holding back while not lined up."""
        return (yield from self._pursue(self._funnel(trust, descent), _DWELL, still_fine, trust))

    def _sweep_over(self, trust: Trust, descent: Descent, still_fine: Callable[[], bool]) -> Doing[None]:
        """The first part of that, until the tool is about over its goal."""

        def on_the_way() -> bool:
            offset = trust.wish.position - self._tool.position
            return still_fine() and norm(offset - descent.axis * (offset @ descent.axis)) > _OVER

        yield from self._pursue(self._funnel(trust, descent), _DWELL, on_the_way, trust)

    def _arrive(
        self, trust: Trust, descent: Descent, spot: Array, offers: Offers, still_fine: Callable[[], bool]
    ) -> Doing[bool]:
        """Get to a grasp or placement at `spot`, by a suggestion if one fits and otherwise by hand."""

        def by_hand() -> Doing[bool]:
            yield from self._sweep_over(trust, descent, still_fine)
            yield from self._point_at(spot, trust, offers, still_fine)
            return (yield from self._sweep(trust, descent, still_fine))

        yield from self._climb(trust.wish.position, still_fine)
        return (yield from self._taking(offers, by_hand(), descent.tolerance, still_fine))

    def _funnel(self, trust: Trust, descent: Descent) -> Callable[[], Aim]:
        distance, angle = descent.tolerance
        floor, looked_at = 0.0, -math.inf

        def aim() -> Aim:
            nonlocal floor, looked_at
            if self._time - looked_at > _DWELL:
                floor, looked_at = self._safe_height(trust.wish.position), self._time
            far = trust.distance(self._tool)
            error = self._senses.judge(self._tool, trust.wish, far)
            sideways = error[:3] - descent.axis * (error[:3] @ descent.axis)
            error[:3] -= sideways * min(1.0, descent.slack / max(norm(sideways), 1e-9))
            aside = max(norm(sideways) - descent.slack, 0.0)
            # Nobody chases an angle they cannot judge from afar.
            allowed = angle + 2 * self._skill.angle_error * far
            amiss = max(aside - distance, 0.0) + _TURN_LEVER * max(norm(error[3:]) - allowed, 0.0)
            error[:3] -= descent.axis * min(_FUNNEL_SLOPE * amiss, _FUNNEL_DEPTH)
            too_low = max(floor - self._tool.position[2] - error[2], 0.0)
            error[2] += too_low * min(max(aside / _OVER - 1, 0.0), 1.0)
            return Aim(error, max(distance, 0.25 * far * (norm(error[3:]) > allowed)), allowed)

        return aim
