"""The engine `inference`: the implicit baseline of Walker et al., equation 3."""

from dataclasses import dataclass

import numpy as np

from assist.engine import Situation
from assist.engines.pointing.guide import MotionOptions
from assist.engines.pointing.suggester import Suggester
from assist.engines.pointing.suggesting import Suggesting
from perception.grasping.pointing.placing import DOWN, Carried
from perception.grasping.pointing.snaps import pose_distances
from perception.grasping.pointing.suggestion import Refusal, SearchOptions, Suggestion
from perception.grasping.workspace import Workspace
from robot.collision.rays import Hit
from robot.collision.solids import TABLE
from robot.errors import require_within
from robot.geometry.pose import Array, Pose
from robot.messages.operator_input import deflections
from robot.scene.world import Place, WorldObject

_INPUT = 0.03  # a deflection above a resting hand's
_SUPPORTS = 6  # tried per suggestion; those that fail are passed over for a while, so the search goes on
_PASS_OVER = 1.0


@dataclass(frozen=True)
class InferenceOptions(MotionOptions):
    """`--set inference.*`."""

    forget: float = 2.0
    """Seconds without input after which the trajectory starts afresh."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, forget=(0, 600))


def surprise(goals: Array, start: Pose, tool: Pose) -> Array:
    """Return −log of equation 3 for 4×4 goals, less the cost of the way so far, which is the same for all."""
    left = pose_distances(goals, tool.matrix)
    return left**2 - pose_distances(goals, start.matrix) ** 2 + left


class Inference(Suggesting):
    """Guesses the grasp or placement from how you have been moving; hold assist to go there."""

    Options = InferenceOptions

    def suggester(self, workspace: Workspace, arm: str) -> Suggester:
        return _Guesser(workspace, arm, self.options.forget)


class _Guesser(Suggester):
    def __init__(self, workspace: Workspace, arm: str, forget: float) -> None:
        super().__init__(workspace, arm, SearchOptions(hysteresis=0.0))
        self._forget, self._idle, self._time = forget, np.inf, 0.0
        self._start = Pose()
        self._holding: str | None = None
        self._failed: dict[Place | str, float] = {}

    def watch(self, situation: Situation, load: Carried | None) -> None:
        holding = situation.arms[self.arm].holding
        if self._idle >= self._forget or holding != self._holding:
            self._start, self._holding = situation.tools[self.arm], holding
        steering = max(deflections(situation.operator.arms[self.arm].twist)) > _INPUT
        self._idle = 0.0 if steering else self._idle + situation.dt
        self._time += situation.dt

    def suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        tool, joints = situation.tools[self.arm], self.joints(situation)
        if load is not None:
            return self._placement(situation, load) or Refusal(f"Nowhere in reach to put {load.item.name}")
        poses = self.grasping.snaps.poses
        rows = self.grasping.without(np.arange(len(poses)), self.taken(situation))
        best = self.grasping.best_snap(rows, surprise(poses[rows], self._start, tool), joints)
        return best or Refusal("No grasp with room and in reach")

    def _placement(self, situation: Situation, load: Carried) -> Suggestion | None:
        world, taken = situation.world, self.taken(situation)
        self._failed = {key: until for key, until in self._failed.items() if until > self._time}
        supports: list[Place | WorldObject] = [place for place in world.places if place not in self._failed]
        supports += [
            item for item in world.objects if item.name not in self._failed and item.name not in taken
        ]
        tops = [
            s.position if isinstance(s, Place) else (*s.pose.position[:2], s.bounds[1, 2]) for s in supports
        ]
        level = load.standing(np.zeros(3), -DOWN) @ load.tool_from_object.inverse()
        goals = np.tile(level.matrix, (len(supports), 1, 1))
        goals[:, :3, 3] += np.reshape(tops, (-1, 3))
        joints = self.joints(situation)
        for index in np.argsort(surprise(goals, self._start, situation.tools[self.arm]), kind="stable")[
            :_SUPPORTS
        ]:
            support = supports[index]
            if isinstance(support, Place):
                found = self.placing.centred(Hit(TABLE, support.position, -DOWN), load, joints)
            else:
                found = self.placing.on_top(support, load, joints)
            if found is not None:
                return found
            self._failed[support if isinstance(support, Place) else support.name] = self._time + _PASS_OVER
        return None
