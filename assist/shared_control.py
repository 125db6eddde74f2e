"""The base of every engine that helps towards goals."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from assist.engine import OPEN_CLOSURE, Engine, Proposal, Situation
from assist.intent.goals import Goals, GoalSource
from assist.intent.nearby import rays_of
from assist.motion.steering import Steering
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues
from robot.messages.snapshot import ArmState
from robot.model.rig import Arm, Rig
from robot.scene.world import World

SourceT = TypeVar("SourceT", bound=GoalSource)

_CLEAR_OF_RELEASE = 0.08  # metres that the tool must move after letting go, before help resumes unasked


class Assistant(ABC, Generic[SourceT]):
    """Helps one arm. This is where an engine's own idea goes.

    Attributes:
        arm: The arm that it helps.
        target: While None, the twist from `step` is added to the operator's. Set it to a `world_from_tool`, or to
            the arm's joint angles, to lead the arm there and ignore the operator's steering.
    """

    def __init__(self, arm: Arm) -> None:
        self.arm = arm
        self.target: Pose | Array | None = None
        self._let_go_at: Array | None = None

    @abstractmethod
    def step(self, goals: SourceT, situation: Situation) -> Array:
        """Take in one tick, and return the assistance.

        Args:
            goals: What the engine's `goal_source` made, already updated. By default that is a `Goals`.
            situation: This tick.

        Returns:
            A twist in the world frame, in m/s and rad/s, shape (6,). It is ignored unless the arm is engaged.
        """

    @abstractmethod
    def cues(self) -> Cues:
        """Return what to show for this arm."""

    def rest(self) -> None:
        """Forget any motion in progress: the arm has been stopped, or the operator has turned to the other one."""
        self.target = None

    def is_addressed(self, situation: Situation) -> bool:
        """Return whether to run in this tick although the operator is steering another arm."""
        return False

    def may_help(self, situation: Situation) -> bool:
        """Return whether help is welcome. Call it in every tick, since it notes where a load was let go.

        It is not while the arm is disengaged, while its empty fingers close, or straight after letting go.
        """
        name = self.arm.name
        state, position = situation.arms[name], situation.tools[name].position
        if state.holding is not None:
            self._let_go_at = position
        elif self._let_go_at is not None and norm(position - self._let_go_at) > _CLEAR_OF_RELEASE:
            self._let_go_at = None
        free = state.closure < OPEN_CLOSURE and (self._let_go_at is None or situation.operator.assist)
        return situation.operator.arms[name].engage and (state.holding is not None or free)


class SharedControl(Engine):
    """Keeps the goals up to date, and runs an `Assistant` for each arm that the operator is, or was last, steering.

    A subclass implements `assistant`. The operator's steering, two arms and the cues are taken care of.

    Args:
        rig: The arms and their grippers.
        options: An instance of `Options`. It is set as `self.options` before `assistant` is called.
    """

    def __init__(self, rig: Rig, options: Any = None) -> None:
        super().__init__(rig, options)
        self._steering = Steering()
        self._goals: GoalSource | None = None
        self._assistants = {arm.name: self.assistant(arm) for arm in rig.arms}
        self._steered = self._active = [rig.arm_names[-1]]

    @abstractmethod
    def assistant(self, arm: Arm) -> Assistant[Any]:
        """Return a new assistant for one arm."""

    def goal_source(self, arms: Mapping[str, ArmState], world: World) -> GoalSource:
        """Return the source of goals for a run that starts with these `arms` in this `world`. It may be slow."""
        return Goals(self.rig, arms, world)

    def prepare(self, arms: Mapping[str, ArmState], world: World) -> None:
        self._goals = self.goal_source(arms, world)

    def reset(self) -> None:
        self._steering.reset()
        for assistant in self._assistants.values():
            assistant.rest()

    def step(self, situation: Situation) -> Proposal:
        if self._goals is None:
            self._goals = self.goal_source(situation.arms, situation.world)
        self._goals.update(situation.arms, situation.world, rays_of(situation.operator))
        commands, active = situation.operator.arms, self._activate(situation)
        twists = {arm: command.twist for arm, command in commands.items()}
        assistance = {arm: np.zeros(6) for arm in commands}
        led: dict[str, Pose | Array] = {}
        for arm, assistant in active.items():
            twist = assistant.step(self._goals, situation)
            if not commands[arm].engage:
                continue
            assistance[arm] = twist
            if assistant.target is None:
                twists[arm] = twists[arm] + twist
            else:
                led[arm] = assistant.target
        targets = {**self._steering.steer(situation, twists), **led}
        for arm in led:
            self._steering.release(arm)
        return Proposal(targets, Cues.of_arms({arm: each.cues() for arm, each in active.items()}), assistance)

    def _activate(self, situation: Situation) -> dict[str, Assistant[Any]]:
        """Return the assistants that run in this tick, and rest those that have stopped running."""
        self._steered = [arm for arm, each in situation.operator.arms.items() if each.engage] or self._steered
        active = {
            arm: each
            for arm, each in self._assistants.items()
            if arm in self._steered or each.is_addressed(situation)
        }
        for arm in self._active:
            if arm not in active:
                self._assistants[arm].rest()
        self._active = list(active)
        return active
