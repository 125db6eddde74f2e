"""What the simulated operator makes of the scene: late, and a little wrong."""

import math
from collections import deque

import numpy as np

from app.simulated_operator.skill import Skill
from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot

_EYE = np.array([-0.5, 0.0, 0.9])  # behind the robot, looking down at the table
_DEPTH_FLOOR, _ANGLE_FLOOR = 0.0015, math.radians(1.0)
_SIDEWAYS_SHARE = 0.3
_MISJUDGEMENT_TIME = 3.0


class Drift:
    """Noise of unit variance that keeps its value for about `time` seconds."""

    def __init__(self, rng: np.random.Generator, size: int, time: float) -> None:
        self._rng, self._time = rng, time
        self.value = rng.normal(size=size)

    def step(self, dt: float) -> Array:
        """Advance and return the noise."""
        kept = math.exp(-dt / self._time)
        self.value = kept * self.value + math.sqrt(1 - kept * kept) * self._rng.normal(size=len(self.value))
        return self.value


class Senses:
    """Delays what is seen, and misjudges how far the gripper is from where it should be."""

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill = skill
        self._history: deque[Snapshot] = deque()
        self._drift = Drift(rng, 7, _MISJUDGEMENT_TIME)

    def see(self, snapshot: Snapshot, dt: float) -> Snapshot:
        """Take in the present, and return the moment that has reached the operator's mind."""
        self._drift.step(dt)
        self._history.append(snapshot)
        while (
            len(self._history) > 1
            and self._history[1].time <= snapshot.time - self._skill.reaction_delay + 1e-9
        ):
            self._history.popleft()
        return self._history[0]

    def judge(self, tool: Pose, target: Pose, distance: float) -> Array:
        """Return the displacement from tool to target as it seems, with `distance` left to the object."""
        noise, sight = self._drift.value, target.position - _EYE
        depth = _DEPTH_FLOOR + self._skill.depth_error * distance
        error = tool.displacement_to(target)
        error[:3] += depth * (noise[6] * sight / math.sqrt(sight @ sight) + _SIDEWAYS_SHARE * noise[:3])
        error[3:] += (_ANGLE_FLOOR + self._skill.angle_error * distance) * noise[3:6]
        return error
