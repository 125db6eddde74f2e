"""How the simulated operator works a joystick, a six-axis stick and a tracked hand."""

from dataclasses import dataclass

import numpy as np

from app.simulated_operator.skill import Drift, Skill
from robot.geometry.pose import Array, Pose, capped, norm
from robot.messages.operator_input import FULL_TWIST, ArmInput

OPERATORS = ("joystick", "spacemouse", "vr")
_HAND_SPEEDS = (0.35, 1.5)
LEAST_DEFLECTION = 0.035
_CROSS_TALK = 0.06  # a six-axis puck turns a little when pushed, and the other way round
NOISE_TIME = 0.2
_TREMOR = 0.0004  # metres, of a hand held in the air
_STALL = 0.1  # a burst that removes less than this share of its error has stalled


@dataclass(frozen=True)
class Aim:
    """A move that the operator wants to make, and how exact it must be.

    Attributes:
        error: What seems to be left: a translation in metres and a rotation vector, in the world frame, shape (6,).
        distance_tolerance: Metres that may remain.
        angle_tolerance: Radians that may remain.
        distance: Metres from the goal at which the error was estimated, which tells how far to trust it.
    """

    error: Array
    distance_tolerance: float
    angle_tolerance: float
    distance: float = 0.0

    @property
    def excess(self) -> tuple[float, float]:
        """The position error and the orientation error, each in units of its tolerance."""
        return norm(self.error[:3]) / self.distance_tolerance, norm(self.error[3:]) / self.angle_tolerance


class Stick:
    """Works a six-axis rate device in bursts, with a look at the result between them.

    Args:
        skill: Gives the gain, the noise and the lengths of bursts and looks.
        rng: The source of the noise.

    Attributes:
        mode: The device's mode. None for one without modes.
        effort: The sum of the axes' absolute deflections in the last tick.
    """

    mode: str | None = None

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill, self._rng = skill, rng
        self._noise = Drift(rng, 6, NOISE_TIME)
        self._resting, self._working = 0.0, 0.0
        self.effort = 0.0

    def pause(self) -> None:
        """Let go of the stick, and look at the result for a while."""
        self._resting, self._working = self._skill.look * self._rng.uniform(0.6, 1.4), 0.0

    def act(self, aim: Aim | None, gripper: float | None, dt: float) -> ArmInput:
        """Return one tick of input.

        Args:
            aim: The move to make, or None to keep off the stick.
            gripper: The closure to command, from 0 (open) to 1, or None to leave it.
            dt: The tick's length, in seconds.
        """
        self._resting -= dt
        deflection = np.zeros(6)
        if aim is not None and self._resting <= 0:
            deflection = self._deflect(aim, dt)
            self._working += dt
            if self._working > self._skill.burst:
                self.pause()
        self.effort = float(np.abs(deflection).sum())
        return ArmInput(deflection * FULL_TWIST, gripper=gripper)

    def _deflect(self, aim: Aim, dt: float) -> Array:
        noise = self._noise.step(dt)
        push, turn = self._half(aim, 0, noise), self._half(aim, 1, noise)
        leak = _CROSS_TALK * noise[::-1] * np.repeat([norm(turn), norm(push)], 3)
        return np.clip(np.concatenate([push, turn]) + leak, -1, 1)

    def _half(self, aim: Aim, half: int, noise: Array) -> Array:
        """The deflection of the three axes that translate (0) or rotate (1)."""
        if aim.excess[half] < 0.5:
            return np.zeros(3)
        wanted = self._skill.gain * aim.error[3 * half : 3 * half + 3] / FULL_TWIST[3 * half]
        size = min(max(norm(wanted), LEAST_DEFLECTION), 1.0)
        return size * (wanted / norm(wanted) + self._skill.motor_noise * noise[3 * half : 3 * half + 3])


class Joystick(Stick):
    """Works three axes, with a button that switches them between translating and rotating.

    It switches when the present mode's error is gone, or has stopped shrinking, while the other's is not.

    Args:
        skill: As for `Stick`, and gives the time that a switch takes.
        rng: The source of the noise.
    """

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        super().__init__(skill, rng)
        self.mode = "translate"
        self._burst_began_at = np.inf
        self._stalls = 0

    def _deflect(self, aim: Aim, dt: float) -> Array:
        half = int(self.mode == "rotate")
        mine, other = aim.excess[half], aim.excess[1 - half]
        if self._working == 0:
            self._stalls = self._stalls + 1 if mine > (1 - _STALL) * self._burst_began_at else 0
            self._burst_began_at = mine
        deflection = np.zeros(6)
        if other > 1 and (mine < (0.5 if half else 1.0) or self._stalls >= 2):
            self.mode = "translate" if half else "rotate"
            self._resting, self._working = self._skill.mode_switch * self._rng.uniform(0.7, 1.3), -dt
            self._burst_began_at = np.inf
        else:
            deflection[3 * half : 3 * half + 3] = np.clip(self._half(aim, half, self._noise.step(dt)), -1, 1)
        return deflection


class Hand:
    """Moves a tracked hand, with the clutch held.

    Args:
        skill: Gives the gain and the noise.
        rng: The source of the noise and of a slight tremor.

    Attributes:
        mode: Always None, since a hand has no modes.
        effort: The hand's speed in the last tick, in units of a stick's deflections. It is 0 while no move is wanted.
    """

    mode: str | None = None

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill, self._rng = skill, rng
        self._noise, self._tremor = Drift(rng, 6, NOISE_TIME), Drift(rng, 3, 0.5)
        self._pose, self._velocity, self._shake = Pose(), np.zeros(6), np.zeros(3)
        self._resting = 0.0
        self.effort = 0.0

    def pause(self) -> None:
        """Hold the hand still and look."""
        self._resting = 0.3 * self._skill.look * self._rng.uniform(0.6, 1.4)

    def act(self, aim: Aim | None, gripper: float | None, dt: float) -> ArmInput:
        """Return one tick of input.

        Args:
            aim: The move to make, or None to hold the hand still.
            gripper: The closure to command, from 0 (open) to 1, or None to leave it.
            dt: The tick's length, in seconds.
        """
        self._resting -= dt
        wanted = np.zeros(6)
        if aim is not None and self._resting <= 0:
            halves = [
                capped(self._skill.hand_gain * e, top)
                for e, top in zip(aim.error.reshape(2, 3), _HAND_SPEEDS, strict=True)
            ]
            sizes = np.repeat([norm(half) for half in halves], 3)
            wanted = np.concatenate(halves) + self._skill.motor_noise * sizes * self._noise.step(dt)
        smoothing = min(1.0, dt / 0.08)  # an arm has mass
        self._velocity += (wanted - self._velocity) * smoothing
        self._shake += (_TREMOR * self._tremor.step(dt) - self._shake) * smoothing
        self._pose = self._pose.moved(self._velocity * dt)
        self.effort = float(np.abs(self._velocity / FULL_TWIST).sum()) if wanted.any() else 0.0
        return ArmInput(pose=self._pose.shifted(self._shake), gripper=gripper)


def make_hands(device: str, skill: Skill, rng: np.random.Generator) -> Stick | Hand:
    """Return the model of a person's hands on a device.

    Args:
        device: One of `OPERATORS`.
        skill: The operator's parameters.
        rng: The source of the motor noise.
    """
    return (
        Hand(skill, rng)
        if device == "vr"
        else {"joystick": Joystick, "spacemouse": Stick}[device](skill, rng)
    )
