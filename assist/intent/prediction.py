"""One arm's belief, the pose and pull that each goal stands for, and the cues that show them."""

from dataclasses import dataclass

import numpy as np

from assist.intent.belief import Belief
from assist.intent.goals import Goal, Goals
from assist.intent.values import lowest_value_poses
from assist.motion.approach import approach_points, choose_poses, pulls
from perception.grasping.placement import Load
from robot.errors import require_within
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues, Ghost, GoalBelief, Path
from robot.model.rig import Arm

_SHOWN_GOALS = 24
_GHOST_PROBABILITY = 0.15
_TURN_SCALE = 0.2  # radians of extra turning that make a grasp type e times less likely
_DOWN = np.array([0.0, 0.0, -1.0])
_HERE = "on the table below"
_HERE_CLEARANCE = 0.06  # nearer than this to a listed place, "below" is that place


@dataclass(frozen=True)
class PredictionOptions:
    """Where we go past the published belief and assistance."""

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


class Prediction:
    """After `update`, row i of `probabilities`, `chosen`, `targets`, `points` and `pulls` belongs to `goals[i]`."""

    def __init__(self, arm: Arm, options: PredictionOptions) -> None:
        self._arm, self._options = arm, options
        self._objects = np.empty(0, dtype=np.int64)
        self.probabilities = np.empty(0)
        self.belief = Belief(options.forgetting, options.sharpness)
        self._listed: tuple[Goal, ...] | None = None
        self.chosen = np.empty(0, dtype=np.int64)
        self._tool = Pose()
        self.load: Load | None = None
        self.targets, self.pulls, self.points = np.empty((0, 4, 4)), np.empty((0, 6)), np.empty((0, 3))

    @property
    def goals(self) -> tuple[Goal, ...]:
        """The goals believed in."""
        return self.belief.goals

    @property
    def leader(self) -> int | None:
        """The goal that stands out, if one does."""
        if len(self.probabilities) < 2:
            return 0 if len(self.probabilities) else None
        best = int(self.probabilities.argmax())
        ahead = self.probabilities[best] >= _GHOST_PROBABILITY and self.belief.informed
        return best if ahead else None

    def update(
        self, goals: Goals, world_from_tool: Pose, twist: Array, gaze: tuple[Array, Array] | None, dt: float
    ) -> None:
        """Take in one tick of steering and gaze."""
        load, listed = goals.loads.get(self._arm.name), goals.of(self._arm.name)
        if (load is None) != (self.load is None):
            self.belief, self._listed = Belief(self._options.forgetting, self._options.sharpness), None
        self.load, self._tool = load, world_from_tool
        here = self._here(goals, load, listed) if load is not None else ()
        if listed is not self._listed or len(self.goals) != len(listed) + len(here):
            self._listed = listed
            self.belief.set_goals((*listed, *here))
            self.chosen = np.full(len(self.goals), -1)
            self._objects = np.unique([goal.object_name or "" for goal in self.goals], return_inverse=True)[1]
        belief, tool = self.belief, world_from_tool.matrix
        if here:
            # Seen as far away, or it would win merely by always being the nearest goal.
            belief.poses[-1] = world_from_tool.shifted(_DOWN).matrix
        if load is not None and twist[2] > 0:  # lifting a load says nothing about where it is going
            twist = twist * [1, 1, 0, 1, 1, 1]
        belief.observe(world_from_tool, twist, dt)
        if gaze is not None and self._options.gaze:
            belief.observe_gaze(*gaze, self._options.gaze, dt)
        if here:
            belief.poses[-1] = here[0].poses[0]
        if self._options.approach:
            choose_poses(tool, belief.poses, belief.ends, self.chosen)
        else:
            self.chosen = lowest_value_poses(tool, belief.poses, belief.ends)
        self.targets = belief.poses[self.chosen]
        if self._options.turning and twist[3:].any() and self.goals:
            progress = self.turns() - self.turns(world_from_tool.moved(twist * dt))
            belief.weigh(self._options.turning * progress / _TURN_SCALE, 0.0)
        self._publish()
        self.points = self._points_of(self.targets)
        self.pulls = pulls(tool, self.targets, self.points)

    def learn(self, log_likelihoods: Array) -> None:
        """Take in an answer."""
        self.belief.weigh(log_likelihoods, 0.0)
        self._publish()

    def pulls_towards(self, poses: Array) -> Array:
        """Return the pull towards any of the belief's poses, given their indices."""
        targets = self.belief.poses[poses]
        return pulls(self._tool.matrix, targets, self._points_of(targets))

    def turns(self, tool: Pose | None = None) -> Array:
        """Return the angle from the tool to each goal's target."""
        traces = np.einsum("gij,ij->g", self.targets[:, :3, :3], (tool or self._tool).rotation)
        return np.arccos(np.clip((traces - 1) / 2, -1, 1))

    def headings(self, twist: Array) -> Array:
        """Return the cosine between the operator's translation and each goal's pull."""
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
        beliefs, leader = tuple(map(self.marker, sorted(order))), self.leader
        if leader is None:
            return Cues(
                belief=beliefs, status=f"Steer towards {'an object' if self.load is None else 'a place'}"
            )
        path = Path(arm, np.array([self._tool.position, self.points[leader], self.targets[leader, :3, 3]]))
        verb = "Helping to grasp" if self.load is None else "Helping to put it"
        return Cues((self.ghost(leader),), beliefs, (path,), f"{verb} {self.goals[leader].label}")

    def marker(self, index: int) -> GoalBelief:
        """Return the cue for one goal's probability."""
        goal, probability = self.goals[index], float(self.probabilities[index])
        return GoalBelief(
            self._arm.name, goal.label, probability, self._position(index), goal.object_name, goal.grasp
        )

    def ghost(self, index: int) -> Ghost:
        """Return the cue for one goal's target."""
        target, strength = Pose.from_matrix(self.targets[index]), float(self.probabilities[index])
        if self.load is None:
            return Ghost(self._arm.name, target, 0.0, strength)
        carried = (self.load.item.name, target @ self.load.tool_from_object)
        return Ghost(self._arm.name, target, self.load.closure, strength, carried)

    def _publish(self) -> None:
        by_orientation = self._options.orientation and self.load is None
        self.probabilities = self._turned_for() if by_orientation else self.belief.probabilities

    def _points_of(self, targets: Array) -> Array:
        if not self._options.approach:
            return targets[:, :3, 3].copy()
        axes = targets[:, :3, 2].copy() if self.load is None else np.tile(_DOWN, (len(targets), 1))
        return approach_points(self._tool.matrix, targets, axes)

    def _turned_for(self) -> Array:
        """Share each object's probability among its grasp types by how little turning they need.

        The published constants make one radian worth 6 mm, so on their own they can hardly tell types apart.
        """
        believed = self.belief.probabilities
        weights = believed * np.exp(-self.turns() / _TURN_SCALE)
        return (
            weights
            * (np.bincount(self._objects, believed) / np.bincount(self._objects, weights))[self._objects]
        )

    def _position(self, index: int) -> Array:
        goal = self.goals[index]
        if goal.label == _HERE and self.load is not None:
            return (self._tool @ self.load.tool_from_object).position * [1, 1, 0]
        return goal.position

    def _here(self, goals: Goals, load: Load, listed: tuple[Goal, ...]) -> tuple[Goal, ...]:
        """The goal of setting the load straight down, which moves with the tool."""
        level = load.levelled(self._tool)
        point = level.position * [1, 1, 0]
        if not goals.table_is_free(load, point) or any(
            norm((g.position - point)[:2]) < _HERE_CLEARANCE for g in listed
        ):
            return ()
        return (Goal(_HERE, load.standing_on(point, level.rotation).matrix[None], point),)
