"""Reading an engine's cues: whether a suggestion is taken or reached, and the labels beside the grippers."""

import math
from dataclasses import dataclass

from robot.geometry.pose import Array, Pose
from robot.messages.cues import Following, Ghost
from robot.messages.snapshot import Snapshot

_ARRIVED = (0.004, 0.05)
"""Metres and radians. In clutter a grasp has only millimetres to spare."""

NEAR = (0.012, 0.15)
"""The same for a ghost that is not offered, which assistance only leads towards."""

_ONSET, _LINGER = 0.1, 0.4
"""Seconds for which a constraint must recur to be named, and be absent to be dropped."""

_GAP_PERIOD = 0.25
_LEAST_GAP = (0.01, math.radians(10))
_LONGEST_NAME = 28


def shortened(text: str, limit: int = 32) -> str:
    """Return a user's text on one line, cut to fit inside a sentence.

    Args:
        text: Such as an object's name.
        limit: The most characters, with the ellipsis.
    """
    text = " ".join(text.split())
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def is_pointing(snapshot: Snapshot) -> bool:
    """Return whether the engine looks for a suggestion where a ray lands."""
    return any(ray.normal is not None or ray.refusal is not None for ray in snapshot.cues.rays)


def is_led(snapshot: Snapshot, arm: str) -> bool:
    """Return whether assistance is taking an arm to its offered ghost. Assist can be held without that, as after a
    grasp.

    Args:
        snapshot: The latest tick.
        arm: The arm's name.
    """
    offered = any(ghost.offered and ghost.arm == arm for ghost in snapshot.cues.ghosts)
    return offered and any(path.arm == arm for path in snapshot.cues.paths)


def has_arrived(ghost: Ghost, world_from_tool: Pose) -> bool:
    """Return whether a gripper is at a ghost: within 4 mm and 0.05 rad of an offered one, or `NEAR` any other.

    Args:
        ghost: The engine's suggestion.
        world_from_tool: Where the gripper is.
    """
    distance, angle = world_from_tool.distance_to(ghost.world_from_tool)
    limits = _ARRIVED if ghost.offered else NEAR
    return distance < limits[0] and angle < limits[1]


def following_of(snapshot: Snapshot, arm: str) -> Following | None:
    """Return the cue that says which target an arm is following, if the engine gives one.

    Args:
        snapshot: The latest tick.
        arm: The arm's name.
    """
    return next((each for each in snapshot.cues.following if each.arm == arm), None)


@dataclass(frozen=True, slots=True, eq=False)
class GripperLabel:
    """The words beside a gripper that follows a target. They may hold users' text.

    Attributes:
        arm: The arm's name.
        position: The tool's position, (3,), in the world frame, in metres.
        binding: What holds the arm back, if anything.
        ready: Whether the gripper can be closed now.
    """

    arm: str
    position: Array
    phase: str
    """With the object, or that the gripper is ready to close."""

    binding: str
    gap: str
    """Like `binding`, empty while there is nothing to say."""

    ready: bool

    @property
    def lines(self) -> tuple[str, ...]:
        """The phase, and below it what lies between the arm and its target."""
        return tuple(filter(None, (self.phase, " · ".join(filter(None, (self.binding, self.gap))))))


class _SteadyText:
    """A text that stays for as long as it keeps recurring."""

    def __init__(self, onset: float) -> None:
        self._onset, self._shown = onset, ""
        self._seen: dict[str, tuple[float, float]] = {}

    def update(self, text: str, now: float) -> str:
        self._seen = {each: times for each, times in self._seen.items() if now - times[1] < _LINGER}
        if text:
            self._seen[text] = self._seen.get(text, (now, now))[0], now
        if self._shown not in self._seen:
            self._shown = text if text and now - self._seen[text][0] >= self._onset else ""
        return self._shown


class GripperLabels:
    """Keeps the grippers' labels steady enough to read. Along a surface, the constraint that binds changes from tick
    to tick.

    Attributes:
        arms: The label of each arm that follows a target, by name.
    """

    def __init__(self) -> None:
        self.arms: dict[str, GripperLabel] = {}
        self.status = ""
        """The engine's own line, steadied likewise where it follows a target."""

        self._time = 0.0
        self._stages: list[tuple[str, str, bool]] = []
        self._forget()

    def update(self, snapshot: Snapshot) -> None:
        """Take in the latest snapshot."""
        cues, moving = snapshot.cues, snapshot.guard.halt is None
        if snapshot.time < self._time or not (cues.following and moving):
            self._forget()
        self._time, stages = snapshot.time, [(each.arm, each.phase, each.ready) for each in cues.following]
        if stages != self._stages:
            self._stages, self._status = stages, _SteadyText(0.0)
        self.status = self._status.update(cues.status, self._time)
        self.arms = {each.arm: self._note(snapshot, each) for each in cues.following if moving}

    def _forget(self) -> None:
        self._status = _SteadyText(0.0)
        self._bindings: dict[str, _SteadyText] = {}
        self._gaps: dict[str, tuple[float, str]] = {}

    def _note(self, snapshot: Snapshot, following: Following) -> GripperLabel:
        arm, now, name = following.arm, self._time, shortened(following.object_name or "", _LONGEST_NAME)
        tool = snapshot.arms[arm].world_from_tool
        binding = shortened(following.binding or "", _LONGEST_NAME)
        binding = self._bindings.setdefault(arm, _SteadyText(_ONSET)).update(binding, now)
        if now >= self._gaps.get(arm, (now, ""))[0]:
            target = following.world_from_target
            self._gaps[arm] = now + _GAP_PERIOD, _gap(*tool.distance_to(target)) if target.is_finite() else ""
        # Never steadied: it must not invite a grasp that is no longer there.
        phase = "Ready to grasp" if following.ready else following.phase[:1].upper() + following.phase[1:]
        return GripperLabel(
            arm,
            tool.position,
            f"{phase}: {name}" if name else phase,
            binding and f"Held back by {binding}",
            self._gaps[arm][1],
            following.ready,
        )


def _gap(distance: float, angle: float) -> str:
    parts = [f"{100 * distance:.0f} cm"] if distance >= _LEAST_GAP[0] else []
    parts += [f"{5 * round(math.degrees(angle) / 5)}°"] if angle >= _LEAST_GAP[1] else []
    return f"gap {', '.join(parts)}" if parts else ""
