"""TODO-MERGED The simulated operator's one set of parameters. They were fixed against manual control alone.

What the simulated operator makes of the scene: late, and a little wrong.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from robot.errors import require_within
from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot

_EYE = np.array([-0.5, 0.0, 0.9])  # behind the robot, looking down at the table
_DEPTH_FLOOR, _ANGLE_FLOOR = 0.0015, math.radians(1.0)
_SIDEWAYS_SHARE = 0.3
_MISJUDGEMENT_TIME = 3.0


@dataclass(frozen=True)
class Skill:
    """`--set operator.*`. Times are in seconds, distances in metres and angles in radians."""

    reaction_delay: float = 0.25
    motor_noise: float = 0.15
    """Standard deviation of a command, as a share of its size."""

    depth_error: float = 0.18
    """Standard deviation of the misjudged depth, as a share of the distance that is left."""

    angle_error: float = 1.05
    """Standard deviation of the misjudged orientation, in radians per metre that is left."""

    gain: float = 0.6
    """With a stick: speed commanded per unit of error, in 1/s."""

    hand_gain: float = 1.5
    """The same with a tracked hand."""

    burst: float = 1.5
    look: float = 2.0
    """A stick is worked in bursts, with a look at the result between them."""

    mode_switch: float = 2.8
    """To find and press the mode button, and to think in the other mode."""

    answer_time: float = 2.5
    """To hear a question and press yes or no."""

    wrong_answers: float = 0.0
    """Share of the questions that are answered wrongly."""

    patience: float = 20.0
    """How long to insist on one's own grasp before taking an offered one of the same type."""

    off_list: float = 1 / 3
    """Share of trials in which the wished-for grasp is none that an engine lists."""

    press_time: float = 0.6
    """On an accessible scheme: for each further press of a switch, or to find a key."""

    timing_error: float = 0.12
    """Standard deviation of the moment at which a switch is pressed."""

    tremor: float = 0.3
    """The `tremor` operator's amplitude, as a share of the stick's travel."""

    def __post_init__(self) -> None:
        ranges = dict.fromkeys(("reaction_delay", "motor_noise", "depth_error", "angle_error"), (0.0, 2.0))
        ranges |= dict.fromkeys(("gain", "hand_gain", "burst"), (0.05, 10.0))
        require_within(
            self,
            **ranges,
            look=(0, 10),
            mode_switch=(0, 10),
            patience=(0, math.inf),
            off_list=(0, 1),
            answer_time=(0, 60),
            wrong_answers=(0, 1),
            press_time=(0.25, 10),
            timing_error=(0, 2),
            tremor=(0, 1),
        )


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
