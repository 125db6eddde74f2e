"""The simulated operator's parameters, and its perception: late, and a little wrong."""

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
    """The options `--set operator.*`. Their defaults were fixed against manual control alone.

    Attributes:
        reaction_delay: Seconds by which what it sees is late.
        motor_noise: The standard deviation of a command, as a share of its size.
        depth_error: The standard deviation of the misjudged depth, as a share of the distance that is left.
        angle_error: The standard deviation of the misjudged orientation, in radians per metre that is left.
        gain: With a stick, the speed commanded per unit of error, in 1/s.
        hand_gain: The same with a tracked hand.
        burst: Seconds for which it works a stick without a break.
        look: Seconds for which it looks at the result between two bursts.
        mode_switch: Seconds to find and press the mode button, and to think in the other mode.
        answer_time: Seconds to hear a question and press yes or no.
        wrong_answers: The share of the questions that it answers wrongly.
        patience: Seconds for which it insists on its own grasp before taking an offered one of the same type.
        off_list: The share of trials in which it wants a grasp that no engine lists.
        press_time: On an accessible scheme, seconds for each further press of a switch, or to find a key.
        timing_error: The standard deviation of the moment at which it presses a switch, in seconds.
        tremor: The `tremor` operator's amplitude, as a share of the stick's travel.
    """

    reaction_delay: float = 0.25
    motor_noise: float = 0.15
    depth_error: float = 0.18
    angle_error: float = 1.05
    gain: float = 0.6
    hand_gain: float = 1.5
    burst: float = 1.5
    look: float = 2.0
    mode_switch: float = 2.8
    answer_time: float = 2.5
    wrong_answers: float = 0.0
    patience: float = 20.0
    off_list: float = 1 / 3
    press_time: float = 0.6
    timing_error: float = 0.12
    tremor: float = 0.3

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
    """Gaussian noise of unit variance that changes slowly: an Ornstein-Uhlenbeck process.

    Args:
        rng: Its source of randomness.
        size: How many independent values it has.
        time: Its correlation time, in seconds.

    Attributes:
        value: The present noise, shape (size,).
    """

    def __init__(self, rng: np.random.Generator, size: int, time: float) -> None:
        self._rng, self._time = rng, time
        self.value = rng.normal(size=size)

    def step(self, dt: float) -> Array:
        """Advance by `dt` seconds, and return the new `value`."""
        kept = math.exp(-dt / self._time)
        self.value = kept * self.value + math.sqrt(1 - kept * kept) * self._rng.normal(size=len(self.value))
        return self.value


class Senses:
    """Delays what the operator sees, and misjudges how far the gripper is from where it should be.

    Args:
        skill: Gives the delay and the size of the errors.
        rng: The source of the errors.
    """

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill = skill
        self._history: deque[Snapshot] = deque()
        self._drift = Drift(rng, 7, _MISJUDGEMENT_TIME)

    def see(self, snapshot: Snapshot, dt: float) -> Snapshot:
        """Take in the present, and return the snapshot of one reaction delay ago. Call it once per tick.

        Args:
            snapshot: The latest tick.
            dt: Seconds since the last call.
        """
        self._drift.step(dt)
        self._history.append(snapshot)
        while (
            len(self._history) > 1
            and self._history[1].time <= snapshot.time - self._skill.reaction_delay + 1e-9
        ):
            self._history.popleft()
        return self._history[0]

    def estimate_error(self, tool: Pose, target: Pose, distance: float) -> Array:
        """Return the displacement from the tool to a target as it seems. It is misjudged most along the line of
        sight.

        Args:
            tool: `world_from_tool` as the operator sees it.
            target: The pose that the tool should have.
            distance: Metres that are left to the object. The misjudgement grows with it.

        Returns:
            The translation in metres and the rotation vector in radians, in the world frame, shape (6,).
        """
        noise, sight = self._drift.value, target.position - _EYE
        depth = _DEPTH_FLOOR + self._skill.depth_error * distance
        error = tool.displacement_to(target)
        error[:3] += depth * (noise[6] * sight / math.sqrt(sight @ sight) + _SIDEWAYS_SHARE * noise[:3])
        error[3:] += (_ANGLE_FLOOR + self._skill.angle_error * distance) * noise[3:6]
        return error
