"""The simulated operator for a stacking task."""

import math
from dataclasses import replace

import numpy as np

from app.simulated_operator.offers import grasp_offers, placement_offers
from app.simulated_operator.person import DOWN, GRIP_TIME, Doing
from app.simulated_operator.stacking.grips import serves, up_when_held
from app.simulated_operator.stacking.moves import Descent, Mover
from app.simulated_operator.stacking.pushes import Push
from app.simulated_operator.stacking.sites import free_spots
from app.simulated_operator.stacking.strategy import Pick, Strategy
from app.simulated_operator.stacking.towers import lies_flat
from app.simulated_operator.trust import Trust
from perception.grasping.placements import Load, top_of
from perception.grasping.workspace import Workspace
from robot.geometry.pose import Array, Pose, norm
from robot.geometry.shapes import Box

_MAX_FAILURES = 12  # steps in a row
_STUCK_TIME, _LONGEST_MOVE = 7.0, 26.0  # in a pile, a finger often lands on a neighbour
_BASE_ROOM, _DUMP_ROOM = 0.085, 0.045
_FROM_TOWERS, _FROM_ARMS = 0.15, 0.22
_BASE_FROM_WANTED, _DUMP_FROM_WANTED = 0.19, 0.13  # the hand has to fit between a tower and them
_GRASP_TOLERANCE, _GRASP_ANGLE = (0.005, 0.008), math.radians(8)  # from a tight gap to a wide one
_ON_TOWER = Descent(DOWN, (0.006, math.radians(8)), 0.003)
_ON_TABLE = Descent(DOWN, (0.008, math.radians(10)), 0.015)
_OUT_OF_THE_WAY = Descent(DOWN, (0.025, math.radians(30)), 0.015)
_BESIDE = Descent(DOWN, (0.009, math.radians(15)))
_PRESS = 0.004  # an object is steered this far into its support, so that it does arrive
_FOLLOW_THROUGH = 0.05
_SHUT_CLEAR = 0.03
_UPRIGHT = math.cos(math.radians(15))


class StackingOperator(Mover):
    """Works with the arm that is nearest the objects, one object at a time."""

    def _work(self) -> Doing[None]:
        world, stacks = self._seen.world, self._task.stacks
        middle = np.mean([world[name].pose.position for stack in stacks for name in stack], axis=0)
        self._arm = min(self._rig.arms, key=lambda arm: norm(middle - arm.world_from_base.position)).name
        self._workspace = Workspace(self._rig, world)
        self._strategy = strategy = Strategy(self._workspace, self._arm, stacks, self._wishes)
        if self._hands.mode is None:  # switching modes takes longer than this allows
            self._stuck_time, self._longest_move = _STUCK_TIME, _LONGEST_MOVE
        self._gripper, failures, reason = 0.0, 0, None
        while reason is None and strategy.missing(self._seen.world):
            step = yield from strategy.next_step(self._seen)
            if step is None:
                reason = "no feasible grasp or push"
                break
            went_well = yield from (self._push(step) if isinstance(step, Push) else self._move(step))
            failures = 0 if went_well else failures + 1
            strategy.setbacks[step.name] += not went_well
            reason = "the operator gave up" if failures >= _MAX_FAILURES else None
        yield from self._wait(1.0)
        self.finished, self.gave_up = True, reason

    def _move(self, pick: Pick) -> Doing[bool]:
        """Pick an object up. Whatever then is in the fingers goes on its stack, or out of the way."""
        towers = self._strategy.towers(self._seen.world)
        done = yield from self._grasp(pick)
        if done and any(self._held == item.name for tower in towers for item in tower):
            done = False
        elif done:
            done = yield from self._carry([[item.name for item in tower] for tower in towers])
        yield from self._back_off()
        return done

    def _grasp(self, pick: Pick) -> Doing[bool]:
        name = pick.name
        trust = self._trust = Trust(self._arm, pick.world_from_tool, self._skill.patience, name, "top")
        began = last = self._seen.world[name].pose

        def undisturbed() -> bool:
            nonlocal last
            now = self._seen.world[name].pose
            trust.wish, last = trust.wish.shifted(now.position - last.position), now
            distance, angle = began.distance_to(now)
            return distance < 0.02 and angle < 0.5

        offers = grasp_offers(self._arm, name, lambda tool: serves(self._seen.world[name], tool))
        tolerance = float(np.clip(pick.room, *_GRASP_TOLERANCE)), _GRASP_ANGLE
        descent = Descent(pick.world_from_tool.rotation[:, 2], tolerance)
        if not (yield from self._arrive(trust, descent, pick.world_from_tool.position, offers, undisturbed)):
            return False
        self._gripper = 1.0
        yield from self._wait(GRIP_TIME)
        return self._held is not None

    def _carry(self, towers: list[list[str]]) -> Doing[bool]:
        name = self._held or ""
        up = up_when_held(self._seen.world[name], self._tool)

        def load() -> Load:
            item = self._seen.world[name]
            return Load(item, self._tool.inverse() @ item.pose, up)

        def stands(pose: Pose) -> bool:
            item = replace(self._seen.world[name], pose=pose)
            return lies_flat(item) if isinstance(item.shape, Box) else (pose.rotation @ up)[2] > _UPRIGHT

        self._workspace.update(self._seen.world)
        destinations = self._destinations(name, towers)
        if not destinations:
            return False
        # With no clean way to set it down, it is let go as low as the fingers allow.
        destination, facing = destinations[-1], self._tool
        for candidate in destinations:
            yield None
            joints = self._seen.arms[self._arm].joints
            route = self._strategy.planner.carry(self._arm, joints, self._tool, load(), candidate)
            if route is not None:
                destination, facing = candidate, route[-1]
                break
        needed = any(name in stack for stack in self._task.stacks)
        descent = _ON_TOWER if destination[2] > 0 else _ON_TABLE if needed else _OUT_OF_THE_WAY
        yield from self._climb(destination, lambda: self._held == name)
        # The object may have shifted in the fingers on its way out, so aim by the object rather than by the plan.
        held = load()
        wish = held.standing_on(destination, held.levelled(facing).rotation).shifted(_PRESS * DOWN)
        trust = self._trust = Trust(self._arm, wish, self._skill.patience)
        offers = placement_offers(self._arm, destination, descent.tolerance[0] + descent.slack, stands)
        return (yield from self._arrive(trust, descent, destination, offers, lambda: self._held == name))

    def _destinations(self, name: str, towers: list[list[str]]) -> list[Array]:
        """Its tower if it has one, then spots on the table, from where it can be grasped anew."""
        world = self._seen.world
        tower = next((t for t, stack in zip(towers, self._task.stacks, strict=True) if name in stack), None)
        found = []
        if tower:
            support = world[tower[-1]]
            top = top_of(support)
            found.append(np.append(support.pose.position[:2], support.bounds[1, 2]) if top is None else top)
        room, apart = (_DUMP_ROOM, _DUMP_FROM_WANTED) if tower is None else (_BASE_ROOM, _BASE_FROM_WANTED)
        avoid = [(world[tower[0]].pose.position, _FROM_TOWERS) for tower in towers if tower]
        avoid += [(item.pose.position, apart) for item in self._strategy.missing(world) if item.name != name]
        others = (state for arm, state in self._seen.arms.items() if arm != self._arm)
        avoid += [(state.world_from_tool.position, _FROM_ARMS) for state in others]
        spots = free_spots(self._rig, self._arm, world, world[name], room, avoid)
        return found + spots[:40:5]

    def _push(self, push: Push) -> Doing[bool]:
        """Shut the fingers up in the air, come down beside the object, and shove."""
        self._trust = None
        yield from self._climb(push.start.position, headroom=_SHUT_CLEAR)
        self._gripper = 1.0
        yield from self._wait(GRIP_TIME / 2)
        began = self._seen.world[push.name].pose.position
        wish = Trust(self._arm, push.start, math.inf, name="")  # no ghost is ever on a push
        if (yield from self._sweep(wish, _BESIDE, lambda: True)):
            stroke = push.end.position - push.start.position
            beyond = push.end.shifted(stroke * _FOLLOW_THROUGH / norm(stroke))
            yield from self._steer(
                beyond, (0.01, 1.0), lambda: (push.end.position - self._tool.position) @ stroke > 0
            )
        yield from self._climb(self._tool.position)
        self._gripper = 0.0
        return norm(self._seen.world[push.name].pose.position - began) > 0.01

    def _back_off(self) -> Doing[None]:
        self._trust = None
        if self._gripper:
            self._gripper = 0.0
            yield from self._wait(GRIP_TIME)
        yield from self._climb(self._tool.position)
