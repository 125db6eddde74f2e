"""Handing the controllers' input to the control loop, which ticks at another rate and on another thread.

On the way, each hand's motion is filtered against jitter and scaled.
"""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from robot.geometry.pose import Array, Pose, norm
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import VrOptions

_GAINS = (40.0, 6.0)
"""Hz of cut-off added per m/s and per rad/s. A reach at 0.3 m/s then lags by about 10 ms."""

_SPEED_CUTOFF = 2.0

_TAKEOVER = 0.06
_TRIGGER_SLACK = 0.04
"""A worn trigger reaches neither end of its travel."""


class OneEuroFilter:
    """The 1€ filter for poses: a low-pass whose cut-off rises with speed, so that it removes jitter and adds little
    lag.

    Args:
        start: The first pose.
        cutoff: The cut-off at rest, in Hz; 0 switches the filter off.

    Attributes:
        pose: The filtered pose.
    """

    def __init__(self, start: Pose, cutoff: float) -> None:
        self._raw = self.pose = start
        self._cutoff = cutoff
        self._velocity = np.zeros(6)

    def step(self, raw: Pose, dt: float) -> Array:
        """Take in a sample.

        Args:
            raw: The measured pose. It may be the same as last time.
            dt: The seconds since the last step.

        Returns:
            How far the filtered pose has moved, (6,): metres, then a rotation vector in radians.
        """
        if dt <= 0:
            return np.zeros(6)
        step = self.pose.displacement_to(raw)
        if self._cutoff:
            # Averaged as a vector, in which jitter cancels and a reach does not.
            velocity = 0.0 if raw is self._raw else self._raw.displacement_to(raw) / dt
            self._velocity += _share(_SPEED_CUTOFF, dt) * (velocity - self._velocity)
            for part, gain in zip((slice(0, 3), slice(3, 6)), _GAINS, strict=True):
                step[part] *= _share(self._cutoff + gain * norm(self._velocity[part]), dt)
        self._raw, self.pose = raw, self.pose.moved(step)
        return step


def _share(cutoff: float, dt: float) -> float:
    return -math.expm1(-2 * math.pi * cutoff * dt)


@dataclass(frozen=True, slots=True, eq=False)
class ArmHold:
    """What a hand that has hold of an arm asks of it.

    Attributes:
        world_from_hand: The hand's pose in the world. The tool follows its changes, not the pose itself.
        toggles: Counts the presses of the gripper button, on a controller without a trigger.
    """

    press: int
    """Counts the presses of the clutch, so that none is missed between two ticks."""

    world_from_hand: Pose
    trigger: float | None
    """None on a controller without one, whose `toggles` counts the presses that open or close the gripper."""

    toggles: int = 0
    steers: bool = True
    """False for a hand that only holds assist: its trigger counts, and its motion does not."""


@dataclass(frozen=True, slots=True, eq=False)
class FrameInput:
    """What the operator asks for in one of the headset's frames.

    Attributes:
        time: The frame's time, in seconds.
        holds: The arms that a hand has hold of, by name.
        fine: Whether the hands' motion is scaled down.
        assist: Whether assist is held.
        gaze: The origin and direction of the gaze, each (3,), in the world frame.
        stop: Whether Stop is pressed.
        resume: Whether Resume was pressed.
        answer: Yes or no to the engine's question, if one was given.
        fault: Why the arms must stop, such as lost tracking.
        same_object: With a no: the object is right, but another grasp is wanted.
        pointers: For each arm, its pointing ray, like `gaze`.
        world_from_head: The head's pose in the world, while it is tracked.
    """

    time: float
    holds: Mapping[str, ArmHold] = field(default_factory=dict)
    fine: bool = False
    assist: bool = False
    gaze: tuple[Array, Array] | None = None
    stop: bool = False
    resume: bool = False
    answer: bool | None = None
    fault: str | None = None
    same_object: bool = False
    pointers: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    guided: str | None = None
    """The arm that is being taken to its suggestion. The other waits, or assist would take it to its own."""

    switch: bool = False
    """A press of assist where that switches assistance off and on. The loop sees it for one tick."""

    world_from_head: Pose | None = None


class HandSource:
    """The controllers as an input source. `post` is for the headset's thread, and `read` for the control loop's.

    Args:
        options: Give the motion's scale, the filter's cut-off and the time after which a frame is stale.
    """

    def __init__(self, options: VrOptions) -> None:
        self._options = options
        self._lock = threading.Lock()
        self._latest = FrameInput(0.0)
        self._followers: dict[str, _Follower] = {}
        self._last_read = 0.0

    def post(self, frame_input: FrameInput) -> None:
        """Replace the last frame's input. Presses and faults in it that have not been read yet are kept."""
        with self._lock:
            old = self._latest
            if not (old.stop or old.resume or old.fault or old.switch or old.answer is not None):
                self._latest = frame_input
                return
            frame_input = (
                replace(frame_input, answer=old.answer, same_object=old.same_object)
                if frame_input.answer is None
                else frame_input
            )
            stop = frame_input.stop or old.stop
            resume = (frame_input.resume or old.resume) and not stop
            fault, switch = old.fault or frame_input.fault, old.switch != frame_input.switch
            self._latest = replace(frame_input, stop=stop, resume=resume, fault=fault, switch=switch)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the present input, without waiting for a frame.

        Args:
            now: The loop's time in seconds, by the same clock as the frames'.
            snapshot: The latest tick.
        """
        with self._lock:
            frame_input = self._latest
            if (
                frame_input.stop
                or frame_input.resume
                or frame_input.fault
                or frame_input.switch
                or frame_input.answer is not None
            ):
                self._latest = replace(
                    frame_input, stop=False, resume=False, answer=None, fault=None, switch=False
                )
        dt, self._last_read = now - self._last_read, now
        share = self._options.fine_scale if frame_input.fine else 1.0
        scale = np.repeat([share * self._options.scale, share], 3)
        fresh = now - frame_input.time <= self._options.timeout
        pointers = {arm: ray for arm, ray in frame_input.pointers.items() if fresh and arm in snapshot.arms}
        followers, arms = {}, {arm: ArmInput(engage=False, pointer=ray) for arm, ray in pointers.items()}
        for arm in frame_input.holds.keys() & snapshot.arms.keys():
            hold, follower = frame_input.holds[arm], self._followers.get(arm)
            if follower is None or follower.press != hold.press or snapshot.guard.halt is not None:
                follower = _Follower(hold, self._options.smoothing, follower)
            grip = snapshot.commands[arm].gripper if arm in snapshot.commands else snapshot.arms[arm].closure
            arms[arm] = ArmInput(
                pose=follower.follow(hold, scale, dt) if hold.steers else None,
                gripper=follower.gripper(hold, grip),
                engage=frame_input.guided in (arm, None),
                pointer=pointers.get(arm),
            )
            followers[arm] = follower
        self._followers = followers
        return OperatorInput(
            # A late frame matters only while it could be moving an arm.
            frame_input.time if followers else now,
            arms,
            assist=(frame_input.assist and bool(followers))
            or (frame_input.switch and snapshot.cues.switched_on is not None),
            answer=frame_input.answer,
            same_object=frame_input.same_object and frame_input.answer is False,
            gaze=frame_input.gaze if fresh else None,
            stop=frame_input.stop,
            resume=frame_input.resume and not frame_input.stop,
            fault=frame_input.fault,
            head=frame_input.world_from_head if fresh else None,
        )


class _Follower:
    """One arm during one press of the clutch."""

    def __init__(self, hold: ArmHold, cutoff: float, previous: "_Follower | None") -> None:
        self.press = hold.press
        self._pose: Pose = previous._pose if previous else hold.world_from_hand
        self._filter = OneEuroFilter(hold.world_from_hand, cutoff)
        self._toggles = hold.toggles
        self._gap: float | None = None
        self._taken_over = False

    def follow(self, hold: ArmHold, scale: Array, dt: float) -> Pose:
        """Return a pose that has moved as the hand has, filtered and scaled."""
        self._pose = self._pose.moved(scale * self._filter.step(hold.world_from_hand, dt))
        return self._pose

    def gripper(self, hold: ArmHold, commanded: float) -> float | None:
        """Return the closure, but only once the trigger has met it: taking hold must not drop what is held."""
        if hold.trigger is None:
            toggled, self._toggles = (hold.toggles - self._toggles) % 2, hold.toggles
            return float(commanded < 0.5) if toggled else None
        closure = min(max((hold.trigger - _TRIGGER_SLACK) / (1 - 2 * _TRIGGER_SLACK), 0.0), 1.0)
        gap = closure - commanded
        self._taken_over |= abs(gap) < _TAKEOVER or (self._gap is not None and gap * self._gap < 0)
        self._gap = gap
        return closure if self._taken_over else None
