"""The simulated operator on a reaching task: it follows the marked target and steers round obstacles."""

import math

import numpy as np

from app.simulated_operator.hands import Aim
from app.simulated_operator.scheme_hands import Intention, SchemeHands, hands_for
from app.simulated_operator.senses import Senses
from app.simulated_operator.skill import Skill
from robot.drivers.director import TARGET
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Question
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.scene.world import WorldObject

_CLEARANCE = 0.1  # the room it likes to leave between the tool point and an obstacle
_OVER = 0.07
_SURE = 0.5
_CHECK_TIME, _PROGRESS, _SULK_TIME = 1.5, 0.015, 3.0


class ReachingOperator:
    """An `InputSource`. It does not know when, or whether, the target will switch."""

    def __init__(self, device: str, seed: int, skill: Skill | None = None) -> None:
        self._skill = skill or Skill()
        _, eyes, muscles = np.random.default_rng(seed).spawn(3)
        self._senses, self._hands = Senses(self._skill, eyes), hands_for(device, self._skill, muscles)
        self.scheme_hands = self._hands if isinstance(self._hands, SchemeHands) else None
        self._time = math.nan
        self._arm: str | None = None
        self._check: tuple[float, float] | None = None
        self._sulk_until, self._answer_at = 0.0, math.inf
        self.plan, self.gave_up, self.finished = None, None, False

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Look, decide and move for one tick."""
        dt = snapshot.time - self._time if snapshot.time > self._time else 0.01
        self._time = snapshot.time
        seen = self._senses.see(snapshot, dt)
        mark = next((place.position for place in seen.world.places if place.name == TARGET), None)
        if mark is None:
            self.finished = True
            return OperatorInput(now)
        target = min(seen.world.objects, key=lambda item: norm((item.pose.position - mark)[:2]))
        self._arm = arm = self._arm or min(
            seen.arms, key=lambda name: norm(seen.arms[name].world_from_tool.position - mark)
        )
        tool, goal = seen.arms[arm].world_from_tool, np.append(mark[:2], target.bounds[1, 2])
        detour = _detour(tool.position, goal, [item for item in seen.world.objects if item.fixed])
        helped = self._lets_go(seen, target, norm(goal - tool.position), detour is not None)
        aim = None
        if seen.cues.question is None and (detour is not None or not helped):
            heading = goal if detour is None else detour
            error = self._senses.judge(tool, Pose(heading, tool.rotation), norm(heading - tool.position))
            aim = Aim(np.append(error[:3], np.zeros(3)), 0.005, 1.0)
        self.finished = norm(goal - tool.position) < 0.025
        answer = self._answer(seen.cues.question, target)
        if isinstance(self._hands, SchemeHands):
            self._check = None if self._hands.busy else self._check  # finding a key is no lack of progress
            said = None if answer is None else "yes" if answer else "no"
            wish = Intention(aim, helped and aim is None, listening=bool(seen.cues.question), answer=said)
            return self._hands.read(now, snapshot, arm, wish, dt)
        command = self._hands.act(aim, None, dt)
        return OperatorInput(
            now, {arm: command}, self._hands.mode, helped and aim is None, answer, effort=self._hands.effort
        )

    def _answer(self, question: Question | None, target: WorldObject) -> bool | None:
        self._answer_at = (
            math.inf if question is None else min(self._answer_at, self._time + self._skill.answer_time)
        )
        if question is None or self._time < self._answer_at:
            return None
        self._answer_at = math.inf
        return question.object_name == target.name

    def _lets_go(self, seen: Snapshot, target: WorldObject, left: float, dodging: bool) -> bool:
        """While a ghost is on the target and the arm is getting there."""
        ghosts = (
            ghost.world_from_tool.position
            for ghost in seen.cues.ghosts
            if ghost.arm == self._arm and ghost.strength >= _SURE
        )
        right = any(norm(np.clip(position, *target.bounds) - position) < 0.03 for position in ghosts)
        if not right or dodging or seen.cues.question is not None or seen.time < self._sulk_until:
            self._check = None
            return False
        if self._check is not None and seen.time - self._check[0] >= _CHECK_TIME:
            self._sulk_until = seen.time + _SULK_TIME * (self._check[1] - left < _PROGRESS)
            self._check = None
        self._check = self._check or (seen.time, left)
        return True


def _detour(tool: Array, goal: Array, obstacles: list[WorldObject]) -> Array | None:
    """Return a point to make for, over the first obstacle in the way; None if the way is clear."""
    line = np.linspace(tool, goal, 20)[:-4]
    for point in line:
        for item in obstacles:
            low, high = item.bounds
            if (
                point[2] < high[2] + _OVER / 2
                and norm((np.clip(point, low, high) - point)[:2]) < _CLEARANCE * 0.6
            ):
                height = high[2] + _OVER
                return np.append(goal[:2] if tool[2] > height - _OVER / 2 else tool[:2], height + _OVER / 2)
    return None
