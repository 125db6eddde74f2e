"""TODO-MERGED Naming controls in the coach's sentences. `controls` maps each hint's action to its control.

The coach's words for engines that offer a suggestion to be taken with the assist button.

The line that leads a newcomer through a pick and place, one step at a time.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from app.inputs.hints import BOARD, Hint
from app.ui.readout import shortened
from robot.geometry.pose import Array
from robot.messages.cues import Ghost
from robot.messages.snapshot import Snapshot
from robot.scene.world import WorldObject
from vr.status.cues import following_of, has_arrived, is_led, is_pointing

STEPS = 5
_BITE = 0.015
_LIFTED = 0.03
_RESTING = 0.012


def steer(controls: Mapping[str, str], what: str, *axes: str) -> str:
    """Return an instruction followed by the controls of some axes, or by how to get at them."""
    if named := [controls[axis] for axis in axes if axis in controls]:
        return f"{what} with {' and '.join(named)}"
    return f"{what} ({controls['mode']} switches to moving)" if "mode" in controls else what


def control_name(controls: Mapping[str, str], action: str) -> str:
    """Return what to press for an action."""
    return controls.get(action, f"the {action} control")


def press(controls: Mapping[str, str], action: str) -> str:
    """Return the start of a sentence that asks for an action."""
    return f"{'Choose' if BOARD in controls else 'Press'} {control_name(controls, action)}"


def hold(controls: Mapping[str, str], action: str) -> str:
    """Return the start of a sentence that asks for an action to be kept up. On a board it may be latched."""
    return f"{'Use' if BOARD in controls else 'Hold'} {control_name(controls, action)}"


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


@dataclass(frozen=True)
class Advice:
    """What to do next. `step` counts from 1 to `STEPS`, and is 0 outside the sequence."""

    step: int
    text: str


class Coach:
    """Reads the step off the snapshot. It remembers only what has been lifted, and which offer was taken."""

    def __init__(self) -> None:
        self._lifted: dict[str, str] = {}
        self._reached: dict[str, Ghost] = {}

    def advise(self, snapshot: Snapshot, arm: str, hints: Iterable[Hint]) -> Advice:
        """Return the next step for the operator of one arm, naming the controls in `hints`."""
        controls = {hint.action: hint.control for hint in hints}
        state = snapshot.arms[arm]
        held = snapshot.world.find(state.holding)
        if held is None:
            self._lifted.pop(arm, None)
        if snapshot.guard.remedy is not None:
            return Advice(0, f"{snapshot.guard.remedy}.")
        if snapshot.guard.halt is not None:
            return Advice(0, f"The arms are holding still. {press(controls, 'resume')} to carry on.")
        if (question := snapshot.cues.question) is not None:
            if BOARD in controls:
                return Advice(0, f"{shortened(question.text, 120)} Answer on the board.")
            answers = f"{control_name(controls, 'yes')} for yes, {control_name(controls, 'no')} for no"
            if question.object_name is not None and "other_grasp" in controls:
                answers += f", {controls['other_grasp']} for another grasp of it"
            return Advice(0, f"{shortened(question.text, 120)} Press {answers}.")
        ghosts = [g for g in snapshot.cues.ghosts if g.arm == arm]
        ghost = max(ghosts, key=lambda g: g.strength, default=None)
        arrived = self._has_taken_offer(snapshot, arm, ghost)
        if held is not None:
            advice = self._place(snapshot, arm, held, ghost, controls, arrived)
        else:
            advice = _pick(snapshot, arm, ghost, controls, arrived)
        if snapshot.cues.switched_on is False:
            return Advice(
                advice.step, f"{advice.text} {control_name(controls, 'assist')} switches assistance on."
            )
        return advice

    def _has_taken_offer(self, snapshot: Snapshot, arm: str, ghost: Ghost | None) -> bool:
        """Return whether assist has brought the arm to a suggestion. By now the ghost may have moved on."""
        state = snapshot.arms[arm]
        fresh = ghost if is_led(snapshot, arm) else None
        for taken in (fresh, self._reached.pop(arm, None)):
            fits = taken is not None and (taken.carried is None) == (state.holding is None)
            if taken is not None and fits and has_arrived(taken, state.world_from_tool):
                self._reached[arm] = taken
                return True
        return False

    def _place(
        self,
        snapshot: Snapshot,
        arm: str,
        held: WorldObject,
        ghost: Ghost | None,
        controls: Mapping[str, str],
        arrived: bool,
    ) -> Advice:
        name, clearance = shortened(held.name), _clearance(snapshot, held)
        if clearance > _LIFTED:
            self._lifted[arm] = held.name
        let_go = Advice(5, f"{press(controls, 'gripper')} to let go of the {name}.")
        if arrived:
            return let_go
        if ghost is not None and ghost.offered and snapshot.operator.assist:
            return Advice(4, while_assisting(is_led(snapshot, arm), f"the {name}", controls))
        lifted = self._lifted.get(arm) == held.name
        # The mouse can point at a place from where the object lies; the gripper has to be lifted first.
        if not lifted and not (is_pointing(snapshot) and {"point", "target"} & controls.keys()):
            return Advice(4, f"You have the {name}. {steer(controls, 'Lift it', 'height')}.")
        if lifted and clearance < _RESTING:
            return let_go
        if is_pointing(snapshot):
            return Advice(4, aim_to_place(name, ghost, controls))
        if ghost is not None:
            return Advice(
                4,
                f"{hold(controls, 'assist')} to set the {name} down at the green ghost, or steer elsewhere.",
            )
        if "target" in controls:
            return Advice(4, f"{press(controls, 'target')} and a place, or carry the {name} there yourself.")
        carry = steer(controls, f"Carry the {name}", "sideways", "depth")
        return Advice(4, f"{carry}, then lower it until it rests.")


def _pick(
    snapshot: Snapshot, arm: str, ghost: Ghost | None, controls: Mapping[str, str], arrived: bool
) -> Advice:
    tool = snapshot.arms[arm].world_from_tool
    gripper = control_name(controls, "gripper")
    if arm in snapshot.commands and snapshot.commands[arm].gripper >= 0.5:
        if snapshot.arms[arm].closure < 0.9:
            return Advice(3, f"The fingers are closing. {gripper} opens them again.")
        return Advice(1, f"The gripper is closed and empty. {press(controls, 'gripper')} to open it.")
    movable = [item for item in snapshot.world.objects if not item.fixed]
    if not movable:
        return Advice(0, f"There is nothing to pick up here. {steer(controls, 'Move', 'sideways', 'depth')}.")
    close = Advice(3, f"{press(controls, 'gripper')} to close the gripper.")
    following = following_of(snapshot, arm)
    if arrived or (following is not None and following.ready):
        return close
    if ghost is not None and ghost.offered and snapshot.operator.assist:
        return Advice(2, while_assisting(is_led(snapshot, arm), "the gripper", controls))
    if is_pointing(snapshot):
        return Advice(1 if ghost is None else 2, aim_to_pick(ghost, controls))
    if ghost is not None:
        if not ghost.offered and has_arrived(ghost, tool):
            return close
        return Advice(
            2, f"{hold(controls, 'assist')} to glide to the green ghost, or steer towards another object."
        )
    beneath = [item for item in movable if _is_below(item, tool.position)]
    if not beneath and "target" in controls:
        return Advice(1, f"{press(controls, 'target')} and an object, or steer towards one.")
    if not beneath:
        move = steer(controls, "Steer", "sideways", "depth")
        return Advice(1, f"{move} until the small ring below the gripper lies on an object.")
    top = max(beneath, key=lambda item: item.bounds[1, 2])
    if following is not None:
        lower = steer(controls, f"Lower the fingers towards the {shortened(top.name)}", "height")
        return Advice(2, f"{lower}. They line up by themselves; wait for the green rings.")
    bottom, summit = top.bounds[:, 2]
    if tool.position[2] < summit - min(_BITE, (summit - bottom) / 3):
        return close
    return Advice(2, f"{steer(controls, f'Lower the fingers around the {shortened(top.name)}', 'height')}.")


def _is_below(item: WorldObject, point: Array) -> bool:
    if np.abs(item.pose.position[:2] - point[:2]).max() > item.shape.extents.max():
        return False
    low, high = item.bounds
    return bool((low[:2] < point[:2]).all() and (point[:2] < high[:2]).all() and low[2] < point[2])


def _clearance(snapshot: Snapshot, held: WorldObject) -> float:
    """Return how far a held object is above the table, or above the object beneath it."""
    under = [
        item for item in snapshot.world.objects if item is not held and _is_below(item, held.pose.position)
    ]
    return float(held.bounds[0, 2] - max((item.bounds[1, 2] for item in under), default=0.0))
