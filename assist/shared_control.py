"""What the engines that add a twist towards a goal have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from assist.engine import Engine, Proposal, Situation
from assist.intent.goals import Goals
from assist.intent.nearby import rays_of
from assist.motion.steering import Steering
from robot.geometry.pose import Array, norm
from robot.messages.cues import Cues
from robot.messages.snapshot import ArmState
from robot.model.rig import Arm, Rig
from robot.scene.world import World

_OPEN = 0.1  # past this closure an empty gripper is grasping, and is left alone
_CLEAR_OF_RELEASE = 0.08


class Assistant(ABC):
    """Helps one arm."""

    def __init__(self, arm: Arm) -> None:
        self.arm = arm
        self._let_go_at: Array | None = None

    @abstractmethod
    def step(self, goals: Goals, situation: Situation) -> Array:
        """Return the twist to add to the operator's. It is ignored unless the arm is engaged."""

    @abstractmethod
    def cues(self) -> Cues:
        """Return what to show for this arm."""

    def rest(self) -> None:  # noqa: B027
        """Called when the arm has been stopped, or the operator has turned to the other one."""

    def may_help(self, situation: Situation) -> bool:
        """Not while disengaged, nor while the fingers close, nor straight back onto what was just put down."""
        name = self.arm.name
        state, position = situation.arms[name], situation.tools[name].position
        if state.holding is not None:
            self._let_go_at = position
        elif self._let_go_at is not None and norm(position - self._let_go_at) > _CLEAR_OF_RELEASE:
            self._let_go_at = None
        free = state.closure < _OPEN and (self._let_go_at is None or situation.operator.assist)
        return situation.operator.arms[name].engage and (state.holding is not None or free)


class SharedControl(Engine):
    """Keeps the goals, and runs an `Assistant` for each arm that the operator is, or was last, steering."""

    def __init__(self, rig: Rig, options: Any = None) -> None:
        super().__init__(rig, options)
        self._steering = Steering()
        self._goals: Goals | None = None
        self._assistants = {arm.name: self.assistant(arm) for arm in rig.arms}
        self._shown = [rig.arm_names[-1]]

    @abstractmethod
    def assistant(self, arm: Arm) -> Assistant:
        """Return a new assistant for one arm."""

    def prepare(self, arms: Mapping[str, ArmState], world: World) -> None:
        self._goals = Goals(self.rig, arms, world)

    def reset(self) -> None:
        self._steering.reset()
        for assistant in self._assistants.values():
            assistant.rest()

    def step(self, situation: Situation) -> Proposal:
        if self._goals is None:
            self._goals = Goals(self.rig, situation.arms, situation.world)
        self._goals.update(situation.arms, situation.world, rays_of(situation.operator))
        commands, before = situation.operator.arms, self._shown
        self._shown = [arm for arm, command in commands.items() if command.engage] or before
        for arm in before:
            if arm not in self._shown:
                self._assistants[arm].rest()
        assistance = {arm: np.zeros(6) for arm in commands}
        for arm in self._shown:
            twist = self._assistants[arm].step(self._goals, situation)
            if commands[arm].engage:
                assistance[arm] = twist
        targets = self._steering.steer(
            situation, {arm: commands[arm].twist + assistance[arm] for arm in commands}
        )
        return Proposal(
            targets, Cues.of_arms({arm: self._assistants[arm].cues() for arm in self._shown}), assistance
        )
