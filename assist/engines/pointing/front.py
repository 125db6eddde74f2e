"""Going to a suggestion from the front."""

import math

import numpy as np

from perception.grasping.pointing.clearance import load_is_clear, open_gripper_is_clear, solids_around
from perception.grasping.pointing.placing import Carried
from perception.grasping.pointing.suggestion import STANDOFF, Suggestion
from perception.grasping.workspace import Workspace
from robot.geometry.pose import Array, Pose, capped, norm
from robot.planning.ik import FOLLOW_TIME, TURN_WEIGHT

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


class Detour:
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
