"""The engines `pbp` and `pbp-continuous`: algorithms 1 to 3 of Maeda."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from assist.engine import RESTING_DEFLECTION, Situation
from assist.engines.pbp.primitives import Primitive, PrimitiveState
from assist.intent.goals import Goals
from assist.intent.prediction import Prediction, PredictionOptions
from assist.shared_control import Assistant, SharedControl
from perception.grasping.goal import DOWN
from robot.errors import require_within
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues, Path, Ray
from robot.messages.operator_input import FULL_SPEED, FULL_TURN_SPEED, deflections
from robot.model.rig import Arm, Rig

_AXIS_SHARE = 0.15  # of the pointer, while the stick is pushed as well
_RAY_LENGTH = 0.2  # metres
_THERE = 0.05  # nearer than this, the direction to the goal is mostly noise
_POINTING_ERROR_PER_TURN = 0.1  # radians of pointing error per radian that the gripper would have to turn


@dataclass(frozen=True)
class PbpOptions:
    """The options of `pbp` and `pbp-continuous`, set with `--set pbp.NAME=VALUE`.

    Attributes:
        speed: The primitives' top speed, in m/s. The default is a stick at full deflection, as in the paper's study.
        turn_speed: Their top turning speed, in rad/s.
    """

    speed: float = FULL_SPEED
    turn_speed: float = FULL_TURN_SPEED

    hysteresis: float = 0.05
    """Radians by which another goal must be better pointed at to take over. Above 0, none takes over at the goal
    itself; 0 is as published."""

    stick_points: bool = True
    """Pushing the stick points too, and the goal changes only under input. False uses the gripper's axis alone."""

    approach: bool = True
    """Arrive along the grasp's axis; false goes straight to the pose, as published."""

    demonstration: str = ""
    """A recording whose way to its first grasp gives the primitives their shape. The application reads it."""

    def __post_init__(self) -> None:
        require_within(self, speed=(0.001, 1), turn_speed=(0.01, 3), hysteresis=(0, 1))


class Pbp(SharedControl):
    """Point at an object and hold assist: the arm carries the motion, and pauses while you steer."""

    Options = PbpOptions
    continuous: ClassVar[bool] = False

    def __init__(self, rig: Rig, options: Any = None, primitive: Primitive | None = None) -> None:
        """Make the engine.

        Args:
            rig: The arms and their grippers.
            options: The engine's options.
            primitive: The shape of the motions. By default they are straight.
        """
        self._primitive = primitive or Primitive()
        super().__init__(rig, options)

    def assistant(self, arm: Arm) -> "PbpAssistant":
        return PbpAssistant(arm, self.options, self._primitive, self.continuous)


class ContinuousPbp(Pbp):
    """Point at an object and hold assist: the arm carries the motion, and your steering is added to it."""

    continuous = True


class PbpAssistant(Assistant[Goals]):
    """Chooses the goal that the operator points at, and runs its primitive while assist is held.

    Args:
        arm: The arm that it helps.
        options: The engine's options.
        primitive: The shape of the motions.
        continuous: Whether the primitive runs on while the operator steers. Otherwise its phase is locked meanwhile.
    """

    def __init__(self, arm: Arm, options: PbpOptions, primitive: Primitive, continuous: bool) -> None:
        super().__init__(arm)
        self._options, self._primitive, self._continuous = options, primitive, continuous
        # Only its poses and approach points are used: there is no belief here.
        self._targets = Prediction(arm, PredictionOptions(approach=options.approach), evidence=())
        self._progress: PrimitiveState | None = None
        self._key: object = None
        self._goal: int | None = None
        self._tool = Pose()
        self._moving = False
        self._rays: tuple[Ray, ...] = ()

    def rest(self) -> None:
        self._progress = None

    def step(self, goals: Goals, situation: Situation) -> Array:
        name, dt, targets = self.arm.name, situation.dt, self._targets
        twist, carried = situation.operator.arms[name].twist, targets.load is not None
        self._tool = tool = situation.tools[name]
        targets.update(goals, situation)
        if carried != (targets.load is not None):
            self._progress = self._key = None
        steering = max(deflections(twist)) > RESTING_DEFLECTION
        self._choose(twist, steering)
        self._moving = self.may_help(situation) and situation.operator.assist and self._goal is not None
        if not self._moving or (steering and not self._continuous):
            # The phase is locked, and the primitive will take over the arm's velocity.
            if self._progress is not None:
                self._progress.velocity = np.array(twist, dtype=float)
            return np.zeros(6)
        self._progress = self._progress or self._fresh()
        velocity = self._progress.velocities(tool, self._attractors(), dt)[self._goal]
        self._progress.take(velocity, dt)
        return velocity

    def cues(self) -> Cues:
        targets, index = self._targets, self._goal
        if index is None:
            return Cues(status=targets.cues().status)
        goal, ghost = targets.goals[index], replace(targets.ghost(index), strength=1.0)
        points = (self._progress or self._fresh()).preview(self._tool, self._attractors()[index])
        path = Path(self.arm.name, np.vstack([points[::4], points[-1], ghost.world_from_tool.position]))
        action = f"grasp {goal.label}" if targets.load is None else f"put it {goal.label}"
        status = f"Going to {action}" if self._moving else f"Hold assist to {action}"
        return Cues(
            (ghost,),
            (replace(targets.markers([index])[0], probability=1.0),),
            (path,),
            status,
            rays=self._rays,
        )

    def _fresh(self) -> PrimitiveState:
        return PrimitiveState(self._primitive, self._tool, self._options.speed, self._options.turn_speed)

    def _attractors(self) -> Array:
        attractors = self._targets.targets.copy()
        attractors[:, :3, 3] = self._targets.points
        return attractors

    def _is_there(self, goal: int) -> bool:
        """Whether the arm has been led to a goal, so that a last correction is no wish for another one."""
        near = norm(self._targets.targets[goal, :3, 3] - self._tool.position) < _THERE
        return near and self._progress is not None

    def _choose(self, twist: Array, steering: bool) -> None:
        """The goal is the one the operator points at."""
        targets, tool = self._targets, self._tool
        self._rays = ()
        keys = [goal.key for goal in targets.goals]
        self._goal = keys.index(self._key) if self._key in keys else None
        if not keys or (self._goal is not None and self._options.stick_points and not steering):
            return
        if self._goal is not None and self._options.hysteresis and self._is_there(self._goal):
            return
        pointer = tool.rotation[:, 2] if targets.load is None else DOWN
        push, turn = deflections(twist)
        if self._options.stick_points and push > max(turn, RESTING_DEFLECTION):
            pointer = _AXIS_SHARE * pointer + twist[:3] / norm(twist[:3])
        self._rays = (
            Ray(self.arm.name, tool.position, tool.position + _RAY_LENGTH * pointer / norm(pointer)),
        )
        sight = targets.targets[:, :3, 3] - tool.position
        cosines = sight @ pointer / np.maximum(np.linalg.norm(sight, axis=1) * norm(pointer), 1e-9)
        costs = np.arccos(np.clip(cosines, -1, 1)) + _POINTING_ERROR_PER_TURN * targets.belief.turns(tool)
        if self._goal is not None:
            costs[self._goal] -= self._options.hysteresis
        self._goal = int(costs.argmin())
        self._key = keys[self._goal]
