"""The simulated operator for a stacking task, and how it moves over a pile."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.simulated_operator.assistance import Offers, Trust, grasp_offers, placement_offers
from app.simulated_operator.hands import Aim
from app.simulated_operator.person import DOWN, GRIP_TIME, Behavior, BriefedPerson
from app.simulated_operator.stacking.candidates import Push, finger_reach, serves, up_when_held
from app.simulated_operator.stacking.strategy import Pick, Strategy, free_spots
from perception.grasping.placement import HeldObject, top_of
from perception.grasping.workspace import Workspace
from robot.geometry.pose import Array, Pose, norm
from robot.geometry.shapes import Box
from robot.scene.stacking import StackTask, lies_flat

_HEADROOM = 0.03
_CLIMB = 0.15  # a climb needs no aim, so the stick is pushed as if for this distance
_FINGERS, _PALM = 0.075, 0.125  # from the tool's axis
_PALM_HEIGHT = 0.035  # over the fingertips
_FUNNEL_SLOPE, _FUNNEL_DEPTH = 2.0, 0.06
_OVER = 0.025  # this near the last line of approach, it is time to come down
_TURN_LEVER = 0.05
_DWELL = 0.3

_MAX_FAILURES = 12  # steps in a row
_STUCK_TIME, _LONGEST_MOVE = 7.0, 26.0  # in a pile, a finger often lands on a neighbour
_BASE_ROOM, _DUMP_ROOM = 0.085, 0.045
_FROM_TOWERS, _FROM_ARMS = 0.15, 0.22
_BASE_FROM_WANTED, _DUMP_FROM_WANTED = 0.19, 0.13  # the hand has to fit between a tower and them
_GRASP_TOLERANCE, _GRASP_ANGLE = (0.005, 0.008), math.radians(8)  # from a tight gap to a wide one
_PRESS = 0.004  # an object is steered this far into its support, so that it does arrive
_FOLLOW_THROUGH = 0.05
_SHUT_CLEAR = 0.03
_UPRIGHT = math.cos(math.radians(15))


@dataclass(frozen=True, eq=False)
class Descent:
    """The last part of a move.

    Attributes:
        axis: The unit vector along which the tool comes in, in the world frame, shape (3,).
        tolerance: The metres and radians within which it has arrived.
        slack: Metres to one side of the axis that need no correction.
    """

    axis: Array
    tolerance: tuple[float, float]
    slack: float = 0.0


class PileMover(BriefedPerson):
    """A person who moves over a pile: up at once, then across and down in one sweep, with care only at the end."""

    @property
    def _held(self) -> str | None:
        return self._seen.arms[self._arm].holding

    def _safe_height(self, goal: Array) -> float:
        """Return the height at which the tool passes over everything between here and a point."""
        world, here = self._seen.world, self._tool.position
        bounds = np.array([item.bounds for item in world.objects if item.name != self._held]).reshape(
            -1, 2, 3
        )
        line = np.linspace(here, goal, 8)[:, None, :2]
        gaps = np.linalg.norm(np.clip(line, bounds[:, 0, :2], bounds[:, 1, :2]) - line, axis=2).min(axis=0)
        tops = bounds[:, 1, 2]
        top = max(tops[gaps < _FINGERS].max(initial=0.0), tops[gaps < _PALM].max(initial=0.0) - _PALM_HEIGHT)
        hang = finger_reach(self._rig.arm(self._arm).gripper)
        if self._held is not None:
            hang = max(hang, here[2] - world[self._held].bounds[0, 2])
        return float(top + hang + _HEADROOM)

    def _climb(
        self, goal: Array, still_fine: Callable[[], bool] = lambda: True, headroom: float = _HEADROOM / 2
    ) -> Behavior[None]:
        """Go straight up until the way to a point is clear."""
        height = self._safe_height(goal) - _HEADROOM + headroom
        up = Aim(np.array([0, 0, _CLIMB, 0, 0, 0]), _HEADROOM, 1.0)
        yield from self._pursue(
            lambda: up, 0.0, lambda: still_fine() and self._tool.position[2] < height, None
        )

    def _sweep(self, trust: Trust, descent: Descent, still_fine: Callable[[], bool]) -> Behavior[bool]:
        """Go to `trust.wish`, staying high while far from it and holding back while not lined up."""
        return (yield from self._pursue(self._funnel(trust, descent), _DWELL, still_fine, trust))

    def _sweep_over(self, trust: Trust, descent: Descent, still_fine: Callable[[], bool]) -> Behavior[None]:
        """The first part of that, until the tool is about over its goal."""

        def on_the_way() -> bool:
            offset = trust.wish.position - self._tool.position
            return still_fine() and norm(offset - descent.axis * (offset @ descent.axis)) > _OVER

        yield from self._pursue(self._funnel(trust, descent), _DWELL, on_the_way, trust)

    def _arrive(
        self, trust: Trust, descent: Descent, spot: Array, offers: Offers, still_fine: Callable[[], bool]
    ) -> Behavior[bool]:
        """Get to a grasp or placement at `spot`, by a suggestion if one fits and otherwise by hand."""

        def by_hand() -> Behavior[bool]:
            yield from self._sweep_over(trust, descent, still_fine)
            yield from self._point_at(spot, trust, offers, still_fine)
            return (yield from self._sweep(trust, descent, still_fine))

        yield from self._climb(trust.wish.position, still_fine)
        return (yield from self._by_hand_or_suggestion(offers, by_hand(), descent.tolerance, still_fine))

    def _funnel(self, trust: Trust, descent: Descent) -> Callable[[], Aim]:
        distance, angle = descent.tolerance
        floor, looked_at = 0.0, -math.inf

        def aim() -> Aim:
            nonlocal floor, looked_at
            if self._time - looked_at > _DWELL:
                floor, looked_at = self._safe_height(trust.wish.position), self._time
            far = trust.distance(self._tool)
            error = self._senses.estimate_error(self._tool, trust.wish, far)
            sideways = error[:3] - descent.axis * (error[:3] @ descent.axis)
            error[:3] -= sideways * min(1.0, descent.slack / max(norm(sideways), 1e-9))
            aside = max(norm(sideways) - descent.slack, 0.0)
            # Nobody chases an angle they cannot judge from afar.
            allowed = angle + 2 * self._skill.angle_error * far
            amiss = max(aside - distance, 0.0) + _TURN_LEVER * max(norm(error[3:]) - allowed, 0.0)
            error[:3] -= descent.axis * min(_FUNNEL_SLOPE * amiss, _FUNNEL_DEPTH)
            too_low = max(floor - self._tool.position[2] - error[2], 0.0)
            error[2] += too_low * min(max(aside / _OVER - 1, 0.0), 1.0)
            return Aim(error, max(distance, 0.25 * far * (norm(error[3:]) > allowed)), allowed)

        return aim


_ON_TOWER = Descent(DOWN, (0.006, math.radians(8)), 0.003)
_ON_TABLE = Descent(DOWN, (0.008, math.radians(10)), 0.015)
_OUT_OF_THE_WAY = Descent(DOWN, (0.025, math.radians(30)), 0.015)
_BESIDE = Descent(DOWN, (0.009, math.radians(15)))


class StackingOperator(PileMover):
    """Builds a task's stacks one object at a time, with the arm that is nearest the objects."""

    _task: StackTask

    def _work(self) -> Behavior[None]:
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

    def _move(self, pick: Pick) -> Behavior[bool]:
        """Pick an object up. Whatever then is in the fingers goes on its stack, or out of the way."""
        towers = self._strategy.towers(self._seen.world)
        done = yield from self._grasp(pick)
        if done and any(self._held == item.name for tower in towers for item in tower):
            done = False
        elif done:
            done = yield from self._carry([[item.name for item in tower] for tower in towers])
        yield from self._back_off()
        return done

    def _grasp(self, pick: Pick) -> Behavior[bool]:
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

    def _carry(self, towers: list[list[str]]) -> Behavior[bool]:
        name = self._held or ""
        up = up_when_held(self._seen.world[name], self._tool)

        def load() -> HeldObject:
            item = self._seen.world[name]
            return HeldObject.as_it_stood(item, self._tool, up)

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
        wish = held.set_down(destination, facing).shifted(_PRESS * DOWN)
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

    def _push(self, push: Push) -> Behavior[bool]:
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

    def _back_off(self) -> Behavior[None]:
        self._trust = None
        if self._gripper:
            self._gripper = 0.0
            yield from self._wait(GRIP_TIME)
        yield from self._climb(self._tool.position)
