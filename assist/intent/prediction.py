"""One arm's belief, with the pose and the pull of each goal, and the cues that show them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from assist.engine import Situation
from assist.intent.belief import Belief, Evidence, Observation
from assist.intent.evidence import GazeEvidence, OrientationEvidence, SteeringEvidence, TurningEvidence
from assist.intent.goals import Goals
from assist.intent.values import lowest_value_poses
from assist.motion.approach import TOLERANCE, approach_points, choose_poses, pulls
from perception.grasping.goal import DOWN, Goal
from perception.grasping.placement import HeldObject
from robot.errors import require_within
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues, Ghost, GoalBelief, Path
from robot.model.rig import Arm

_SHOWN_GOALS = 24
_GHOST_PROBABILITY = 0.15  # a goal less likely than this is not shown as a ghost
_HOLD_WITHIN = 0.05  # the operator steers too, so a tool this near a goal's axis is not drawn backwards
_HERE = "on the table below"
_HERE_CLEARANCE = 0.06  # nearer than this to a listed place, "below" is that place


@dataclass(frozen=True)
class PredictionOptions:
    """The options of the belief and the approach. Each says which value is the published method's."""

    sharpness: float = 3.0
    """Multiplies the evidence; 1 is as published, and barely separates objects that stand 15 cm apart."""

    forgetting: float = 0.1
    """Per second at full deflection, so that the operator can change their mind; 0 is as published."""

    gaze: float = 3.0
    """Log-odds per second that dwelling on a goal adds, where there is a gaze ray; 0 is as published."""

    orientation: bool = True
    """Among one object's grasp types, favour the one the gripper is already turned for; false is as published."""

    turning: float = 0.0
    """Log-odds per 0.2 rad that the operator turns the gripper towards a goal; 0 is as published."""

    approach: bool = True
    """Come in along the grasp's axis; false heads straight for the pose of lowest value, as published."""

    def __post_init__(self) -> None:
        require_within(self, sharpness=(0, 100), forgetting=(0, 10), gaze=(0, 100), turning=(0, 100))

    def evidence(self, per_pose: bool = False) -> list[Evidence]:
        """Return new sources of evidence for one belief. `per_pose` is as for `SteeringEvidence`."""
        sources = [
            SteeringEvidence(self.sharpness, per_pose=per_pose),
            GazeEvidence(self.gaze),
            TurningEvidence(self.turning),
        ]
        return [*sources, OrientationEvidence()] if self.orientation else sources


class Prediction:
    """Works out, in every tick, how likely each of an arm's goals is and which way it lies.

    While a load is held, the table straight below is one more goal. Row i of every array belongs to `goals[i]`.

    Args:
        arm: The arm whose goals they are.
        options: How to weigh evidence, and whether to use the approach law.
        evidence: The belief's sources. By default, `options.evidence()`.

    Attributes:
        belief: The goals and their probabilities.
        load: What the arm holds, if anything.
        chosen: The index in `belief.poses` of each goal's target, shape (goals,).
        points: The point in the world to steer to for each goal, shape (goals, 3).
        pulls: The twist towards each point and target, shape (goals, 6). Each half has a length of at most 1.
    """

    def __init__(
        self, arm: Arm, options: PredictionOptions, evidence: Iterable[Evidence] | None = None
    ) -> None:
        self._arm, self._options = arm, options
        self.belief = Belief(options.evidence() if evidence is None else evidence, options.forgetting)
        self._listed: tuple[Goal, ...] | None = None
        self.chosen = np.empty(0, dtype=np.int64)
        self._tool = Pose()
        self.load: HeldObject | None = None
        self.pulls, self.points = np.empty((0, 6)), np.empty((0, 3))

    @property
    def probabilities(self) -> Array:
        """Each goal's probability, shape (goals,)."""
        return self.belief.probabilities

    @property
    def targets(self) -> Array:
        """The `world_from_tool` at which each goal would be carried out, shape (goals, 4, 4)."""
        return self.belief.targets

    @property
    def goals(self) -> tuple[Goal, ...]:
        """The goals believed in."""
        return self.belief.goals

    @property
    def leader(self) -> int | None:
        """The index of the goal that stands out, or None if none does yet."""
        if len(self.probabilities) < 2:
            return 0 if len(self.probabilities) else None
        best = int(self.probabilities.argmax())
        ahead = self.probabilities[best] >= _GHOST_PROBABILITY and self.belief.informed
        return best if ahead else None

    def update(self, goals: Goals, situation: Situation) -> None:
        """Take in the arm's present `goals`, and the evidence of one tick's `situation`."""
        name, belief = self._arm.name, self.belief
        load, listed, tool = goals.loads.get(name), goals.of(name), situation.tools[name]
        if (load is None) != (self.load is None):
            belief.reset()
            self._listed = None
        self.load, self._tool = load, tool
        here = self._here(goals, load, listed) if load is not None else ()
        if listed is not self._listed or len(self.goals) != len(listed) + len(here):
            self._listed = listed
            belief.set_goals((*listed, *here))
            self.chosen = np.full(len(self.goals), -1)
        if here:
            belief.poses[-1] = here[0].poses[0]
        if self._options.approach:
            choose_poses(tool.matrix, belief.poses, belief.ends, self.chosen)
        else:
            self.chosen = lowest_value_poses(tool.matrix, belief.poses, belief.ends)
        belief.targets = belief.poses.take(self.chosen, axis=0)
        if here:  # evidence sees it far below, or it would win merely by always being the nearest goal
            belief.poses[-1] = tool.shifted(DOWN).matrix
        command, gaze = situation.operator.arms[name], situation.operator.gaze
        belief.update(
            Observation(situation.dt, tool, command.twist, gaze, command.pointer, load, situation.world)
        )
        if here:
            belief.poses[-1] = here[0].poses[0]
        self.points = self._points_of(self.targets, self.chosen)
        self.pulls = pulls(tool.matrix, self.targets, self.points)

    def pulls_towards(self, poses: Array) -> Array:
        """Return the pulls, shape (n, 6), towards the rows of `belief.poses` listed in `poses`."""
        targets = self.belief.poses[poses]
        return pulls(self._tool.matrix, targets, self._points_of(targets, poses))

    def headings(self, twist: Array) -> Array:
        """Return the cosine between the translation in the operator's `twist` and each goal's pull."""
        lengths = np.linalg.norm(self.pulls[:, :3], axis=1) * norm(twist[:3])
        return self.pulls[:, :3] @ twist[:3] / np.maximum(lengths, 1e-12)

    def cues(self) -> Cues:
        """Return the belief and, once a goal stands out, its ghost and the way there."""
        arm = self._arm.name
        if not self.goals:
            return Cues(
                status="Nothing to pick up within reach"
                if self.load is None
                else "No free place within reach"
            )
        order = np.argsort(-self.probabilities, kind="stable")[:_SHOWN_GOALS].tolist()
        beliefs, leader = self.markers(sorted(order)), self.leader
        if leader is None:
            return Cues(
                belief=beliefs, status=f"Steer towards {'an object' if self.load is None else 'a place'}"
            )
        path = Path(arm, np.array([self._tool.position, self.points[leader], self.targets[leader, :3, 3]]))
        verb = "Helping to grasp" if self.load is None else "Helping to put it"
        return Cues((self.ghost(leader),), beliefs, (path,), f"{verb} {self.goals[leader].label}")

    def markers(self, indices: Iterable[int]) -> tuple[GoalBelief, ...]:
        """Return the cues for the probabilities of some goals."""
        arm, goals, shares = self._arm.name, self.goals, self.probabilities.tolist()
        pairs = ((goals[index], shares[index]) for index in indices)
        return tuple(
            GoalBelief(arm, goal.label, share, self._position(goal), goal.object_name, goal.grasp)
            for goal, share in pairs
        )

    def ghost(self, index: int) -> Ghost:
        """Return the cue for one goal's target."""
        target, strength = Pose.from_matrix(self.targets[index]), float(self.probabilities[index])
        if self.load is None:
            return Ghost(self._arm.name, target, 0.0, strength)
        carried = (self.load.item.name, target @ self.load.tool_from_object)
        return Ghost(self._arm.name, target, self.load.closure, strength, carried)

    def _points_of(self, targets: Array, indices: Array) -> Array:
        if not self._options.approach:
            return targets[:, :3, 3].copy()
        # A steering hand is never within millimetres of the axis, so the tolerance does not narrow.
        return approach_points(
            self._tool.matrix, targets, self.belief.axes.take(indices, axis=0), _HOLD_WITHIN, TOLERANCE
        )

    def _position(self, goal: Goal) -> Array:
        if goal.label == _HERE and self.load is not None:
            return (self._tool @ self.load.tool_from_object).position * [1, 1, 0]
        return goal.position

    def _here(self, goals: Goals, load: HeldObject, listed: tuple[Goal, ...]) -> tuple[Goal, ...]:
        """The goal of setting the load straight down, which moves with the tool."""
        point = (self._tool @ load.tool_from_object).position * [1, 1, 0]
        if not goals.table_is_free(load, point) or any(
            norm((g.position - point)[:2]) < _HERE_CLEARANCE for g in listed
        ):
            return ()
        poses = load.set_down(point, self._tool).matrix[None]
        return (Goal(_HERE, poses, point, approach=DOWN, tool_from_load=load.tool_from_object),)
