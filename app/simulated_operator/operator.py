"""The simulated operator for lifting and placing, and the choice of an operator for a task."""

import math

from app.simulated_operator.handler import Handler
from app.simulated_operator.offers import grasp_offers, placement_offers
from app.simulated_operator.person import GRIP_TIME, PASSING, Doing, Person
from app.simulated_operator.planner import LIFT, Plan, Planner
from app.simulated_operator.reaching import ReachingOperator
from app.simulated_operator.skill import Skill
from app.simulated_operator.stacking.operator import StackingOperator
from app.simulated_operator.trust import Trust
from perception.grasping.grasp_types import compatible, grasp_type
from perception.grasping.placements import Load
from perception.grasping.workspace import Workspace
from robot.geometry.pose import Array, Pose
from robot.model.rig import Rig
from robot.scene.scene import Task

_ATTEMPTS = 4
_NEAR_PLACE = 0.02
_UPRIGHT = math.cos(math.radians(15))


class SimulatedOperator(Handler):
    """Lifts one object, or puts it somewhere."""

    @property
    def _holding(self) -> bool:
        return self._seen.arms[self._arm].holding == self._task.object_name

    def _work(self) -> Doing[None]:
        planner = Planner(Workspace(self._rig, self._seen.world), self._wishes)
        off_list = bool(self._wishes.random() < self._skill.off_list)
        reason: str | None = "the operator gave up"
        for attempt in range(_ATTEMPTS):
            self.plan = yield from planner.plan(self._task, self._seen, off_list and attempt == 0)
            if self.plan is None and attempt == 0:
                reason = "no feasible grasp" + (
                    "" if self._task.place is None and self._task.on is None else " and placement"
                )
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

    def _pick(self, plan: Plan) -> Doing[bool]:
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

    def _carry(self, planner: Planner, up: Array) -> Doing[bool]:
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

    def _lift(self) -> Doing[bool]:
        """Lift until the object hangs well clear, which takes more if it droops in the fingers."""
        name, self._trust = self._task.object_name, None
        clear = self._seen.world[name].bounds[0, 2] + 0.7 * LIFT
        for _ in range(3):
            yield from self._steer(self._tool.shifted([0, 0, LIFT]), (0.02, 1.0), lambda: self._holding)
            if self._holding and self._seen.world[name].bounds[0, 2] > clear:
                yield from self._wait(1.0)
                return self._holding
        return False

    def _load(self, up: Array) -> Load:
        item = self._seen.world[self._task.object_name]
        return Load(item, self._tool.inverse() @ item.pose, up)

    def _let_go(self) -> Doing[None]:
        if self._holding:  # put it down rather than drop it
            height = self._seen.world[self._task.object_name].bounds[0, 2]
            if height > 0.01 and len(self._seen.guard.restraints) == 0:
                yield from self._steer(self._tool.shifted([0, 0, -height]), (0.01, 1.0), self._moving_freely)
        self._gripper = 0.0
        yield from self._wait(GRIP_TIME)
        yield from self._steer(self._tool @ Pose.at([0, 0, -0.09]), (0.025, 1.0), self._moving_freely)


Operator = Person | ReachingOperator


def operator_for(rig: Rig, task: Task, device: str, seed: int, skill: Skill | None = None) -> Operator:
    """Return the simulated operator for a task of any kind."""
    if task.reach:
        return ReachingOperator(device, seed, skill)
    return (StackingOperator if task.stacks else SimulatedOperator)(rig, task, device, seed, skill)
