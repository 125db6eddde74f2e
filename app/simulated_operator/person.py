"""What the simulated operators that handle objects have in common: seeing, steering, and taking suggestions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from app.simulated_operator.assistance import Answers, Offers, Trust
from app.simulated_operator.hands import Aim
from app.simulated_operator.planner import Plan
from app.simulated_operator.scheme_hands import Intention, SchemeHands, hands_for
from app.simulated_operator.skill import Senses, Skill
from perception.grasping.placement import HeldObject
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Ray
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.task import Task

T = TypeVar("T")
PASSING, LINED_UP, ARRIVED = (0.035, math.radians(25)), (0.02, math.radians(9)), (0.004, math.radians(6))
SET_DOWN = (0.004, math.radians(8))
# Seconds without visible motion, and in all, before a move is given up.
_STUCK_TIME, _LONGEST_MOVE = 12.0, 60.0
NEAR_ENOUGH = 2.5  # times the tolerance, when the arm will go no nearer
GRIP_TIME = 1.3
DOWN = np.array([0.0, 0.0, -1.0])

_OVER_PLACE = (0.02, math.radians(15))
_GLANCE = 0.3  # seconds for which a thing must be seen at rest
_STILL = (0.001, 0.01)
_STALLED, _LONGEST_ASSIST = 2.0, 20.0
_AIMED, _LONGEST_AIM = 0.004, 12.0


@dataclass(frozen=True)
class Act:
    """What the operator wants its hands to do in one tick.

    Attributes:
        aim: A move to steer, or None to keep off the controls.
        assist: Whether to hold the assist button.
        target: On an accessible scheme, a point to name as the target, in the world frame, in metres, shape (3,).
    """

    aim: Aim | None = None
    assist: bool = False
    target: Array | None = None


Behavior = Generator[Act | None, None, T]


class Person(ABC):
    """An `InputSource` that sees what a person would, late and imperfectly, and acts only through a device.

    A subclass writes its behaviour in `_work`, a generator that is resumed once per tick and yields an `Act`.

    Args:
        rig: The arms that it drives.
        task: What it is to do.
        device: One of `OPERATORS` or `SCHEME_OPERATORS`.
        seed: Fixes its choices and its errors.
        skill: Its parameters. By default, the usual ones.

    Attributes:
        plan: The grasp that it is going for and the route there, if it plans in that way.
        finished: Whether it has stopped working, with the task done or not.
        gave_up: Why it stopped without doing the task.
    """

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

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Look, decide and move for one tick.

        Args:
            now: The time to stamp the input with, in seconds.
            snapshot: The latest tick, with the true world in it.
        """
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
        """`read` on an accessible scheme. Its own clock stands while it finds a key, or its patience would run out."""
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

    def _name_target(self, trust: Trust) -> Behavior[None]:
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
    def _work(self) -> Behavior[None]:
        """Do the task, and set `finished`."""

    def _moving_freely(self) -> bool:
        return not self._seen.guard.restraints

    def _wait(self, seconds: float) -> Behavior[None]:
        end = self._time + seconds
        while self._time < end:
            yield None

    def _steer(
        self,
        pose: Pose,
        tolerance: tuple[float, float],
        still_fine: Callable[[], bool],
        trust: Trust | None = None,
    ) -> Behavior[bool]:
        """Steer to a pose on the way. It is skipped once assistance has brought the tool further than that."""

        def aim() -> Aim:
            if trust is not None and trust.has_passed(self._tool, pose):
                return Aim(np.zeros(6), *tolerance)
            left = norm(pose.position - self._tool.position) + (
                0.0 if trust is None else 0.4 * trust.distance(pose)
            )
            return Aim(self._senses.estimate_error(self._tool, pose, left), *tolerance, left)

        if trust is not None:
            yield from self._name_target(trust)
        return (yield from self._pursue(aim, 0.0, still_fine, trust))

    def _slide_in(
        self, trust: Trust, tolerance: tuple[float, float], still_fine: Callable[[], bool], axis: Array | None
    ) -> Behavior[bool]:
        """Move in along an axis, by default the gripper's own, holding back while not lined up."""

        def aim() -> Aim:
            error = self._senses.estimate_error(self._tool, trust.wish, trust.distance(self._tool))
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
    ) -> Behavior[bool]:
        """Steer until the aim has been within tolerance for `dwell` seconds. Return whether it got near enough."""
        mark, moved_at, settled = self._tool, self._time, self._time
        deadline = self._time + self._longest_move
        while still_fine():
            helped = trust is not None and trust.lets_assistance_drive(self._seen)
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


class BriefedPerson(Person):
    """A person who has been shown how suggestions work: it takes one if it fits, and otherwise steers by hand."""

    def _go_to_grasp(
        self, route: Sequence[Pose], trust: Trust, offers: Offers, still_fine: Callable[[], bool]
    ) -> Behavior[bool]:
        """Follow a route and slide in to `trust.wish`. Return whether it is time to close."""

        def by_hand() -> Behavior[bool]:
            for pose in route:
                tolerance = LINED_UP if pose is route[-1] else PASSING
                if not (yield from self._steer(pose, tolerance, still_fine, trust)):
                    return False
            yield from self._point_at(trust.wish.position, trust, offers, still_fine)
            return (yield from self._slide_in(trust, ARRIVED, still_fine, None))

        return (yield from self._by_hand_or_suggestion(offers, by_hand(), ARRIVED, still_fine))

    def _go_to_place(
        self, over: Pose, destination: Array, load: Callable[[], HeldObject], trust: Trust, offers: Offers
    ) -> Behavior[bool]:
        """Carry what is held by way of `over` and stand it on a point. Return whether it is time to open."""
        name = load().item.name

        def holding() -> bool:
            return self._seen.arms[self._arm].holding == name

        def by_hand() -> Behavior[bool]:
            if not (yield from self._steer(over, _OVER_PLACE, holding, trust)):
                return False
            # The object may have shifted in the fingers, so aim by the object rather than by the plan.
            held = load()
            trust.wish = held.set_down(destination, self._tool).shifted([0, 0, -0.003])
            yield from self._point_at(destination, trust, offers, holding)
            return (yield from self._slide_in(trust, SET_DOWN, holding, DOWN))

        return (yield from self._by_hand_or_suggestion(offers, by_hand(), SET_DOWN, holding))

    def _by_hand_or_suggestion(
        self,
        offers: Offers,
        by_hand: Behavior[bool],
        tolerance: tuple[float, float],
        still_fine: Callable[[], bool],
    ) -> Behavior[bool]:
        """Work by hand, and break off for any suggestion that looks right."""
        while True:
            if offers.fitting(self._seen) is not None:
                # What was seen is old, and the ghost moves with the arm: let go and look again before pressing.
                yield from self._wait(self._skill.reaction_delay + _GLANCE)
                if (yield from self._hold_assist(offers, tolerance, still_fine)):
                    self._hands.pause()
                    return True
            try:
                act = next(by_hand)
            except StopIteration as done:
                return bool(done.value)
            yield act

    def _hold_assist(
        self, offers: Offers, tolerance: tuple[float, float], still_fine: Callable[[], bool]
    ) -> Behavior[bool]:
        """Hold assist, hands off, for as long as the ghost looks right. Return whether the arm got there."""
        mark, moved_at, began = self._tool, self._time, self._time
        while still_fine() and (ghost := offers.fitting(self._seen)) is not None:
            distance, angle = mark.distance_to(self._tool)
            if distance > _STILL[0] or angle > _STILL[1]:
                mark, moved_at = self._tool, self._time
            error = self._senses.estimate_error(self._tool, ghost, norm(ghost.position - self._tool.position))
            excess = max(Aim(error, *tolerance).excess)
            resting = self._time - max(moved_at, began + self._skill.reaction_delay)
            if resting > _GLANCE and excess < 1:
                return True
            if resting > _STALLED or self._time - began > _LONGEST_ASSIST:
                if excess >= NEAR_ENOUGH:
                    offers.refuse(ghost)
                return excess < NEAR_ENOUGH
            yield Act(assist=True)
        return False

    def _point_at(
        self, spot: Array, trust: Trust, offers: Offers, still_fine: Callable[[], bool]
    ) -> Behavior[None]:
        """If there is a ray, bring its end onto a spot and see what is suggested there."""
        if self._ray is None or not offers.worth_trying:
            return
        deadline = self._time + _LONGEST_AIM

        def aim() -> Aim:
            ray, far = self._ray, trust.distance(self._tool)
            error = self._senses.estimate_error(self._tool, trust.wish, far)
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
        error = self._senses.estimate_error(Pose(ray.end), Pose(spot), norm(spot - ray.end))[:3]
        return np.asarray(error - along * (error @ along))
