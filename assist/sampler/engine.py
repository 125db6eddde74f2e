"""The engine `sampler`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from assist.engine import Engine, Proposal, Situation
from assist.motion.steering import Steering
from assist.sampler.built_in import BuiltIn
from assist.sampler.constraint import Constraint, Phase, Samples, Surroundings
from assist.sampler.options import SamplerOptions
from assist.sampler.phases import ArmSampler
from assist.sampler.tracker import Tracker
from robot.collision.model import CollisionModel
from robot.geometry.pose import Array, Pose
from robot.messages.cues import Cues
from robot.messages.snapshot import ArmState
from robot.model.networks import Weights
from robot.model.rig import Rig
from robot.scene.world import World


class Sampler(Engine):
    """Follows you as closely as it can without a collision, and settles into a grasp; assist switches it off and on."""

    Options = SamplerOptions

    def __init__(self, rig: Rig, options: Any = None, weights: Weights | None = None) -> None:
        super().__init__(rig, options)
        self._built_in = BuiltIn(rig, self.options, weights)
        self._model, self._steering = CollisionModel(rig), Steering()
        self._constraints = {arm: self.constraints(arm) for arm in rig.arm_names}
        setpoints: dict[str, Array] = {}
        self._arms = {}
        for arm, constraints in self._constraints.items():
            tracker = Tracker(self._model.kinematics, arm, self.options, setpoints)
            self._arms[arm] = ArmSampler(self._model, arm, constraints, self.options, tracker)
        self._shown = [rig.arm_names[-1]]
        self._on = self._was_held = True

    def constraints(self, arm: str) -> list[Constraint]:
        """Return one arm's constraints. Override this to add your own."""
        return self._built_in.of(arm)

    def prepare(self, arms: Mapping[str, ArmState], world: World) -> None:
        """Ask every constraint about each shape once, so that nothing is compiled or measured in the loop."""
        self._model.update(world, arms)
        joints = np.concatenate([arms[name].joints for name in self.rig.arm_names])[None]
        self._model.kinematics.batch_tool_matrices(joints)
        self._model.solid_set.distances(np.zeros((1, 3)))
        examples = list({item.shape: item for item in world.objects}.values())
        for arm, constraints in self._constraints.items():
            for index, item in enumerate(examples or [None]):
                samples = Samples(joints, Surroundings(arm, arms, world, self._model, item))
                for constraint in constraints:
                    if index == 0 or constraint.phases == {Phase.ALIGN}:
                        constraint.costs(samples)

    def reset(self) -> None:
        self._steering.reset()
        self._was_held = True
        for sampler in self._arms.values():
            sampler.rest()

    def step(self, situation: Situation) -> Proposal:
        commands, assist = situation.operator.arms, situation.operator.assist
        if assist and not self._was_held:
            self._on = not self._on
            # The gap to the operator's target is dropped, or the arm would leap across it.
            self._steering.reset()
            for sampler in self._arms.values():
                sampler.switch_off()
        self._was_held = assist
        hands = self._steering.steer(situation, {arm: command.twist for arm, command in commands.items()})
        if not self._on:
            status = "Assistance is off; press assist to switch it on"
            return Proposal(hands, Cues(status=status, switched_on=False, notice=self._built_in.notice))
        self._model.update(situation.world, situation.arms)
        self._shown = [arm for arm, command in commands.items() if command.engage] or self._shown
        targets: dict[str, Pose | Array] = {}
        for arm, sampler in self._arms.items():
            hand = hands.get(arm)
            if sampler.drops_the_gap(situation):
                self._steering.release(arm)
                sampler.rest()
                hand = hand and situation.tools[arm]
            if (target := sampler.step(situation, hand)) is not None:
                targets[arm] = target
        cues = Cues.of_arms({arm: self._arms[arm].cues(situation.tools[arm]) for arm in self._shown})
        return Proposal(targets, replace(cues, switched_on=True, notice=self._built_in.notice))
