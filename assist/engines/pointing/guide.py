"""Showing one arm a single suggested goal, and leading the arm there while assist is held."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from assist.engine import OPEN_CLOSURE, Situation
from assist.intent.goals import GoalSource
from assist.motion.approach import approach_twist
from assist.motion.steering import TWIST_WEIGHTS
from assist.shared_control import Assistant
from perception.grasping.clearance import gripper_is_clear, load_is_clear
from perception.grasping.goal import STANDOFF, TURN_COST, Goal, Refusal, SearchOptions
from perception.grasping.grasp_finder import GraspFinder
from perception.grasping.placement import HeldObject, PlacementFinder
from perception.grasping.workspace import Workspace
from robot.errors import require_within
from robot.geometry.pose import Array, Pose, capped, norm
from robot.messages.cues import Cues, Ghost, Path, Ray
from robot.messages.operator_input import FULL_SPEED, FULL_TURN_SPEED
from robot.planning.ik import FOLLOW_TIME
from robot.scene.world import WorldObject

_ARRIVED = (0.0015, 0.02)  # metres and radians
_ASIDE, _MAX_RISE = 0.02, 0.15  # metres off the axis, and above the standoff, for stepping over
_DEMAND, _CRAWL, _CRAWL_TIME = 0.01, 0.2, 0.5  # under a fifth of the speed that is asked for, for a while
_MAX_SWING = 1.2  # radians; a larger change of posture would surprise whoever stands near
_JOINT_STEP = 0.05  # radians ahead of the arm, which it follows at about 0.6 rad/s
_LOOK_AHEAD = (0.02, 0.045)  # metres along the way at which obstacles are looked for

_MOVED = (0.01, 0.15)  # metres and radians by which an object may shift under a frozen suggestion
_CLOSING_TIME = 1.5  # seconds in which closing fingers may yet find something
_TOUCHING_DOWN = 0.015  # metres from a placement within which a slip is not made up for
_PROGRESS, _PATIENCE, _LONGEST_WAY_ROUND = 0.001, 1.5, 0.6  # metres, seconds, metres


class Suggester(ABC):
    """Chooses the goal to suggest to one arm. This is what differs between `pointing` and `inference`.

    Args:
        workspace: The rig and the world to search in.
        arm: The name of the arm that moves.
        options: The settings of the search.

    Attributes:
        grasping: Finds the arm's grasps.
        placing: Finds its placements.
    """

    def __init__(self, workspace: Workspace, arm: str, options: SearchOptions) -> None:
        self.workspace, self.arm, self.options = workspace, arm, options
        self.grasping, self.placing = (
            GraspFinder(workspace, arm, options),
            PlacementFinder(workspace, arm, options),
        )

    @abstractmethod
    def watch(self, situation: Situation, load: HeldObject | None) -> Ray | None:
        """Take in every tick, and return the ray to show, if there is one.

        Args:
            situation: This tick.
            load: What the arm holds, if anything.
        """

    @abstractmethod
    def suggest(self, situation: Situation, load: HeldObject | None) -> Goal | Refusal:
        """Return the goal for the tick last watched, with a single pose, or why there is none.

        Args:
            situation: This tick.
            load: What the arm holds, if anything.
        """

    def joints(self, situation: Situation) -> Array:
        """Return the joint angles of all arms."""
        return np.concatenate([situation.arms[name].joints for name in self.workspace.rig.arm_names])

    def taken(self, situation: Situation) -> list[str]:
        """Return the names of the objects in any gripper."""
        return [state.holding for state in situation.arms.values() if state.holding is not None]


class JointSpaceFallback:
    """Takes over in joint space when the arm crawls on its way to a goal.

    Near a joint limit or a singularity, the solver's local steps can miss the posture that the reach test found.
    """

    def __init__(self, workspace: Workspace, arm: str, joints: Array, goal: Goal) -> None:
        """Find the posture at the start of the goal's approach.

        Args:
            workspace: The rig and the world to search in.
            arm: The name of the arm that moves.
            joints: The present angles of all arms, in radians, in the rig's order.
            goal: Where the arm is being led.
        """
        self._arm, self._span = arm, workspace.rig.joint_slices[arm]
        self._reach, self._kinematics, self._share = workspace.reach[arm], workspace.model.kinematics, 1.0
        start = goal.world_from_tool.shifted(-STANDOFF * goal.axis)
        self._posture = self._reach.solve(joints[self._span], start.matrix[None])[0][0]
        self._last: Pose | None = None
        self._active = False

    def pause(self) -> None:
        """Do not count this tick, in which the arm is told something else."""
        self._last = None

    def target(
        self, tool: Pose, joints: Array, twist: Array, aim: Pose, dt: float, speed: float, turn_speed: float
    ) -> Array | None:
        """Return the arm's joint angles a little way on, or None while it follows the twist well.

        Args:
            tool: The present `world_from_tool`.
            joints: The present angles of all arms, in radians, in the rig's order.
            twist: The twist that the arm is asked to follow, shape (6,).
            aim: The `world_from_tool` that the twist heads for.
            dt: The length of the tick, in seconds.
            speed: The tool's top speed, in m/s.
            turn_speed: Its top turning speed, in rad/s.
        """
        wanted = twist * TWIST_WEIGHTS
        if self._last is not None and norm(wanted) > _DEMAND:
            achieved = self._last.displacement_to(tool) * TWIST_WEIGHTS @ wanted / (dt * wanted @ wanted)
            self._share += (achieved - self._share) * min(dt / _CRAWL_TIME, 1.0)
        self._last, self._active = tool, self._active or self._share < _CRAWL
        if not self._active:
            return None
        (solved,), (found,) = self._reach.solve(self._posture, aim.matrix[None])
        own = joints[self._span]
        if not found or np.abs(solved - own).max() > _MAX_SWING:
            return None
        step = capped(solved - own, _JOINT_STEP)
        motion = self._kinematics.jacobian(self._kinematics.frames(joints), self._arm) @ step / FOLLOW_TIME
        return own + step / max(1.0, norm(motion[:3]) / speed, norm(motion[3:]) / turn_speed)


def _has_arrived(tool: Pose, goal: Goal) -> bool:
    """Return whether the tool is at a suggestion."""
    distance, angle = tool.distance_to(goal.world_from_tool)
    return distance < _ARRIVED[0] and angle < _ARRIVED[1]


def _way_is_blocked(
    workspace: Workspace, arm: str, tool: Pose, goal: Goal, twist: Array, load: HeldObject | None
) -> bool:
    """Return whether the gripper or its load, still off the suggestion's axis, is about to sweep into something."""
    error = goal.world_from_tool.position - tool.position
    if norm(error - (error @ goal.axis) * goal.axis) < _ASIDE:
        return False
    if -error[2] > STANDOFF + _MAX_RISE:  # it rides on the load, or is too tall to step over
        return False
    heading = twist[:3] / max(norm(twist[:3]), 1e-9)
    ahead = np.array([tool.shifted(distance * heading).matrix for distance in _LOOK_AHEAD])
    near, margin = (
        workspace.surroundings(tool.position, load.item if load else None),
        workspace.rig.limits.margin,
    )
    clear = gripper_is_clear(workspace.rig.arm(arm).gripper, near, ahead, margin / 2, margin)
    if load is not None:
        clear &= load_is_clear(load.item.shape, near, ahead @ load.tool_from_object.matrix, 0.003)
    return not clear.all()


@dataclass(frozen=True)
class MotionOptions:
    """How often a goal is suggested, and how the arm is led there.

    Attributes:
        speed: The tool's top speed, in m/s. The default is a stick at full deflection.
        turn_speed: Its top turning speed, in rad/s.
    """

    speed: float = FULL_SPEED
    turn_speed: float = FULL_TURN_SPEED

    period: float = 0.04
    """Seconds between suggestions."""

    step_over: bool = True
    """Rise over whatever lies between the gripper and the start of the approach."""

    def __post_init__(self) -> None:
        require_within(self, speed=(0.001, 1), turn_speed=(0.01, 3), period=(0, 1))


class Guide(Assistant[GoalSource]):
    """Shows one arm's suggestion, freezes it when assist is pressed, and leads the arm there while assist is held.

    Args:
        suggester: Chooses the goal.
        options: The speeds, and the time between suggestions.
    """

    def __init__(self, suggester: Suggester, options: MotionOptions) -> None:
        super().__init__(suggester.workspace.rig.arm(suggester.arm))
        self._suggester, self._options, self._arm = suggester, options, suggester.arm
        self._holding: str | None = None
        self._frozen = False
        self.rest()

    def rest(self) -> None:
        self._was_held = True  # only a press made with the suggestion in view may move an arm
        self._drop()

    def is_addressed(self, situation: Situation) -> bool:
        return situation.operator.arms[self._arm].pointer is not None

    def cues(self) -> Cues:
        return self._cues

    def step(self, goals: GoalSource, situation: Situation) -> Array:
        pressed, self._was_held = situation.operator.assist and not self._was_held, situation.operator.assist
        state, command = situation.arms[self._arm], situation.operator.arms[self._arm]
        if state.holding != self._holding:
            self._holding = state.holding
            self._drop()
        held = situation.operator.assist and command.engage
        item = situation.world.find(state.holding)
        load = (
            HeldObject.on_facet(item, state.world_from_tool, self._suggester.options.downward, state.closure)
            if item
            else None
        )
        if (self._frozen or pressed) and not self._still_valid(situation):
            self._drop()
        elif held and pressed and isinstance(self._suggestion, Goal):
            self._frozen, self._checked = True, self._suggestion.world_from_tool
        elif self._frozen and not held:
            self._drop()
        if self._frozen and load is not None:
            self._follow_slip(situation.tools[self._arm], load)
        if self._frozen and isinstance(self._suggestion, Goal):
            self.target, twist = self._lead(situation, self._suggestion, load)
            return twist
        self._show(situation, load)
        return np.zeros(6)

    def _drop(self) -> None:
        """Withdraw the suggestion, and end any motion towards it."""
        self._suggestion: Goal | Refusal | None = None
        self._object: WorldObject | None = None
        self._fallback: JointSpaceFallback | None = None
        self.target, self._frozen, self._cues = None, False, Cues()
        self._due = self._shut_for = self._stalled = 0.0
        self._nearest, self._checked = np.inf, Pose()

    def _still_valid(self, situation: Situation) -> bool:
        """Whether the object is still as it was when the suggestion was made."""
        state, then = situation.arms[self._arm], self._object
        if then is not None:
            now = situation.world.find(then.name)
            if now is None or now.shape != then.shape or _has_moved(then.pose, now.pose):
                return False
        return state.holding is not None or state.closure < OPEN_CLOSURE

    def _follow_slip(self, tool: Pose, load: HeldObject) -> None:
        """A load may shift in the fingers on the way. Its ghost stays where it is, and the gripper makes up for it."""
        goal = self._suggestion
        if not isinstance(goal, Goal) or goal.world_from_load is None:
            return
        if tool.distance_to(goal.world_from_tool)[0] > _TOUCHING_DOWN:
            wanted = goal.world_from_load @ load.tool_from_object.inverse()
            if _has_moved(self._checked, wanted):
                self._drop()
            else:
                self._suggestion = replace(
                    goal, poses=wanted.matrix[None], tool_from_load=load.tool_from_object
                )

    def _lead(self, situation: Situation, goal: Goal, load: HeldObject | None) -> tuple[Pose | Array, Array]:
        tool, options = situation.tools[self._arm], self._options
        twist, aim = approach_twist(tool, goal, options.speed, options.turn_speed)
        distance, angle = tool.distance_to(goal.world_from_tool)
        self._stalled += situation.dt
        if distance + TURN_COST * angle < self._nearest - _PROGRESS and not self._has_stalled:
            self._nearest, self._stalled = distance + TURN_COST * angle, 0.0
        workspace, joints, detour = self._suggester.workspace, self._suggester.joints(situation), None
        self._fallback = self._fallback or JointSpaceFallback(workspace, self._arm, joints, goal)
        status = f"Going to {_action(goal, load)}"
        if _has_arrived(tool, goal):
            self._stalled, status = 0.0, f"There: {'close' if load is None else 'open'} the gripper"
        if self._has_stalled:
            twist, status = np.zeros(6), "Cannot get there: let go of assist and steer"
        elif options.step_over and _way_is_blocked(workspace, self._arm, tool, goal, twist, load):
            twist = np.array([0.0, 0.0, options.speed, 0.0, 0.0, 0.0])
            self._fallback.pause()
        else:
            detour = self._fallback.target(
                tool, joints, twist, aim, situation.dt, options.speed, options.turn_speed
            )
        path = Path(self._arm, np.array([tool.position, aim.position, goal.world_from_tool.position]))
        self._cues = Cues((self._ghost(situation, goal),), paths=(path,), status=status)
        # The target is never further ahead than the solver needs, so letting go stops the arm at once.
        return tool.moved(FOLLOW_TIME * twist) if detour is None else detour, twist

    @property
    def _has_stalled(self) -> bool:
        # Stepping over, and backing off to the start of the approach, lead away from the goal for a while.
        return self._stalled > _PATIENCE + _LONGEST_WAY_ROUND / self._options.speed

    def _show(self, situation: Situation, load: HeldObject | None) -> None:
        suggester = self._suggester
        ray = suggester.watch(situation, load)
        self._due -= situation.dt
        if load is None and situation.arms[self._arm].closure >= OPEN_CLOSURE:
            self._shut_for += situation.dt
            advice = (
                "Open the gripper for a suggestion"
                if self._shut_for > _CLOSING_TIME
                else "Nothing is held yet"
            )
            self._suggestion, self._cues = None, Cues(status=advice)
            return
        self._shut_for = 0.0
        if self._due < 1e-9 or self._suggestion is None:
            self._due = self._options.period
            self._suggestion = self._suggest(situation, load)
            self._object = (
                situation.world.find(self._suggestion.object_name)
                if isinstance(self._suggestion, Goal)
                else None
            )
        if isinstance(self._suggestion, Refusal):
            rays = (replace(ray, refusal=self._suggestion.reason),) if ray else ()
            self._cues = Cues(status=self._suggestion.reason, rays=rays)
        else:
            verb = "Press assist again" if situation.operator.assist else "Hold assist"
            status = f"{verb} to {_action(self._suggestion, load)}"
            self._cues = Cues(
                (self._ghost(situation, self._suggestion),), status=status, rays=(ray,) if ray else ()
            )

    def _suggest(self, situation: Situation, load: HeldObject | None) -> Goal | Refusal:
        """Leaning towards what is showing changes which few poses are tried, and must not lose the only good one."""
        suggester = self._suggester
        for last in (self._suggestion, None) if isinstance(self._suggestion, Goal) else (None,):
            suggester.grasping.last = suggester.placing.last = last
            goal = suggester.suggest(situation, load)
            if isinstance(goal, Goal):
                break
        return goal

    def _ghost(self, situation: Situation, goal: Goal) -> Ghost:
        state = situation.arms[self._arm]
        carried = (state.holding, goal.world_from_load) if state.holding and goal.world_from_load else None
        snap = None if goal.snap is None else f"{goal.object_name or ''} {goal.snap}"
        closure = state.closure if carried else 0.0
        return Ghost(self._arm, goal.world_from_tool, closure, 1.0, carried, True, snap, goal.object_name)


def _has_moved(then: Pose, now: Pose) -> bool:
    distance, angle = then.distance_to(now)
    return distance > _MOVED[0] or angle > _MOVED[1]


def _action(goal: Goal, load: HeldObject | None) -> str:
    if load is None:
        return f"grasp {goal.object_name}"
    return f"put {load.item.name} {goal.label}"
