"""TODO-MERGED What differs between `pointing` and `inference`: how a suggestion is chosen.

Going to a suggestion from the front.

Showing one arm's suggestion, and leading the arm there while assist is held.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from assist.engine import Situation
from perception.grasping.clearance import load_is_clear, open_gripper_is_clear, solids_around
from perception.grasping.goal import STANDOFF, Refusal, SearchOptions, Suggestion
from perception.grasping.grasp_finder import GraspFinder
from perception.grasping.placement import Carried, PlacementFinder
from perception.grasping.workspace import Workspace
from robot.errors import require_within
from robot.geometry.pose import Array, Pose, capped, norm
from robot.messages.cues import Cues, Ghost, Path, Ray
from robot.messages.operator_input import FULL_SPEED, FULL_TURN_SPEED
from robot.planning.ik import FOLLOW_TIME, TURN_WEIGHT
from robot.scene.world import WorldObject

_ALIGNED = 0.02  # misalignment, in metres, at which the target stands back by 39% of the standoff
_EXACT, _FINAL = 0.003, 0.06  # the same over the last 6 cm, where the fingers have only millimetres to spare
_GAIN = 4.0  # per second; with the guard's smoothing, more would overshoot
_ARRIVED = (0.0015, 0.02)
_ASIDE, _MAX_RISE = 0.02, 0.15
_WEIGHTS = np.repeat([1.0, TURN_WEIGHT], 3)
_DEMAND, _CRAWL, _CRAWL_TIME = 0.01, 0.2, 0.5  # under a fifth of the speed that is asked for, for a while
_MAX_SWING = 1.2  # radians; a larger change of posture would surprise whoever stands near
_JOINT_STEP = 0.05  # radians ahead of the arm, which it follows at about 0.6 rad/s
_LOOK_AHEAD = (0.02, 0.045)

_OPEN = 0.1  # past this closure an empty gripper is grasping or pushing
_MOVED = (0.01, 0.15)  # metres and radians by which an object may shift under a frozen suggestion
_CLOSING_TIME = 1.5  # seconds in which closing fingers may yet find something
_TOUCHING_DOWN = 0.015
_TURN_COST = 0.1
_PROGRESS, _PATIENCE, _LONGEST_WAY_ROUND = 0.001, 1.5, 0.6  # metres, seconds, metres


class Suggester(ABC):
    """Makes one arm's suggestions."""

    def __init__(self, workspace: Workspace, arm: str, options: SearchOptions) -> None:
        self.workspace, self.arm, self.options = workspace, arm, options
        self.grasping, self.placing = (
            GraspFinder(workspace, arm, options),
            PlacementFinder(workspace, arm, options),
        )

    @abstractmethod
    def watch(self, situation: Situation, load: Carried | None) -> Ray | None:
        """Take in one tick, and return the ray to show."""

    @abstractmethod
    def suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        """Return the suggestion for what was last watched."""

    def joints(self, situation: Situation) -> Array:
        """Return the joint angles of all arms."""
        return np.concatenate([situation.arms[name].joints for name in self.workspace.rig.arm_names])

    def taken(self, situation: Situation) -> list[str]:
        """Return the names of the objects in any gripper."""
        return [state.holding for state in situation.arms.values() if state.holding is not None]


def approach_twist(tool: Pose, offer: Suggestion, speed: float, turn_speed: float) -> tuple[Array, Array]:
    """Return the twist towards a suggestion, and the point on its axis that the tool is heading for.

    That point stands back by 0.15·(1 − exp(−e²/2σ²)) m, where e is the lateral error plus ‖ΔR‖_F/6.
    """
    error = tool.displacement_to(offer.world_from_tool)
    behind = float(error[:3] @ offer.axis)
    lateral = error[:3] - behind * offer.axis
    misalignment = norm(lateral) + 2 * math.sqrt(2) * math.sin(norm(error[3:]) / 2) / 6
    back = max(
        STANDOFF * (1 - math.exp(-(misalignment**2) / (2 * _ALIGNED**2))),
        min(behind, _FINAL) * (1 - math.exp(-(misalignment**2) / (2 * _EXACT**2))),
    )
    # Capped apart, so that lining up is never slowed by a long way in.
    push = capped(_GAIN * lateral, speed) + capped(_GAIN * (behind - back) * offer.axis, speed)
    twist = np.concatenate([capped(push, speed), capped(_GAIN * error[3:], turn_speed)])
    return twist, offer.world_from_tool.position - back * offer.axis


class JointSpaceFallback:
    """Takes over in joint space when the arm crawls.

    Near a joint limit or a singularity, the solver's local steps can miss the posture that the reach test found.
    """

    def __init__(self, workspace: Workspace, arm: str, joints: Array, offer: Suggestion) -> None:
        """`joints` holds the angles of all arms, here and below."""
        self._arm, self._span = arm, workspace.rig.joint_slices[arm]
        self._reach, self._kinematics, self._share = workspace.reach[arm], workspace.model.kinematics, 1.0
        start = offer.world_from_tool.shifted(-STANDOFF * offer.axis)
        self._posture = self._reach.solve(joints[self._span], start.matrix[None])[0][0]
        self._last: Pose | None = None
        self._active = False

    def pause(self) -> None:
        """Do not count this tick, in which the arm is told something else."""
        self._last = None

    def target(
        self, tool: Pose, joints: Array, twist: Array, aim: Pose, dt: float, speed: float, turn_speed: float
    ) -> Array | None:
        """Return the arm's joint angles a little way towards a pose; None while the twist is being followed."""
        wanted = twist * _WEIGHTS
        if self._last is not None and norm(wanted) > _DEMAND:
            achieved = self._last.displacement_to(tool) * _WEIGHTS @ wanted / (dt * wanted @ wanted)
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


def arrived(tool: Pose, offer: Suggestion) -> bool:
    """Return whether the tool is at a suggestion."""
    distance, angle = tool.distance_to(offer.world_from_tool)
    return distance < _ARRIVED[0] and angle < _ARRIVED[1]


def way_is_blocked(
    workspace: Workspace, arm: str, tool: Pose, offer: Suggestion, twist: Array, load: Carried | None
) -> bool:
    """Return whether the gripper or its load, still off the suggestion's axis, is about to sweep into something."""
    error = offer.world_from_tool.position - tool.position
    if norm(error - (error @ offer.axis) * offer.axis) < _ASIDE:
        return False
    if -error[2] > STANDOFF + _MAX_RISE:  # it rides on the load, or is too tall to step over
        return False
    heading = twist[:3] / max(norm(twist[:3]), 1e-9)
    ahead = np.array([tool.shifted(distance * heading).matrix for distance in _LOOK_AHEAD])
    near = solids_around(workspace, tool.position, load.item if load else None)
    clear = open_gripper_is_clear(workspace.rig.arm(arm).gripper, near, ahead, workspace.rig.limits.margin)
    if load is not None:
        clear &= load_is_clear(load.item.shape, near, ahead @ load.tool_from_object.matrix, 0.003)
    return not clear.all()


@dataclass(frozen=True)
class MotionOptions:
    """How a suggestion is followed."""

    speed: float = FULL_SPEED
    turn_speed: float = FULL_TURN_SPEED
    """No faster than a stick at full deflection."""

    period: float = 0.04
    """Seconds between suggestions."""

    step_over: bool = True
    """Rise over whatever lies between the gripper and the start of the approach."""

    def __post_init__(self) -> None:
        require_within(self, speed=(0.001, 1), turn_speed=(0.01, 3), period=(0, 1))


class Guide:
    """One arm's suggestion, from showing to frozen to reached."""

    def __init__(self, suggester: Suggester, options: MotionOptions) -> None:
        self._suggester, self._options, self._arm = suggester, options, suggester.arm
        self._holding: str | None = None
        self.rest()

    def rest(self) -> None:
        """Show nothing."""
        self._offer: Suggestion | Refusal | None = None
        self._object: WorldObject | None = None
        self._due = self._shut_for = 0.0
        self.cues = Cues()
        self.let_go()

    def let_go(self) -> None:
        """End any motion."""
        self._frozen = False
        self._detour: JointSpaceFallback | None = None
        self._nearest, self._stalled, self._checked = np.inf, 0.0, Pose()

    def step(self, situation: Situation, pressed: bool) -> tuple[Pose | Array, Array] | None:
        """Return the target, and the twist towards the suggestion; None while the operator steers."""
        state, command = situation.arms[self._arm], situation.operator.arms[self._arm]
        if state.holding != self._holding:
            self._holding = state.holding
            self.rest()
        held = situation.operator.assist and command.engage
        item = situation.world.find(state.holding)
        load = Carried.of(item, state.world_from_tool, self._suggester.options.downward) if item else None
        if (self._frozen or pressed) and not self._still_valid(situation):
            self.rest()
        elif held and pressed and isinstance(self._offer, Suggestion):
            self._frozen, self._checked = True, self._offer.world_from_tool
        elif self._frozen and not held:
            self.rest()
        if self._frozen and load is not None:
            self._follow_slip(situation.tools[self._arm], load)
        if self._frozen and isinstance(self._offer, Suggestion):
            return self._lead(situation, self._offer, load)
        self._show(situation, load)
        return None

    def _still_valid(self, situation: Situation) -> bool:
        """Whether the object is still as it was when the suggestion was made."""
        state, then = situation.arms[self._arm], self._object
        if then is not None:
            now = situation.world.find(then.name)
            if now is None or now.shape != then.shape or _has_moved(then.pose, now.pose):
                return False
        return state.holding is not None or state.closure < _OPEN

    def _follow_slip(self, tool: Pose, load: Carried) -> None:
        """A load may shift in the fingers on the way. Its ghost stays where it is, and the gripper makes up for it."""
        offer = self._offer
        if not isinstance(offer, Suggestion) or offer.world_from_load is None:
            return
        if tool.distance_to(offer.world_from_tool)[0] > _TOUCHING_DOWN:
            wanted = offer.world_from_load @ load.tool_from_object.inverse()
            if _has_moved(self._checked, wanted):
                self.rest()
            else:
                self._offer = replace(offer, world_from_tool=wanted)

    def _lead(
        self, situation: Situation, offer: Suggestion, load: Carried | None
    ) -> tuple[Pose | Array, Array]:
        tool, options = situation.tools[self._arm], self._options
        twist, corner = approach_twist(tool, offer, options.speed, options.turn_speed)
        distance, angle = tool.distance_to(offer.world_from_tool)
        self._stalled += situation.dt
        if distance + _TURN_COST * angle < self._nearest - _PROGRESS and not self._has_stalled:
            self._nearest, self._stalled = distance + _TURN_COST * angle, 0.0
        workspace, joints, detour = self._suggester.workspace, self._suggester.joints(situation), None
        self._detour = self._detour or JointSpaceFallback(workspace, self._arm, joints, offer)
        status = f"Going to {_action(offer, load)}"
        if arrived(tool, offer):
            self._stalled, status = 0.0, f"There: {'close' if load is None else 'open'} the gripper"
        if self._has_stalled:
            twist, status = np.zeros(6), "Cannot get there: let go of assist and steer"
        elif options.step_over and way_is_blocked(workspace, self._arm, tool, offer, twist, load):
            twist = np.array([0.0, 0.0, options.speed, 0.0, 0.0, 0.0])
            self._detour.pause()
        else:
            aim = Pose(corner, offer.world_from_tool.rotation)
            detour = self._detour.target(
                tool, joints, twist, aim, situation.dt, options.speed, options.turn_speed
            )
        path = Path(self._arm, np.array([tool.position, corner, offer.world_from_tool.position]))
        self.cues = Cues((self._ghost(situation, offer),), paths=(path,), status=status)
        # The target is never further ahead than the solver needs, so letting go stops the arm at once.
        return tool.moved(FOLLOW_TIME * twist) if detour is None else detour, twist

    @property
    def _has_stalled(self) -> bool:
        # Stepping over, and backing off to the start of the approach, lead away from the goal for a while.
        return self._stalled > _PATIENCE + _LONGEST_WAY_ROUND / self._options.speed

    def _show(self, situation: Situation, load: Carried | None) -> None:
        suggester = self._suggester
        ray = suggester.watch(situation, load)
        self._due -= situation.dt
        if load is None and situation.arms[self._arm].closure >= _OPEN:
            self._shut_for += situation.dt
            advice = (
                "Open the gripper for a suggestion"
                if self._shut_for > _CLOSING_TIME
                else "Nothing is held yet"
            )
            self._offer, self.cues = None, Cues(status=advice)
            return
        self._shut_for = 0.0
        if self._due < 1e-9 or self._offer is None:
            self._due = self._options.period
            self._offer = self._suggest(situation, load)
            self._object = (
                situation.world.find(self._offer.object_name) if isinstance(self._offer, Suggestion) else None
            )
        if isinstance(self._offer, Refusal):
            rays = (replace(ray, refusal=self._offer.reason),) if ray else ()
            self.cues = Cues(status=self._offer.reason, rays=rays)
        else:
            verb = "Press assist again" if situation.operator.assist else "Hold assist"
            status = f"{verb} to {_action(self._offer, load)}"
            self.cues = Cues(
                (self._ghost(situation, self._offer),), status=status, rays=(ray,) if ray else ()
            )

    def _suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        """Leaning towards what is showing changes which few poses are tried, and must not lose the only good one."""
        suggester = self._suggester
        for last in (self._offer, None) if isinstance(self._offer, Suggestion) else (None,):
            suggester.grasping.last = suggester.placing.last = last
            offer = suggester.suggest(situation, load)
            if isinstance(offer, Suggestion):
                break
        return offer

    def _ghost(self, situation: Situation, offer: Suggestion) -> Ghost:
        state = situation.arms[self._arm]
        carried = (state.holding, offer.world_from_load) if state.holding and offer.world_from_load else None
        snap = None if offer.snap is None else f"{offer.object_name or ''} {offer.snap}"
        closure = state.closure if carried else 0.0
        return Ghost(self._arm, offer.world_from_tool, closure, 1.0, carried, True, snap, offer.object_name)


def _has_moved(then: Pose, now: Pose) -> bool:
    distance, angle = then.distance_to(now)
    return distance > _MOVED[0] or angle > _MOVED[1]


def _action(offer: Suggestion, load: Carried | None) -> str:
    if load is None:
        return f"grasp {offer.object_name}"
    return f"put {load.item.name} on {offer.object_name or 'the table'}"
