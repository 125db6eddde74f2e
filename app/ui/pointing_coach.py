"""The coach's words for engines that offer a suggestion to be taken with the assist button."""

from collections.abc import Mapping

from app.inputs.hints import BOARD
from app.ui.phrases import control_name, hold, press, steer
from app.ui.readout import shortened
from robot.messages.cues import Ghost


def aim_to_pick(ghost: Ghost | None, controls: Mapping[str, str]) -> str:
    """Return how to get a grasp suggested, or how to take the one that is."""
    if ghost is None and "target" in controls:
        return f"{_aim(controls, 'an object')}, and wait for a green ghost."
    if ghost is None:
        return f"{_aim(controls, 'an object')} until a green ghost appears."
    what = f"the {shortened(ghost.object_name)}" if ghost.object_name else "the green ghost"
    return f"{hold(controls, 'assist')} until the gripper is at {what}, or point at another object."


def aim_to_place(name: str, ghost: Ghost | None, controls: Mapping[str, str]) -> str:
    """Return how to get a placement of the held object suggested and to take it."""
    aim = _aim(controls, f"a place for the {name}")
    if ghost is None:
        return f"{aim}, until a green ghost appears."
    onto = f"on the {shortened(ghost.object_name)}" if ghost.object_name else "at the green ghost"
    return f"{aim}. {hold(controls, 'assist')} to set it down {onto}."


def while_assisting(led: bool, what: str, controls: Mapping[str, str]) -> str:
    """Return what to do with the assist button, which is down."""
    assist = control_name(controls, "assist")
    if led and BOARD in controls:
        return f"Let {assist} run until {what} is at the green ghost."
    if led:
        return f"Keep holding {assist} until {what} is at the green ghost."
    return f"Let go of {assist}. Only a new press takes the next suggestion."


def _aim(controls: Mapping[str, str], target: str) -> str:
    if "dwell" in controls:
        return f"Rest the pointer on {target}"
    if "target" in controls:
        return f"{press(controls, 'target')} and {target}"
    if "point" in controls:
        return f"Point the mouse at {target}"
    return steer(controls, f"Aim the ray at {target}", "sideways", "depth")
