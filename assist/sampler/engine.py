"""The engine `sampler` of Manschitz et al., and the choice of its constraints."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from os.path import expanduser
from pathlib import Path
from typing import Any

import numpy as np

from assist.engine import Engine, Proposal, Situation
from assist.motion.steering import Steering
from assist.sampler import constraints as exact
from assist.sampler.constraints import Constraint, Phase, Samples, Surroundings
from assist.sampler.learned.constraints import EXACT, learned
from assist.sampler.options import SamplerOptions
from assist.sampler.phases import ArmSampler
from assist.sampler.tracker import SetpointTracker
from robot.collision.model import CollisionModel
from robot.errors import InputError
from robot.files.weights import find_weights, load_weights
from robot.geometry.pose import Array, Pose
from robot.messages.cues import Cues
from robot.messages.snapshot import ArmState
from robot.model.networks import Weights, network_name, viewpoint
from robot.model.rig import Rig
from robot.scene.world import World


class BuiltInConstraints:
    """Makes each arm's constraints as the options ask: learned, or exact.

    Args:
        rig: The arms and their grippers.
        options: The engine's options.
        weights: Networks to use in place of any file's.

    Attributes:
        weights: The networks in use, or None if the constraints are exact.
        notice: Why the constraints are exact although networks were asked for, if that is so.

    Raises:
        InputError: The weights cannot be read, or those given are for another rig.
    """

    def __init__(self, rig: Rig, options: SamplerOptions, weights: Weights | None = None) -> None:
        self._rig, self._options = rig, options
        self.weights = self._choose(weights) if options.constraints == "learned" else None
        self.notice: str | None = None
        if options.constraints == "learned" and self.weights is None:
            which = f"The networks in {options.weights} do not" if options.weights else "No trained networks"
            self.notice = (
                f'{which} match the rig "{rig.name}", so the sampler uses exact constraints; '
                "tandem train --rig RIG trains some for it."
            )
            _warn_once(self.notice)

    def of(self, arm: str) -> list[Constraint]:
        """Return one arm's constraints, those that rule out most first."""
        options = self._options
        mutual = [self._made("mutual", arm, options.mutual_margin)] if len(self._rig.arms) > 1 else []
        upright = [exact.Upright(math.radians(options.upright_deg))] if options.upright_deg else []
        return [
            self._made("pinch" if options.pinch else "pre-grasp", arm, options.grasp_margin),
            *upright,
            self._made("dynamic", arm, options.dynamic_margin),
            self._made("static", arm, options.static_margin),
            self._made("self", arm, options.self_margin),
            *mutual,
            exact.LoadClearance(),
        ]

    def _made(self, kind: str, arm: str, margin: float) -> Constraint:
        if self.weights is None:
            return EXACT[kind]()
        mounted = viewpoint(kind, self._rig, self._rig.arm(arm))
        return learned(kind, self._rig, mounted, self.weights.networks[network_name(kind, mounted)], margin)

    def _choose(self, given: Weights | None) -> Weights | None:
        if given is None:
            named = self._options.weights
            return load_weights(Path(expanduser(named)), self._rig) if named else find_weights(self._rig)  # noqa: PTH111
        if flaw := (given.flaw(self._rig) if given.matches(self._rig) else "they are for another"):
            raise InputError(f'the weights cannot be used on the rig "{self._rig.name}": {flaw}')
        return given


@cache
def _warn_once(notice: str) -> None:
    logging.getLogger(__name__).warning("%s", notice)


class Sampler(Engine):
    """Follows you as closely as it can without a collision, and settles into a grasp; assist switches it off and on."""

    Options = SamplerOptions

    def __init__(self, rig: Rig, options: Any = None, weights: Weights | None = None) -> None:
        """Make the engine.

        Args:
            rig: The arms and their grippers.
            options: The engine's options.
            weights: Networks to use in place of any file's.
        """
        super().__init__(rig, options)
        self._built_in = BuiltInConstraints(rig, self.options, weights)
        self._model, self._steering = CollisionModel(rig), Steering()
        self._constraints = {arm: self.constraints(arm) for arm in rig.arm_names}
        setpoints: dict[str, Array] = {}
        self._arms = {}
        for arm, constraints in self._constraints.items():
            tracker = SetpointTracker(self._model.kinematics, arm, self.options, setpoints)
            self._arms[arm] = ArmSampler(self._model, arm, constraints, self.options, tracker)
        self._shown = [rig.arm_names[-1]]
        self._on = self._was_held = True

    def constraints(self, arm: str) -> list[Constraint]:
        """Return one arm's constraints. Override this to add your own."""
        return self._built_in.of(arm)

    def prepare(self, arms: Mapping[str, ArmState], world: World) -> None:
        """Ask each constraint about every shape once, so that nothing is compiled or measured in the loop.

        Args:
            arms: The arms' measured states, by name.
            world: The objects and places.
        """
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
            if sampler.must_rebase_target(situation):
                self._steering.release(arm)
                sampler.rest()
                hand = hand and situation.tools[arm]
            if (target := sampler.step(situation, hand)) is not None:
                targets[arm] = target
        cues = Cues.of_arms({arm: self._arms[arm].cues(situation.tools[arm]) for arm in self._shown})
        return Proposal(targets, replace(cues, switched_on=True, notice=self._built_in.notice))
