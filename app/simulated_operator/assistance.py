"""TODO-MERGED When the simulated operator lets assistance drive. It knows the cues, as a briefed person would, and no engine.

Which suggestions the simulated operator would take. It knows the cues, as a briefed person would, and no engine.

How the simulated operator deals with a question.
"""

import math
from collections.abc import Callable

import numpy as np

from app.simulated_operator.skill import Skill
from perception.grasping.grasps import compatible, grasp_type
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Ghost, Question
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

_SAME = (0.01, math.radians(10))  # a ghost this near the wish is the wish
_SAME_PLACE, _SAME_SUPPORT = 0.02, 0.06
_RIGHT_OBJECT = 0.12  # from afar, a ghost this near the wish looks right
_SURE = 0.5
_CHECK_TIME = 1.0
_PROGRESS = 0.2  # share of what is left, or 3 cm, that must go in each check
_SULK_TIME = 4.0
_TURN_COST = 0.1

_SAME_OFFER = (0.01, math.radians(10))
_LET_DOWN = 2  # after this many suggestions that the arm did not reach, the step is done by hand
_ON_OBJECT = 0.01
_ON_SUPPORT = 0.008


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


class Offers:
    """Looks at one arm's offered ghosts during one grasp or placement."""

    def __init__(self, arm: str, fits: Callable[[Ghost, World], bool]) -> None:
        self._arm, self._fits = arm, fits
        self._refused: list[Pose] = []

    @property
    def worth_trying(self) -> bool:
        """Whether the operator has not yet given up on suggestions for this step."""
        return len(self._refused) < _LET_DOWN

    def fitting(self, seen: Snapshot) -> Pose | None:
        """Return the tool pose of the offered ghost, if there is one and it looks right."""
        ghost = next((ghost for ghost in seen.cues.ghosts if ghost.arm == self._arm and ghost.offered), None)
        if ghost is None or not self.worth_trying or not self._fits(ghost, seen.world):
            return None
        gaps = (pose.distance_to(ghost.world_from_tool) for pose in self._refused)
        return (
            None
            if any(gap < _SAME_OFFER[0] and angle < _SAME_OFFER[1] for gap, angle in gaps)
            else ghost.world_from_tool
        )

    def refuse(self, world_from_tool: Pose) -> None:
        """Remember a suggestion that the arm did not get to."""
        self._refused.append(world_from_tool)


def grasp_offers(arm: str, name: str, serves: Callable[[Pose], bool]) -> Offers:
    """Take a grasp of the named object whose tool pose `serves` the task."""

    def fits(ghost: Ghost, world: World) -> bool:
        point = ghost.world_from_tool.position
        on_object = (
            norm(np.clip(point, *world[name].bounds) - point) < _ON_OBJECT
            if ghost.object_name is None
            else ghost.object_name == name
        )
        return ghost.carried is None and on_object and serves(ghost.world_from_tool)

    return Offers(arm, fits)


def placement_offers(arm: str, point: Array, within: float, stands: Callable[[Pose], bool]) -> Offers:
    """Take a placement on the surface at `point`, at most `within` from it, in a pose in which the object `stands`."""

    def fits(ghost: Ghost, world: World) -> bool:
        if ghost.carried is None:
            return False
        name, pose = ghost.carried
        return (
            norm((pose.position - point)[:2]) < within
            and abs(pose.apply(world[name].shape.hull_points)[:, 2].min() - point[2]) < _ON_SUPPORT
            and stands(pose)
        )

    return Offers(arm, fits)


class Answers:
    """It lets go of the device, listens, and answers about its own wish."""

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill, self._rng = skill, rng
        self._text: str | None = None
        self._due: float | None = None

    def respond(self, seen: Snapshot, trust: Trust | None) -> tuple[bool, bool | None, bool]:
        """Return whether it is busy listening, this tick's answer, and whether a no means "same object"."""
        question = seen.cues.question
        if question is None or trust is None:  # with no wish to ask about, a question is ignored
            self._text = None
            return False, None, False
        if question.text != self._text:
            self._text, self._due = question.text, seen.time + self._skill.answer_time
        if self._due is None or seen.time < self._due:
            return True, None, False
        self._due = None
        yes, right_object = trust.verdict(question)
        if self._rng.random() < self._skill.wrong_answers:
            return True, not yes, False
        return True, yes, right_object and not yes
