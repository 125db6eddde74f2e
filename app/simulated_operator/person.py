"""The simulated operator: it sees what a person would, late and imperfectly, and acts only through a device."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from app.simulated_operator.answers import Answers
from app.simulated_operator.hands import Aim
from app.simulated_operator.planner import Plan
from app.simulated_operator.scheme_hands import Intention, SchemeHands, hands_for
from app.simulated_operator.senses import Senses
from app.simulated_operator.skill import Skill
from app.simulated_operator.trust import Trust
from robot.geometry.pose import Array, Pose, norm
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.scene import Task

T = TypeVar("T")
PASSING, LINED_UP, ARRIVED = (0.035, math.radians(25)), (0.02, math.radians(9)), (0.004, math.radians(6))
SET_DOWN = (0.004, math.radians(8))
# Seconds without visible motion, and in all, before a move is given up.
_STUCK_TIME, _LONGEST_MOVE = 12.0, 60.0
NEAR_ENOUGH = 2.5  # times the tolerance, when the arm will go no nearer
GRIP_TIME = 1.3
DOWN = np.array([0.0, 0.0, -1.0])


@dataclass(frozen=True)
class Act:
    """What the hands do in one tick."""

    aim: Aim | None = None
    assist: bool = False
    target: Array | None = None


Doing = Generator[Act | None, None, T]


class Person(ABC):
    """An `InputSource` that steers by hand. Its script, `_work`, is a generator that is resumed once per tick."""

    def __init__(self, rig: Rig, task: Task, device: str, seed: int, skill: Skill | None = None) -> None:
        self._rig, self._task, self._skill = rig, task, skill or Skill()
        # Separate streams, so that a seed has the same wish whatever the engine and the device.
        self._wishes, eyes, muscles, ears = np.random.default_rng(seed).spawn(4)
        self._answers = Answers(self._skill, ears)
        self._trust: Trust | None = None
        self._senses, self._hands = Senses(self._skill, eyes), hands_for(device, self._skill, muscles)
        self._script = self._work()
        self._arm, self._time = rig.arm_names[-1], math.nan
        self._gripper: float | None = None
        self._act, self._at_the_board = Act(), 0.0
        self._named: Trust | None = None
        self._stuck_time, self._longest_move = _STUCK_TIME, _LONGEST_MOVE
        self.plan: Plan | None = None
        self.finished = False
        self.gave_up: str | None = None
        """Why the operator stopped without doing the task."""

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Look, decide and move for one tick."""
        if isinstance(self._hands, SchemeHands):
            return self._work_the_board(self._hands, now, snapshot)
        dt = snapshot.time - self._time if snapshot.time > self._time else 0.01
        self._time = snapshot.time
        self._seen = self._senses.see(snapshot, dt)
        listening, answer, same_object = self._answers.respond(self._seen, self._trust)
        act = Act() if listening else next(self._script, None) or Act()
        command = self._hands.act(act.aim, self._gripper, dt)
        command = replace(command, engage=False) if self.finished else command
        reading = OperatorInput(
            now, {self._arm: command}, self._hands.mode, act.assist, answer, effort=self._hands.effort
        )
        return replace(reading, same_object=True) if same_object else reading

    @property
    def scheme_hands(self) -> SchemeHands | None:
        """Its hands, if they are on an accessible scheme."""
        return self._hands if isinstance(self._hands, SchemeHands) else None

    def _work_the_board(self, hands: SchemeHands, now: float, snapshot: Snapshot) -> OperatorInput:
        """The script's clock stands while a key is being found, or its patience would run out on the way there."""
        elapsed = snapshot.time - self._at_the_board - self._time
        dt = elapsed if elapsed > 0 else 0.01
        seen = self._senses.see(snapshot, dt)
        listening, answer, same_object = self._answers.respond(seen, self._trust)
        waiting = hands.busy or listening
        self._at_the_board += dt * waiting
        self._time, self._seen = (
            snapshot.time - self._at_the_board,
            replace(seen, time=seen.time - self._at_the_board),
        )
        if not waiting:
            self._act = next(self._script, None) or Act()
        said = None if answer is None else "yes" if answer else "other_grasp" if same_object else "no"
        wish = Intention(self._act.aim, self._act.assist, self._gripper, self._act.target, listening, said)
        return hands.read(now, snapshot, self._arm, wish, dt)

    def _name_target(self, trust: Trust) -> Doing[None]:
        """Where a board offers targets, it names its own once, before it steers there."""
        if isinstance(self._hands, SchemeHands) and trust is not self._named:
            self._named = trust
            while not self._hands.idle:
                yield None
            yield Act(target=trust.wish.position)
            yield from self._wait(self._skill.reaction_delay)

    @property
    def _tool(self) -> Pose:
        return self._seen.arms[self._arm].world_from_tool

    @abstractmethod
    def _work(self) -> Doing[None]:
        """Do the task, and set `finished`."""

    def _moving_freely(self) -> bool:
        return not self._seen.guard.restraints

    def _wait(self, seconds: float) -> Doing[None]:
        end = self._time + seconds
        while self._time < end:
            yield None

    def _steer(
        self,
        pose: Pose,
        tolerance: tuple[float, float],
        still_fine: Callable[[], bool],
        trust: Trust | None = None,
    ) -> Doing[bool]:
        """Steer to a pose on the way. It is skipped once assistance has brought the tool further than that."""

        def aim() -> Aim:
            if trust is not None and trust.has_passed(self._tool, pose):
                return Aim(np.zeros(6), *tolerance)
            left = norm(pose.position - self._tool.position) + (
                0.0 if trust is None else 0.4 * trust.distance(pose)
            )
            return Aim(self._senses.judge(self._tool, pose, left), *tolerance, left)

        if trust is not None:
            yield from self._name_target(trust)
        return (yield from self._pursue(aim, 0.0, still_fine, trust))

    def _slide_in(
        self, trust: Trust, tolerance: tuple[float, float], still_fine: Callable[[], bool], axis: Array | None
    ) -> Doing[bool]:
        """Move in along an axis, by default the gripper's own, holding back while not lined up."""

        def aim() -> Aim:
            error = self._senses.judge(self._tool, trust.wish, trust.distance(self._tool))
            along = trust.wish.rotation[:, 2] if axis is None else axis
            ahead = float(error[:3] @ along)
            aside = norm(error[:3] - ahead * along)
            if axis is not None:  # a few millimetres to one side do not matter when putting down
                error[:3] -= (error[:3] - ahead * along) * min(1.0, 0.006 / max(aside, 1e-9))
            error[:3] -= along * min(max(ahead, 0.0), 3 * max(aside - 0.004, 0.0))
            # Nobody chases an angle they cannot judge from afar, but a clearly wrong one is put right first.
            angle = tolerance[1] + 2 * self._skill.angle_error * trust.distance(self._tool)
            loosely = 10 if norm(error[3:]) > 1.5 * angle else 1
            return Aim(error, tolerance[0] * loosely, angle, trust.distance(self._tool))

        return (yield from self._pursue(aim, 0.3, still_fine, trust))

    def _pursue(
        self, aim: Callable[[], Aim], dwell: float, still_fine: Callable[[], bool], trust: Trust | None
    ) -> Doing[bool]:
        mark, moved_at, settled = self._tool, self._time, self._time
        deadline = self._time + self._longest_move
        while still_fine():
            helped = trust is not None and trust.lets_go(self._seen)
            wanted = aim()
            if max(wanted.excess) >= 1:
                settled = self._time
            elif self._time - settled >= dwell:
                self._hands.pause()
                return True
            distance, angle = mark.distance_to(self._tool)
            if distance > 0.008 or angle > 0.1:
                mark, moved_at = self._tool, self._time
            if self._time - moved_at > self._stuck_time or self._time > deadline:
                return max(wanted.excess) < NEAR_ENOUGH
            yield Act(None if helped or max(wanted.excess) < 1 else wanted, helped)
        return False
