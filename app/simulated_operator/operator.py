"""The simulated operators for lifting, placing and reaching, and the choice of an operator for a task."""

import math

import numpy as np

from app.simulated_operator.assistance import Trust, grasp_offers, placement_offers
from app.simulated_operator.hands import Aim
from app.simulated_operator.person import GRIP_TIME, PASSING, Behavior, BriefedPerson, Person
from app.simulated_operator.planner import LIFT, GraspPlanner, Plan
from app.simulated_operator.scheme_hands import Intention, SchemeHands, hands_for
from app.simulated_operator.skill import Senses, Skill
from app.simulated_operator.stacking.operator import StackingOperator
from perception.grasping.grasps import compatible, grasp_type
from perception.grasping.placement import HeldObject
from perception.grasping.workspace import Workspace
from robot.errors import InputError
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Question
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.pick_and_place import PickTask, PlaceTask
from robot.scene.reaching import TARGET, ReachTask
from robot.scene.stacking import StackTask
from robot.scene.task import Task
from robot.scene.world import WorldObject

_CLEARANCE = 0.1  # the room it likes to leave between the tool point and an obstacle
_OVER = 0.07
_CONFIDENT = 0.5
_CHECK_TIME, _PROGRESS, _DISTRUST_TIME = 1.5, 0.015, 3.0

_ATTEMPTS = 4
_NEAR_PLACE = 0.02
_UPRIGHT = math.cos(math.radians(15))


class ReachingOperator:
    """An `InputSource` that follows the marked target and steers over obstacles. It cannot foresee a switch of
    target.

    Args:
        device: One of `OPERATORS` or `SCHEME_OPERATORS`.
        seed: Fixes its errors of perception and movement.
        skill: Its parameters. By default, the usual ones.

    Attributes:
        scheme_hands: Its hands, if they are on an accessible scheme.
        plan: Always None, since it grasps nothing.
        gave_up: Always None.
        finished: Whether it sees the tool at the target, or sees no target.
    """

    def __init__(self, device: str, seed: int, skill: Skill | None = None) -> None:
        self._skill = skill or Skill()
        _, eyes, muscles = np.random.default_rng(seed).spawn(3)
        self._senses, self._hands = Senses(self._skill, eyes), hands_for(device, self._skill, muscles)
        self.scheme_hands = self._hands if isinstance(self._hands, SchemeHands) else None
        self._time = math.nan
        self._arm: str | None = None
        self._check: tuple[float, float] | None = None
        self._distrust_until, self._answer_at = 0.0, math.inf
        self.plan, self.gave_up, self.finished = None, None, False

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Look, decide and move for one tick.

        Args:
            now: The time to stamp the input with, in seconds.
            snapshot: The latest tick, with the true world in it.
        """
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
        helped = self._lets_assistance_drive(seen, target, norm(goal - tool.position), detour is not None)
        aim = None
        if seen.cues.question is None and (detour is not None or not helped):
            heading = goal if detour is None else detour
            error = self._senses.estimate_error(
                tool, Pose(heading, tool.rotation), norm(heading - tool.position)
            )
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

    def _lets_assistance_drive(self, seen: Snapshot, target: WorldObject, left: float, dodging: bool) -> bool:
        """While a ghost is on the target and the arm is getting there."""
        ghosts = (
            ghost.world_from_tool.position
            for ghost in seen.cues.ghosts
            if ghost.arm == self._arm and ghost.strength >= _CONFIDENT
        )
        right = any(norm(np.clip(position, *target.bounds) - position) < 0.03 for position in ghosts)
        if not right or dodging or seen.cues.question is not None or seen.time < self._distrust_until:
            self._check = None
            return False
        if self._check is not None and seen.time - self._check[0] >= _CHECK_TIME:
            self._distrust_until = seen.time + _DISTRUST_TIME * (self._check[1] - left < _PROGRESS)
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


class PickPlaceOperator(BriefedPerson):
    """Lifts one object, or puts it somewhere. It plans anew after a failure, and gives up after four attempts."""

    _task: PickTask

    @property
    def _holding(self) -> bool:
        return self._seen.arms[self._arm].holding == self._task.object_name

    def _work(self) -> Behavior[None]:
        planner = GraspPlanner(Workspace(self._rig, self._seen.world), self._wishes)
        off_list = bool(self._wishes.random() < self._skill.off_list)
        reason: str | None = "the operator gave up"
        for attempt in range(_ATTEMPTS):
            self.plan = yield from planner.plan(self._task, self._seen, off_list and attempt == 0)
            if self.plan is None and attempt == 0:
                reason = "no feasible grasp" + (" and placement" if isinstance(self._task, PlaceTask) else "")
                break
            if self.plan is not None:
                self._arm, self._gripper = self.plan.arm, 0.0
                up = self._seen.world[self._task.object_name].pose.rotation[2]
                if (yield from self._pick(self.plan)) and (yield from self._carry(planner, up)):
                    reason = None
                    break
            yield from self._let_go()
        yield from self._wait(1.0)
        self.finished, self.gave_up = True, reason

    def _pick(self, plan: Plan) -> Behavior[bool]:
        name = self._task.object_name
        trust = self._trust = Trust(
            self._arm,
            plan.grasp.world_from_tool,
            self._skill.patience,
            name,
            self._task.grasp or plan.grasp.type,
        )
        began = self._seen.world[name].pose

        def undisturbed() -> bool:
            distance, angle = began.distance_to(self._seen.world[name].pose)
            return distance < 0.02 and angle < 0.5

        # A suggestion serves if it is of the kind that the task names, or else comes from the side it had in mind.
        kind = self._task.grasp or plan.grasp.type.split("-")[0]
        offers = grasp_offers(self._arm, name, lambda tool: compatible(grasp_type(tool), kind))
        if not (yield from self._go_to_grasp(plan.route, trust, offers, undisturbed)):
            return False
        self._gripper = 1.0
        yield from self._wait(GRIP_TIME)
        return self._holding

    def _carry(self, planner: GraspPlanner, up: Array) -> Behavior[bool]:
        destination = planner.destination(self._task, self._seen.world)
        state = self._seen.arms[self._arm]
        route = planner.carry(self._arm, state.joints, self._tool, self._load(up), destination)
        if destination is None:
            return (yield from self._lift())
        if route is None:
            return False
        trust = self._trust = Trust(self._arm, route[-1], self._skill.patience)
        if not (yield from self._steer(route[0], PASSING, lambda: self._holding)):
            return False
        offers = placement_offers(
            self._arm, destination, _NEAR_PLACE, lambda pose: (pose.rotation @ up)[2] > _UPRIGHT
        )
        if not (yield from self._go_to_place(route[1], destination, lambda: self._load(up), trust, offers)):
            return False
        yield from self._let_go()
        return True

    def _lift(self) -> Behavior[bool]:
        """Lift until the object hangs well clear, which takes more if it droops in the fingers."""
        name, self._trust = self._task.object_name, None
        clear = self._seen.world[name].bounds[0, 2] + 0.7 * LIFT
        for _ in range(3):
            yield from self._steer(self._tool.shifted([0, 0, LIFT]), (0.02, 1.0), lambda: self._holding)
            if self._holding and self._seen.world[name].bounds[0, 2] > clear:
                yield from self._wait(1.0)
                return self._holding
        return False

    def _load(self, up: Array) -> HeldObject:
        item = self._seen.world[self._task.object_name]
        return HeldObject.as_it_stood(item, self._tool, up)

    def _let_go(self) -> Behavior[None]:
        if self._holding:  # put it down rather than drop it
            height = self._seen.world[self._task.object_name].bounds[0, 2]
            if height > 0.01 and len(self._seen.guard.restraints) == 0:
                yield from self._steer(self._tool.shifted([0, 0, -height]), (0.01, 1.0), self._moving_freely)
        self._gripper = 0.0
        yield from self._wait(GRIP_TIME)
        yield from self._steer(self._tool @ Pose.at([0, 0, -0.09]), (0.025, 1.0), self._moving_freely)


Operator = Person | ReachingOperator


def can_do(task: Task) -> bool:
    """Return whether there is a simulated operator for a task. There is one for each built-in kind."""
    return isinstance(task, PickTask | ReachTask | StackTask)


def require_can_do(task: Task) -> None:
    """Raise an `InputError` that says what to do instead, if there is no simulated operator for a task."""
    if not can_do(task):
        raise InputError(
            f'the simulated operator cannot do the task "{task.name}": it does not know the kind "{task.kind}". '
            "Have a person do it, or play written-down inputs with `tandem simulate --inputs FILE.csv`"
        )


def operator_for(rig: Rig, task: Task, device: str, seed: int, skill: Skill | None = None) -> Operator:
    """Return the simulated operator for a task, as an `InputSource`.

    Args:
        rig: The arms that it drives.
        task: What it is to do.
        device: One of `OPERATORS` or `SCHEME_OPERATORS`.
        seed: Fixes its choice of grasp and its errors.
        skill: Its parameters. By default, the usual ones.

    Raises:
        InputError: The task is of a plug-in's kind, which it does not know.
    """
    require_can_do(task)
    if isinstance(task, ReachTask):
        return ReachingOperator(device, seed, skill)
    return (StackingOperator if isinstance(task, StackTask) else PickPlaceOperator)(
        rig, task, device, seed, skill
    )
