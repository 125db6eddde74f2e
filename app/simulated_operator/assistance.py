"""How the simulated operator deals with assistance: when it lets it drive, which suggestions it takes, how it
answers.

It knows the cues, as a briefed person would, and nothing about any engine.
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

_SAME = (0.01, math.radians(10))  # metres and radians within which two poses count as one
_SAME_PLACE, _SAME_SUPPORT = 0.02, 0.06
_RIGHT_OBJECT = 0.12  # from afar, a ghost this near the wish looks right
_CONFIDENT = 0.5  # the strength from which a ghost is taken seriously
_CHECK_TIME = 1.0
_PROGRESS = 0.2  # share of what is left, or 3 cm, that must go in each check
_DISTRUST_TIME = 4.0
_TURN_COST = 0.1  # metres that a radian counts as

_MAX_REFUSALS = 2  # after this many suggestions that the arm did not reach, the step is done by hand
_ON_OBJECT = 0.01
_ON_SUPPORT = 0.008


class Trust:
    """Decides, during one grasp or placement, whether to let assistance drive.

    Args:
        arm: The name of the arm in use.
        wish: The `world_from_tool` that the operator wants to reach.
        patience: Seconds near that pose after which it accepts a ghost's grasp of the same object and type instead.
        name: The object to grasp, or None for a placement.
        kind: One of `GRASP_CHOICES` that the grasp must be, or None for any.

    Attributes:
        wish: The pose that it wants now, which may have become a ghost's.
    """

    def __init__(
        self, arm: str, wish: Pose, patience: float, name: str | None = None, kind: str | None = None
    ) -> None:
        self.wish = wish
        self._arm, self._patience, self._name, self._kind = arm, patience, name, kind
        self._near_since = math.inf
        self._check: tuple[float, float] | None = None
        self._distrust_until = 0.0
        self._was_helped = False

    def distance(self, pose: Pose) -> float:
        """Return how many metres `pose` is from the wish."""
        return norm(self.wish.position - pose.position)

    def has_passed(self, tool: Pose, waypoint: Pose) -> bool:
        """Return whether assistance has already brought the tool nearer the wish than a waypoint is.

        Args:
            tool: The present `world_from_tool`.
            waypoint: A pose on the operator's own route.
        """
        return self._was_helped and self._cost(tool) < self._cost(waypoint)

    def assess(self, question: Question) -> tuple[bool, bool]:
        """Return whether a question names the wish, and whether it at least names the right object."""
        offered = question.world_from_tool
        if self._name is None:
            return offered is not None and self.distance(offered) < _SAME_SUPPORT, False
        right_object = question.object_name == self._name
        return right_object and (offered is None or compatible(grasp_type(offered), self._kind)), right_object

    def lets_assistance_drive(self, seen: Snapshot) -> bool:
        """Return whether to let go and hold assist, given what is `seen`.

        It does so while a confident ghost looks right and the arm is getting there. If the arm is not, the operator
        steers by hand for some seconds before trying again.
        """
        tool, now = seen.arms[self._arm].world_from_tool, seen.time
        if self.distance(tool) < _RIGHT_OBJECT:
            self._near_since = min(self._near_since, now)
        mine = (ghost for ghost in seen.cues.ghosts if ghost.arm == self._arm and not ghost.offered)
        ghost = next((ghost for ghost in mine if ghost.strength >= _CONFIDENT), None)
        if ghost is None or not self._looks_right(ghost, tool, seen) or now < self._distrust_until:
            self._check = None
            return False
        left = self._cost(tool)
        if self._check is not None and now - self._check[0] >= _CHECK_TIME:
            if self._check[1] - left < min(_PROGRESS * left, 0.03):
                self._distrust_until, self._check = now + _DISTRUST_TIME, None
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
    """Looks at one arm's suggestions during one grasp or placement.

    Args:
        arm: The name of the arm in use.
        fits: Tells whether an offered ghost would do what the operator wants in a world.
    """

    def __init__(self, arm: str, fits: Callable[[Ghost, World], bool]) -> None:
        self._arm, self._fits = arm, fits
        self._refused: list[Pose] = []

    @property
    def worth_trying(self) -> bool:
        """Whether the operator has not yet given up on suggestions for this step."""
        return len(self._refused) < _MAX_REFUSALS

    def fitting(self, seen: Snapshot) -> Pose | None:
        """Return the tool pose of the offered ghost, if there is one and it looks right."""
        ghost = next((ghost for ghost in seen.cues.ghosts if ghost.arm == self._arm and ghost.offered), None)
        if ghost is None or not self.worth_trying or not self._fits(ghost, seen.world):
            return None
        gaps = (pose.distance_to(ghost.world_from_tool) for pose in self._refused)
        return (
            None if any(gap < _SAME[0] and angle < _SAME[1] for gap, angle in gaps) else ghost.world_from_tool
        )

    def refuse(self, world_from_tool: Pose) -> None:
        """Remember a suggestion that the arm did not get to, so as not to take it again.

        Args:
            world_from_tool: The suggested pose.
        """
        self._refused.append(world_from_tool)


def grasp_offers(arm: str, name: str, serves: Callable[[Pose], bool]) -> Offers:
    """Return the `Offers` of an operator who wants to grasp an object.

    Args:
        arm: The name of the arm in use.
        name: The object's name.
        serves: Tells whether a grasp's `world_from_tool` suits the task.
    """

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
    """Return the `Offers` of an operator who wants to put an object down.

    Args:
        arm: The name of the arm in use.
        point: Where on a surface it should stand, in the world frame, in metres, shape (3,).
        within: Metres, seen from above, by which a suggestion may miss that point.
        stands: Tells whether the object would stand properly in a `world_from_object`.
    """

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
    """Deals with an engine's questions: the operator lets go of the device, listens, and answers about its own wish.

    Args:
        skill: Gives the time that an answer takes, and the share of wrong ones.
        rng: Chooses which are wrong.
    """

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill, self._rng = skill, rng
        self._text: str | None = None
        self._due: float | None = None

    def respond(self, seen: Snapshot, trust: Trust | None) -> tuple[bool, bool | None, bool]:
        """Follow the question on show, if there is one. Call it once per tick.

        Args:
            seen: The tick as the operator sees it.
            trust: Holds the present wish. Without one, a question is ignored.

        Returns:
            Whether it is busy with a question; its answer, in the one tick in which it gives it; and whether a no
                means "that object, but another grasp".
        """
        question = seen.cues.question
        if question is None or trust is None:  # with no wish to ask about, a question is ignored
            self._text = None
            return False, None, False
        if question.text != self._text:
            self._text, self._due = question.text, seen.time + self._skill.answer_time
        if self._due is None or seen.time < self._due:
            return True, None, False
        self._due = None
        yes, right_object = trust.assess(question)
        if self._rng.random() < self._skill.wrong_answers:
            return True, not yes, False
        return True, yes, right_object and not yes
