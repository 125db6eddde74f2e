"""When the simulated operator lets assistance drive. It knows the cues, as a briefed person would, and no engine."""

import math

from perception.grasping.grasp_types import compatible, grasp_type
from robot.geometry.pose import Pose, norm
from robot.messages.cues import Ghost, Question
from robot.messages.snapshot import Snapshot

_SAME = (0.01, math.radians(10))  # a ghost this near the wish is the wish
_SAME_PLACE, _SAME_SUPPORT = 0.02, 0.06
_RIGHT_OBJECT = 0.12  # from afar, a ghost this near the wish looks right
_SURE = 0.5
_CHECK_TIME = 1.0
_PROGRESS = 0.2  # share of what is left, or 3 cm, that must go in each check
_SULK_TIME = 4.0
_TURN_COST = 0.1


class Trust:
    """Tracks one wish: a grasp of the named object, or with no name a placement."""

    def __init__(
        self, arm: str, wish: Pose, patience: float, name: str | None = None, kind: str | None = None
    ) -> None:
        self.wish = wish
        self._arm, self._patience, self._name, self._kind = arm, patience, name, kind
        self._near_since = math.inf
        self._check: tuple[float, float] | None = None
        self._sulk_until = 0.0
        self._was_helped = False

    def distance(self, pose: Pose) -> float:
        """Return how far a pose is from the wish."""
        return norm(self.wish.position - pose.position)

    def has_passed(self, tool: Pose, waypoint: Pose) -> bool:
        """Return whether assistance has already brought the tool nearer the wish than a waypoint is."""
        return self._was_helped and self._cost(tool) < self._cost(waypoint)

    def verdict(self, question: Question) -> tuple[bool, bool]:
        """Return whether a question names the wish, and whether it at least names the right object."""
        offered = question.world_from_tool
        if self._name is None:
            return offered is not None and self.distance(offered) < _SAME_SUPPORT, False
        right_object = question.object_name == self._name
        return right_object and (offered is None or compatible(grasp_type(offered), self._kind)), right_object

    def lets_go(self, seen: Snapshot) -> bool:
        """Return whether to let go and hold assist: while the ghost looks right and the arm is getting there."""
        tool, now = seen.arms[self._arm].world_from_tool, seen.time
        if self.distance(tool) < _RIGHT_OBJECT:
            self._near_since = min(self._near_since, now)
        mine = (ghost for ghost in seen.cues.ghosts if ghost.arm == self._arm and not ghost.offered)
        ghost = next((ghost for ghost in mine if ghost.strength >= _SURE), None)
        if ghost is None or not self._looks_right(ghost, tool, seen) or now < self._sulk_until:
            self._check = None
            return False
        left = self._cost(tool)
        if self._check is not None and now - self._check[0] >= _CHECK_TIME:
            if self._check[1] - left < min(_PROGRESS * left, 0.03):
                self._sulk_until, self._check = now + _SULK_TIME, None
                return False
            self._check, self._was_helped = None, True
        self._check = self._check or (now, left)
        return True

    def _cost(self, pose: Pose) -> float:
        distance, angle = pose.distance_to(self.wish)
        return distance + _TURN_COST * angle

    def _looks_right(self, ghost: Ghost, tool: Pose, seen: Snapshot) -> bool:
        offered = ghost.world_from_tool
        distance, angle = offered.distance_to(self.wish)
        if self._name is None:
            return ghost.carried is not None and distance < _SAME_PLACE and angle < 1.0
        mine = [belief for belief in seen.cues.belief if belief.arm == self._arm]
        leader = max(mine, key=lambda belief: belief.probability, default=None)
        on_object = leader.object_name == self._name if leader is not None else distance < _RIGHT_OBJECT
        if not on_object or not compatible(grasp_type(offered), self._kind):
            return False
        if (distance < _SAME[0] and angle < _SAME[1]) or seen.time - self._near_since > self._patience:
            self.wish = offered
            return True
        return self.distance(tool) > _RIGHT_OBJECT and angle < 1.0
