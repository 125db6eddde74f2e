"""Getting the gripper to a grasp or a placement: by a suggestion if one fits, and otherwise by hand."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from app.simulated_operator.hands import Aim
from app.simulated_operator.offers import Offers
from app.simulated_operator.person import (
    ARRIVED,
    DOWN,
    LINED_UP,
    NEAR_ENOUGH,
    PASSING,
    SET_DOWN,
    Act,
    Doing,
    Person,
)
from app.simulated_operator.trust import Trust
from perception.grasping.placements import Load
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Ray

_OVER_PLACE = (0.02, math.radians(15))
_GLANCE = 0.3  # seconds for which a thing must be seen at rest
_STILL = (0.001, 0.01)
_STALLED, _LONGEST_RIDE = 2.0, 20.0
_AIMED, _LONGEST_AIM = 0.004, 12.0


class Handler(Person):
    """A person who has been shown how suggestions work."""

    def _go_to_grasp(
        self, route: Sequence[Pose], trust: Trust, offers: Offers, still_fine: Callable[[], bool]
    ) -> Doing[bool]:
        """Follow a route and slide in to `trust.wish`. Return whether it is time to close."""

        def by_hand() -> Doing[bool]:
            for pose in route:
                tolerance = LINED_UP if pose is route[-1] else PASSING
                if not (yield from self._steer(pose, tolerance, still_fine, trust)):
                    return False
            yield from self._point_at(trust.wish.position, trust, offers, still_fine)
            return (yield from self._slide_in(trust, ARRIVED, still_fine, None))

        return (yield from self._taking(offers, by_hand(), ARRIVED, still_fine))

    def _go_to_place(
        self, over: Pose, destination: Array, load: Callable[[], Load], trust: Trust, offers: Offers
    ) -> Doing[bool]:
        """Carry what is held by way of `over` and stand it on a point. Return whether it is time to open."""
        name = load().item.name

        def holding() -> bool:
            return self._seen.arms[self._arm].holding == name

        def by_hand() -> Doing[bool]:
            if not (yield from self._steer(over, _OVER_PLACE, holding, trust)):
                return False
            # The object may have shifted in the fingers, so aim by the object rather than by the plan.
            held = load()
            trust.wish = held.standing_on(destination, held.levelled(self._tool).rotation).shifted(
                [0, 0, -0.003]
            )
            yield from self._point_at(destination, trust, offers, holding)
            return (yield from self._slide_in(trust, SET_DOWN, holding, DOWN))

        return (yield from self._taking(offers, by_hand(), SET_DOWN, holding))

    def _taking(
        self,
        offers: Offers,
        by_hand: Doing[bool],
        tolerance: tuple[float, float],
        still_fine: Callable[[], bool],
    ) -> Doing[bool]:
        """Work by hand, and break off for any suggestion that looks right."""
        while True:
            if offers.fitting(self._seen) is not None:
                # What was seen is old, and the ghost moves with the arm: let go and look again before pressing.
                yield from self._wait(self._skill.reaction_delay + _GLANCE)
                if (yield from self._ride(offers, tolerance, still_fine)):
                    self._hands.pause()
                    return True
            try:
                act = next(by_hand)
            except StopIteration as done:
                return bool(done.value)
            yield act

    def _ride(
        self, offers: Offers, tolerance: tuple[float, float], still_fine: Callable[[], bool]
    ) -> Doing[bool]:
        """Hold assist, hands off, for as long as the ghost looks right. Return whether the arm got there."""
        mark, moved_at, began = self._tool, self._time, self._time
        while still_fine() and (ghost := offers.fitting(self._seen)) is not None:
            distance, angle = mark.distance_to(self._tool)
            if distance > _STILL[0] or angle > _STILL[1]:
                mark, moved_at = self._tool, self._time
            error = self._senses.judge(self._tool, ghost, norm(ghost.position - self._tool.position))
            excess = max(Aim(error, *tolerance).excess)
            resting = self._time - max(moved_at, began + self._skill.reaction_delay)
            if resting > _GLANCE and excess < 1:
                return True
            if resting > _STALLED or self._time - began > _LONGEST_RIDE:
                if excess >= NEAR_ENOUGH:
                    offers.refuse(ghost)
                return excess < NEAR_ENOUGH
            yield Act(assist=True)
        return False

    def _point_at(
        self, spot: Array, trust: Trust, offers: Offers, still_fine: Callable[[], bool]
    ) -> Doing[None]:
        """If there is a ray, bring its end onto a spot and see what is suggested there."""
        if self._ray is None or not offers.worth_trying:
            return
        deadline = self._time + _LONGEST_AIM

        def aim() -> Aim:
            ray, far = self._ray, trust.distance(self._tool)
            error = self._senses.judge(self._tool, trust.wish, far)
            error[:3] = 0.0 if ray is None else self._miss(ray, spot)
            return Aim(error, _AIMED, LINED_UP[1] + 2 * self._skill.angle_error * far)

        yield from self._pursue(aim, _GLANCE, lambda: still_fine() and self._time < deadline, None)
        yield from self._wait(self._skill.reaction_delay + _GLANCE)

    @property
    def _ray(self) -> Ray | None:
        """One that marks a point on a surface. A ray that only shows a direction is nothing to aim with."""
        rays = self._seen.cues.rays
        return next((ray for ray in rays if ray.arm == self._arm and ray.normal is not None), None)

    def _miss(self, ray: Ray, spot: Array) -> Array:
        """How far the ray seems to pass a spot. Its end is on the surface, so height does not mislead."""
        along = (ray.end - ray.start) / max(norm(ray.end - ray.start), 1e-9)
        error = self._senses.judge(Pose(ray.end), Pose(spot), norm(spot - ray.end))[:3]
        return np.asarray(error - along * (error @ along))
