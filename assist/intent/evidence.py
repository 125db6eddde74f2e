"""The built-in sources of evidence about the operator's goal."""

import numpy as np

from assist.engine import RESTING_DEFLECTION
from assist.intent.belief import Belief, Evidence, Likelihood, Observation
from assist.intent.values import STEP, regrets
from perception.grasping.goal import Goal
from perception.grasping.snaps import pose_distances
from robot.geometry.pose import Pose, norm
from robot.messages.operator_input import deflections

_REFERENCE_RATE = 40.0  # the published constants assume evidence that arrives this many times a second
_GAZE_SPREAD = np.radians(4.0)  # an eye tracker's error and an object's size at arm's length, together
_DWELL_TIME = 0.3  # seconds
_TURN_SCALE = 0.2  # radians of turning that are worth one unit of log-odds
_DOUBT = 0.05  # added to every probability, so that being right at an object outweighs the past
_TOUCHING = 0.01  # metres added to every distance, so that nearness stays finite


class SteeringEvidence(Evidence):
    """The operator steers efficiently towards their goal: hindsight optimisation (Javdani et al. 2018).

    Each goal's log-likelihood falls by its regret, Q − V. No input is no evidence, and nor is lifting a load.

    Args:
        sharpness: Multiplies the evidence. 1 is as published.
        rotation: Whether orientation counts. Turn it off for goals that may be reached at any orientation.
        per_pose: Also weigh each pose by itself, for `Belief.pose_log_likelihoods`.
    """

    def __init__(self, sharpness: float = 1.0, rotation: bool = True, per_pose: bool = False) -> None:
        self._sharpness, self._rotation, self._per_pose = sharpness, rotation, per_pose

    def accumulate(self, belief: Belief, observation: Observation) -> Likelihood | None:
        tool, twist, poses = observation.world_from_tool, observation.twist, belief.poses
        if observation.load is not None and twist[2] > 0:
            twist = twist * [1, 1, 0, 1, 1, 1]
        if not self._rotation:
            twist, poses = twist * [1, 1, 1, 0, 0, 0], poses.copy()
            poses[:, :3, :3] = tool.rotation
        if not twist.any():
            return None
        move = tool.matrix, tool.moved(twist * STEP).matrix
        gain = self._sharpness * _REFERENCE_RATE * observation.dt
        return Likelihood(
            -gain * regrets(*move, poses, belief.ends),
            max(deflections(twist)) * observation.dt,
            -gain * regrets(*move, poses, np.arange(len(poses) + 1)) if self._per_pose else None,
        )


class GazeEvidence(Evidence):
    """The operator's gaze dwells on their goal. A glance across one adds next to nothing.

    Args:
        strength: The log-odds that a second of dwelling adds.
    """

    def __init__(self, strength: float = 3.0) -> None:
        self._strength = strength
        self.reset()

    def reset(self) -> None:
        self._dwell = np.empty(0)

    def accumulate(self, belief: Belief, observation: Observation) -> Likelihood | None:
        if len(self._dwell) != len(belief.goals):
            self._dwell = np.zeros(len(belief.goals))
        if observation.gaze is None or not self._strength or not np.isfinite(observation.gaze).all():
            return None
        (origin, direction), dt = observation.gaze, observation.dt
        sight = np.array([goal.position for goal in belief.goals]) - origin
        cosines = sight @ direction / np.maximum(np.linalg.norm(sight, axis=1) * norm(direction), 1e-9)
        looking = np.exp((cosines - 1) / _GAZE_SPREAD**2)
        self._dwell += (looking - self._dwell) * -np.expm1(-dt / _DWELL_TIME)
        attention = looking * self._dwell
        most = float(attention.max())
        return Likelihood(self._strength * attention * dt, most * dt) if most > 0.1 else None


class TurningEvidence(Evidence):
    """The operator turns the gripper towards their goal's orientation.

    Args:
        strength: The log-odds that turning 0.2 rad towards a goal adds.
    """

    def __init__(self, strength: float = 1.0) -> None:
        self._strength = strength

    def accumulate(self, belief: Belief, observation: Observation) -> Likelihood | None:
        tool, twist = observation.world_from_tool, observation.twist
        if not self._strength or not twist[3:].any():
            return None
        progress = belief.turns(tool) - belief.turns(tool.moved(twist * observation.dt))
        return Likelihood(self._strength * progress / _TURN_SCALE)


class OrientationEvidence(Evidence):
    """Among one object's grasp types, the operator wants the one that the gripper is already turned for.

    Each object keeps its total probability. Steering alone can hardly tell types apart, because its published
    constants make one radian worth 6 mm.
    """

    _goals: tuple[Goal, ...] = ()

    def assess(self, belief: Belief, observation: Observation) -> Likelihood | None:
        if observation.load is not None:
            return None
        if belief.goals is not self._goals:
            self._goals = belief.goals
            self._objects = np.unique([goal.object_name or "" for goal in belief.goals], return_inverse=True)[
                1
            ]
        logs, before = -belief.turns(observation.world_from_tool) / _TURN_SCALE, belief.accumulated
        totals = np.bincount(self._objects, before) / np.bincount(self._objects, before * np.exp(logs))
        return Likelihood(logs + np.log(totals)[self._objects])


class NearnessEvidence(Evidence):
    """The operator wants what the tool is near: the odds fall with the square of the distance.

    It is measured to the bounding box of the goal's object, or to the position of a goal that has none.
    """

    _goals: tuple[Goal, ...] = ()

    def assess(self, belief: Belief, observation: Observation) -> Likelihood | None:
        if belief.goals is not self._goals:
            self._goals = belief.goals
            items = ((goal, observation.world.find(goal.object_name)) for goal in belief.goals)
            self._bounds = np.array([item.bounds if item else [goal.position] * 2 for goal, item in items])
        position = observation.world_from_tool.position
        gaps = np.linalg.norm(
            np.minimum(np.maximum(position, self._bounds[:, 0]), self._bounds[:, 1]) - position, axis=1
        )
        return Likelihood(np.log((1 + _DOUBT / belief.accumulated) / (gaps + _TOUCHING) ** 2))


class TrajectoryEvidence(Evidence):
    """The tool has come an efficient way from its start towards the goal: equation 3 of Walker et al.

    With S the start, U the tool and d the pose distance, a pose G has the log-likelihood
    d(S,G)² − d(U,G)² − d(U,G). A goal has that of its best pose.

    Args:
        forget: The seconds without steering after which the trajectory starts afresh. It also does so when an
            object is grasped or let go.
    """

    def __init__(self, forget: float = 2.0) -> None:
        self._forget, self._start = forget, Pose()
        self._holding: str | None = None
        self.reset()

    def reset(self) -> None:
        self._idle = np.inf

    def accumulate(self, belief: Belief, observation: Observation) -> None:
        holding = observation.load.item.name if observation.load else None
        if self._idle >= self._forget or holding != self._holding:
            self._start, self._holding = observation.world_from_tool, holding
        steering = max(deflections(observation.twist)) > RESTING_DEFLECTION
        self._idle = 0.0 if steering else self._idle + observation.dt

    def assess(self, belief: Belief, observation: Observation) -> Likelihood:
        left = pose_distances(belief.poses, observation.world_from_tool.matrix)
        logs = pose_distances(belief.poses, self._start.matrix) ** 2 - left**2 - left
        return Likelihood(np.maximum.reduceat(logs, belief.ends[:-1]), poses=logs)
