"""TODO-MERGED Which object the operator is after, from how the hand moves and where the eyes rest.

One arm's state machine: teleoperate, align with the object, grasped.
"""

from collections.abc import Container, Sequence

import numpy as np

from assist.engine import Situation
from assist.intent.belief import Belief
from assist.intent.goals import Goal
from assist.sampler.constraints import Constraint, Phase, Samples, Surroundings
from assist.sampler.options import SamplerOptions
from assist.sampler.tracker import SetpointTracker
from robot.collision.model import CollisionModel
from robot.collision.solids import distances
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues, Following, GoalBelief
from robot.scene.world import World, WorldObject

_FORGETTING, _SHARPNESS = 1.0, 3.0
_DOUBT = 0.05  # no object is less likely than this, so that being right at one outweighs the past
_NEAR, _MOVED = 0.01, 0.002
_SURE = 0.35
_SHOWN = 8

_OPEN = 0.1  # past this closure an empty gripper is grasping
_RELEASE = 0.015  # the target must be this much further from the object to end an alignment than to begin one
_AT_OBJECT = 0.012  # as published, a pre-grasp is looked for only where a plain step could find one
_CLEAR = 0.03


class Intent:
    """One arm's belief over the loose objects."""

    def __init__(self, arm: str, gaze: float) -> None:
        self._arm, self._gaze = arm, gaze
        self._belief = Belief(_FORGETTING, _SHARPNESS)
        self._items: list[WorldObject] = []
        self._probabilities = np.empty(0)

    def update(
        self,
        world: World,
        taken: Container[str | None],
        hand: Pose,
        twist: Array,
        gaze: tuple[Array, Array] | None,
        dt: float,
    ) -> WorldObject | None:
        """Weigh `dt` seconds of motion and gaze, and return the object that stands out."""
        items = [item for item in world.objects if not item.fixed and item.name not in taken]
        if not items:
            self._items, self._probabilities = [], np.empty(0)
            return None
        if len(items) != len(self._items) or any(
            a is not b and (a.name != b.name or norm(a.pose.position - b.pose.position) > _MOVED)
            for a, b in zip(items, self._items, strict=True)
        ):
            self._items, self._bounds = items, np.array([item.bounds for item in items])
            self._belief.set_goals(
                tuple(Goal(i.name, i.pose.matrix[None], i.pose.position, i.name) for i in items)
            )
        # Any orientation will do, so only the way that the hand travels counts.
        self._belief.poses[:, :3, :3] = hand.rotation
        self._belief.observe(hand, twist * [1, 1, 1, 0, 0, 0], dt)
        if gaze is not None and self._gaze:
            self._belief.observe_gaze(*gaze, self._gaze, dt)
        nearest = np.clip(hand.position, self._bounds[:, 0], self._bounds[:, 1])
        weights = (self._belief.probabilities + _DOUBT) / (
            np.linalg.norm(nearest - hand.position, axis=1) + _NEAR
        ) ** 2
        self._probabilities = weights / weights.sum()
        best = int(weights.argmax())
        return items[best] if self._probabilities[best] >= _SURE else None

    def cues(self) -> tuple[GoalBelief, ...]:
        """Return the likeliest objects."""
        order = np.argsort(-self._probabilities, kind="stable")[:_SHOWN].tolist()
        return tuple(
            GoalBelief(self._arm, item.name, float(self._probabilities[index]), item.pose.position, item.name)
            for index, item in ((index, self._items[index]) for index in order)
        )


class ArmSampler:
    """Decides which constraints are active for one arm, and steps its tracker."""

    def __init__(
        self,
        model: CollisionModel,
        arm: str,
        constraints: Sequence[Constraint],
        options: SamplerOptions,
        tracker: SetpointTracker,
    ) -> None:
        self._model, self._arm, self._constraints, self._options = model, arm, constraints, options
        self._tracker, self._intent = tracker, Intent(arm, options.gaze)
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

    def drops_the_gap(self, situation: Situation) -> bool:
        """Return whether a change of grip is about to lift a constraint that holds the arm back.

        The operator's target must then start again from the tool, or the arm would leap across to it.
        """
        state = situation.arms[self._arm]
        before, self._grip = self._grip, (state.closure >= _OPEN, state.holding)
        if self._grip[0] and not before[0] and state.holding is None and self._target is not None:
            near = self._gap(self._target, state.world_from_tool) < _CLEAR
            self._touchable = self._target.name if near else self._touchable
        return self._grip != before and (self.phase is Phase.ALIGN or self._tracker.binding is not None)

    def step(self, situation: Situation, hand: Pose | None) -> Pose | Array | None:
        """Return where the arm is to go, given the operator's target; without one it holds."""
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
        """Return the phase, the target object, what binds and the operator's target."""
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
        belief = self._intent.cues() if self.phase is not Phase.GRASPED else ()
        return Cues(belief=belief, status=status, following=(following,))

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
        guess = self._intent.update(
            world, taken, hand, self._travel / elapsed, situation.operator.gaze, elapsed
        )
        if self.phase is Phase.ALIGN:
            kept = world.find(self._target.name) if self._target and self._target.name not in taken else None
            if kept is None or self._gap(kept, hand) > max(self._options.capture, _AT_OBJECT) + _RELEASE:
                self.phase, self._entering = Phase.TELEOPERATE, False
            guess = kept
        self._target = guess
        if state.closure >= _OPEN:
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
        free = situation.arms[self._arm].closure < _OPEN and self._touchable is None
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
            setpoint, there = tracker.from_the_front(setpoint, situation.tools[self._arm], around)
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
