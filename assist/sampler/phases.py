"""One arm's state machine in `sampler`: teleoperate, align with the object, grasped.

The object comes from a belief over how the hand moves, where the eyes rest and what the hand is near.
"""

from collections.abc import Container, Sequence

import numpy as np

from assist.engine import OPEN_CLOSURE, Situation
from assist.intent.belief import Belief, Observation
from assist.intent.evidence import GazeEvidence, NearnessEvidence, SteeringEvidence
from assist.sampler.constraints import Constraint, Phase, Samples, Surroundings
from assist.sampler.options import SamplerOptions
from assist.sampler.tracker import SetpointTracker
from perception.grasping.goal import Goal
from robot.collision.model import CollisionModel
from robot.collision.solids import distances
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues, Following, GoalBelief
from robot.scene.world import WorldObject

_FORGETTING, _SHARPNESS = 1.0, 3.0
_MOVED = 0.002  # metres by which an object must move for its goal to follow
_SURE = 0.35  # the probability at which an object becomes the target
_SHOWN = 8  # the likeliest objects that get a marker

_RELEASE = 0.015  # the target must be this much further from the object to end an alignment than to begin one
_AT_OBJECT = 0.012  # as published, a pre-grasp is looked for only where a plain step could find one
_CLEAR = 0.03  # metres from an object at which the gripper has come away from it


class ArmSampler:
    """Decides which constraints are active for one arm, and steps its setpoint.

    Args:
        model: The collision model, which the engine keeps up to date.
        arm: The name of the arm that moves.
        constraints: The arm's constraints, for all phases.
        options: The engine's options.
        tracker: Moves the arm's setpoint.

    Attributes:
        phase: The arm's present state.
    """

    def __init__(
        self,
        model: CollisionModel,
        arm: str,
        constraints: Sequence[Constraint],
        options: SamplerOptions,
        tracker: SetpointTracker,
    ) -> None:
        self._model, self._arm, self._constraints, self._options = model, arm, constraints, options
        self._tracker = tracker
        # An object may be reached at any orientation, so only the way that the hand travels counts.
        evidence = (
            SteeringEvidence(_SHARPNESS, rotation=False),
            GazeEvidence(options.gaze),
            NearnessEvidence(),
        )
        self._belief = Belief(evidence, _FORGETTING)
        self.phase = Phase.TELEOPERATE
        self._target: WorldObject | None = None
        self._touchable: str | None = None
        self._up: Array | None = None
        self._entering = False
        self._grip: tuple[bool, str | None] = (False, None)
        self.rest()

    def rest(self) -> None:
        """Forget all motion in progress."""
        self._tracker.reset()
        if self._entering:  # cut short, so the gripper is not at a pre-grasp
            self.phase = Phase.TELEOPERATE
        self._hand: Pose | None = None
        self._output: Pose | Array | None = None
        self._entering, self._due, self._travel = False, 0.0, np.zeros(6)

    def switch_off(self) -> None:
        """Let go of the object being aligned with, too."""
        self.rest()
        self.phase = Phase.TELEOPERATE if self.phase is Phase.ALIGN else self.phase

    def must_rebase_target(self, situation: Situation) -> bool:
        """Return whether a change of grip is about to lift a constraint that holds the arm back.

        The operator's target must then start again from the tool, or the arm would leap across to it.
        """
        state = situation.arms[self._arm]
        before, self._grip = self._grip, (state.closure >= OPEN_CLOSURE, state.holding)
        if self._grip[0] and not before[0] and state.holding is None and self._target is not None:
            near = self._gap(self._target, state.world_from_tool) < _CLEAR
            self._touchable = self._target.name if near else self._touchable
        return self._grip != before and (self.phase is Phase.ALIGN or self._tracker.binding is not None)

    def step(self, situation: Situation, hand: Pose | None) -> Pose | Array | None:
        """Return the arm's joint angles or tool pose for this tick, or None if it is to hold.

        Args:
            situation: This tick.
            hand: The `world_from_tool` that the operator asks for, or None if they ask for none.
        """
        command = situation.operator.arms[self._arm]
        if hand is None and self._entering and command.engage:
            hand = self._hand  # the last few centimetres into a pre-grasp are finished
        if hand is None and self._hand is not None:
            self.rest()
        self._due -= situation.dt
        self._travel += command.twist * situation.dt
        if self._due < 1e-9 or (hand is not None and self._hand is None):
            self._follow_phase(
                situation, hand or situation.tools[self._arm], self._options.period - self._due
            )
            self._due, self._travel = self._options.period, np.zeros(6)
            self._output = None if hand is None else self._move(situation, hand)
        self._hand = hand
        return self._output

    def cues(self, tool: Pose) -> Cues:
        """Return the phase, the target object, what holds the arm back, and the operator's target.

        Args:
            tool: The present `world_from_tool`, which is shown while the operator has no target.
        """
        name = self._target.name if self._target else None
        binding, ready = self._tracker.binding, self.phase is Phase.ALIGN and not self._entering
        status = {
            Phase.TELEOPERATE: f"Following you towards {name}" if name else "Following you",
            Phase.ALIGN: f"Ready to grasp {name}" if ready else f"Aligning with {name}",
            Phase.GRASPED: f"Carrying {name}",
        }[self.phase] + (f", held back by {binding}" if binding else "")
        if self._tracker.touching:
            status += f", touching {self._tracker.touching[0]}"
        following = Following(self._arm, self._hand or tool, self.phase.value, name, binding, ready)
        belief = self._markers() if self.phase is not Phase.GRASPED else ()
        return Cues(belief=belief, status=status, following=(following,))

    def _likeliest_object(self, observation: Observation, taken: Container[str | None]) -> WorldObject | None:
        """Update the belief over the free objects, and return the one that stands out."""
        belief = self._belief
        items = [item for item in observation.world.objects if not item.fixed and item.name not in taken]
        if len(items) != len(belief.goals) or any(
            item.name != goal.object_name
            or (item.pose.position is not goal.position and norm(item.pose.position - goal.position) > _MOVED)
            for item, goal in zip(items, belief.goals, strict=True)
        ):
            belief.set_goals(tuple(Goal(i.name, i.pose.matrix[None], i.pose.position, i.name) for i in items))
        belief.update(observation)
        return items[belief.probabilities.argmax()] if items and belief.probabilities.max() >= _SURE else None

    def _markers(self) -> tuple[GoalBelief, ...]:
        goals, shares = self._belief.goals, self._belief.probabilities.tolist()
        order = sorted(range(len(goals)), key=shares.__getitem__, reverse=True)[:_SHOWN]
        return tuple(
            GoalBelief(self._arm, goals[i].label, shares[i], goals[i].position, goals[i].object_name)
            for i in order
        )

    def _follow_phase(self, situation: Situation, hand: Pose, elapsed: float) -> None:
        state, world = situation.arms[self._arm], situation.world
        if (load := world.find(state.holding)) is not None:
            if self.phase is not Phase.GRASPED:
                self._up, self._entering = state.world_from_tool.rotation[2], False
            self.phase, self._target, self._touchable = Phase.GRASPED, load, load.name
            return
        if self.phase is Phase.GRASPED:
            self.phase, self._up = Phase.TELEOPERATE, None
        taken = {other.holding for other in situation.arms.values()}
        observation = Observation(elapsed, hand, self._travel / elapsed, situation.operator.gaze, world=world)
        guess = self._likeliest_object(observation, taken)
        if self.phase is Phase.ALIGN:
            kept = world.find(self._target.name) if self._target and self._target.name not in taken else None
            if kept is None or self._gap(kept, hand) > max(self._options.capture, _AT_OBJECT) + _RELEASE:
                self.phase, self._entering = Phase.TELEOPERATE, False
            guess = kept
        self._target = guess
        if state.closure >= OPEN_CLOSURE:
            self.phase, self._entering = Phase.TELEOPERATE, False
        # What was just grasped at or let go of is left alone until the gripper has come away from it.
        touched = world.find(self._touchable)
        if touched is None or self._gap(touched, state.world_from_tool) > _CLEAR:
            self._touchable = None

    def _move(self, situation: Situation, hand: Pose) -> Pose | Array:
        options, tracker, target = self._options, self._tracker, self._target
        if self.phase is Phase.GRASPED and not options.carrying:
            tracker.reset()
            return hand
        tracker.observe(situation.joints, situation.operator.arms[self._arm].pose is not None)
        around = Surroundings(
            self._arm, situation.arms, situation.world, self._model, target, self._touchable, self._up
        )
        aligning = self._active(Phase.ALIGN)
        if self.phase is Phase.ALIGN and not all(
            tracker.satisfies(around, c) for c in aligning if c.phases == {Phase.ALIGN}
        ):
            self.phase, self._entering = Phase.TELEOPERATE, False  # the object has moved
        free = situation.arms[self._arm].closure < OPEN_CLOSURE and self._touchable is None
        if self.phase is Phase.TELEOPERATE and free and target is not None:
            near = self._gap(target, hand) < max(options.capture, _AT_OBJECT)
            # Most samples collide here, which is quicker to find out than whether they would grasp.
            if near and tracker.find(
                hand,
                around,
                sorted(aligning, key=lambda c: c.phases == {Phase.ALIGN}),
                wide=options.capture > 0,
            ):
                self.phase, self._entering = Phase.ALIGN, True
        setpoint = tracker.advance(hand, around, self._active(self.phase))
        if self._entering:
            setpoint, there = tracker.approach(setpoint, situation.tools[self._arm], around)
            # The guard may keep the arm from the setpoint, and yet at a good pre-grasp.
            measured = Samples(
                self._model.rig.coordinates(situation.arms)[None, : self._model.rig.dof], around
            )
            self._entering = not there and any(
                c.violated(measured)[0] for c in aligning if c.phases == {Phase.ALIGN}
            )
        return setpoint

    def _active(self, phase: Phase) -> list[Constraint]:
        return [constraint for constraint in self._constraints if phase in constraint.phases]

    def _gap(self, item: WorldObject, pose: Pose) -> float:
        solids = self._model.solid_set
        return float(distances(*solids.only(solids.rows_of(item.name)), np.array([pose.position]))[0])
