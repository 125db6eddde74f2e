"""The next step: one sentence that leads a newcomer out of a stop, through a question, or through a pick and place."""

from dataclasses import dataclass

import numpy as np

from robot.geometry.pose import Array
from robot.messages.cues import Ghost, Question
from robot.messages.snapshot import Snapshot
from robot.scene.world import WorldObject
from vr.status.controls import Controls, HandControllers
from vr.status.cues import following_of, has_arrived, is_led, is_pointing, shortened

STEPS = 5
"""A pick and place has these steps: aim, approach, grasp, carry and release."""

_GRASP_DEPTH = 0.015
"""Metres below an object's top at which the fingers can close on it."""

_LIFTED, _RESTING = 0.03, 0.012
"""Metres above its support at which an object counts as lifted, and then as set down."""

_AIMING = {"gripper": "Aim the gripper", "controller": "Point a controller", "gaze": "Look"}


@dataclass(frozen=True, slots=True)
class NextStep:
    """What the operator should do next.

    Attributes:
        step: The step of the pick and place, from 1 to `STEPS`; 0 outside it, and in a headset.
        text: The instruction. It may hold users' text.
    """

    step: int
    text: str


class Coach:
    """Reads the next step off the snapshots. It remembers only what has been lifted, and which offer was taken."""

    def __init__(self) -> None:
        self._lifted: dict[str, str] = {}
        self._reached: dict[str, Ghost] = {}

    def advise(self, snapshot: Snapshot, arm: str, controls: Controls) -> NextStep:
        """Return the next step. A stop comes first, then a question, then the task.

        Args:
            snapshot: The latest tick.
            arm: The name of the arm that the operator is steering.
            controls: What the operator has in hand.
        """
        held, hands = snapshot.world.find(snapshot.arms[arm].holding), controls.hands
        if held is None:
            self._lifted.pop(arm, None)
        if snapshot.guard.remedy is not None:
            return NextStep(0, f"{snapshot.guard.remedy}.")
        if hands is not None and hands.in_menu:
            return NextStep(0, f"Point and press {controls['select']}. {controls['menu']} closes the menu.")
        if snapshot.guard.halt is not None:
            return NextStep(0, _how_to_resume(controls))
        if (question := snapshot.cues.question) is not None:
            return NextStep(0, _how_to_answer(snapshot, question, controls))
        if hands is not None:
            return NextStep(0, _by_hand(snapshot, arm, controls, hands))
        ghosts = [g for g in snapshot.cues.ghosts if g.arm == arm]
        ghost = max(ghosts, key=lambda g: g.strength, default=None)
        arrived = self._has_taken_offer(snapshot, arm, ghost)
        if held is not None:
            advice = self._place(snapshot, arm, held, ghost, controls, arrived)
        else:
            advice = _pick(snapshot, arm, ghost, controls, arrived)
        if snapshot.cues.switched_on is False:
            return NextStep(advice.step, f"{advice.text} {_how_to_switch(snapshot, controls)}")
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
        controls: Controls,
        arrived: bool,
    ) -> NextStep:
        name, clearance = shortened(held.name), _clearance(snapshot, held)
        if clearance > _LIFTED:
            self._lifted[arm] = held.name
        let_go = NextStep(5, f"{controls.press('gripper')} to let go of the {name}.")
        if arrived:
            return let_go
        if ghost is not None and ghost.offered and snapshot.operator.assist:
            return NextStep(4, _while_assisting(is_led(snapshot, arm), f"the {name}", controls))
        lifted = self._lifted.get(arm) == held.name
        # The mouse can point at a place from where the object lies; the gripper has to be lifted first.
        if not lifted and not (is_pointing(snapshot) and {"point", "target"} & controls.names.keys()):
            return NextStep(4, f"You have the {name}. {controls.steer('Lift it', 'height')}.")
        if lifted and clearance < _RESTING:
            return let_go
        if is_pointing(snapshot):
            return NextStep(4, _aim_to_place(name, ghost, controls))
        if ghost is not None:
            return NextStep(
                4,
                f"{controls.hold('assist')} to set the {name} down at the green ghost, or steer elsewhere.",
            )
        if "target" in controls:
            return NextStep(4, f"{controls.press('target')} and a place, or carry the {name} there yourself.")
        carry = controls.steer(f"Carry the {name}", "sideways", "depth")
        return NextStep(4, f"{carry}, then lower it until it rests.")


def _pick(snapshot: Snapshot, arm: str, ghost: Ghost | None, controls: Controls, arrived: bool) -> NextStep:
    tool = snapshot.arms[arm].world_from_tool
    gripper = controls["gripper"]
    if arm in snapshot.commands and snapshot.commands[arm].gripper >= 0.5:
        if snapshot.arms[arm].closure < 0.9:
            return NextStep(3, f"The fingers are closing. {gripper} opens them again.")
        return NextStep(1, f"The gripper is closed and empty. {controls.press('gripper')} to open it.")
    movable = [item for item in snapshot.world.objects if not item.fixed]
    if not movable:
        return NextStep(
            0, f"There is nothing to pick up here. {controls.steer('Move', 'sideways', 'depth')}."
        )
    close = NextStep(3, f"{controls.press('gripper')} to close the gripper.")
    following = following_of(snapshot, arm)
    if arrived or (following is not None and following.ready):
        return close
    if ghost is not None and ghost.offered and snapshot.operator.assist:
        return NextStep(2, _while_assisting(is_led(snapshot, arm), "the gripper", controls))
    if is_pointing(snapshot):
        return NextStep(1 if ghost is None else 2, _aim_to_pick(ghost, controls))
    if ghost is not None:
        if not ghost.offered and has_arrived(ghost, tool):
            return close
        return NextStep(
            2, f"{controls.hold('assist')} to glide to the green ghost, or steer towards another object."
        )
    beneath = [item for item in movable if _is_below(item, tool.position)]
    if not beneath and "target" in controls:
        return NextStep(1, f"{controls.press('target')} and an object, or steer towards one.")
    if not beneath:
        move = controls.steer("Steer", "sideways", "depth")
        return NextStep(1, f"{move} until the small ring below the gripper lies on an object.")
    top = max(beneath, key=lambda item: item.bounds[1, 2])
    if following is not None:
        lower = controls.steer(f"Lower the fingers towards the {shortened(top.name)}", "height")
        return NextStep(2, f"{lower}. They line up by themselves; wait for the green rings.")
    bottom, summit = top.bounds[:, 2]
    if tool.position[2] < summit - min(_GRASP_DEPTH, (summit - bottom) / 3):
        return close
    return NextStep(2, f"{controls.steer(f'Lower the fingers around the {shortened(top.name)}', 'height')}.")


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


def _aim_to_pick(ghost: Ghost | None, controls: Controls) -> str:
    """Return how to get a grasp suggested, or how to take the one that is."""
    if ghost is None and "target" in controls:
        return f"{_aim(controls, 'an object')}, and wait for a green ghost."
    if ghost is None:
        return f"{_aim(controls, 'an object')} until a green ghost appears."
    what = f"the {shortened(ghost.object_name)}" if ghost.object_name else "the green ghost"
    return f"{controls.hold('assist')} until the gripper is at {what}, or point at another object."


def _aim_to_place(name: str, ghost: Ghost | None, controls: Controls) -> str:
    """Return how to get a placement of the held object suggested and to take it."""
    aim = _aim(controls, f"a place for the {name}")
    if ghost is None:
        return f"{aim}, until a green ghost appears."
    onto = f"on the {shortened(ghost.object_name)}" if ghost.object_name else "at the green ghost"
    return f"{aim}. {controls.hold('assist')} to set it down {onto}."


def _while_assisting(led: bool, what: str, controls: Controls) -> str:
    """Return what to do with the assist button, which is down."""
    assist = controls["assist"]
    if led and controls.on_board:
        return f"Let {assist} run until {what} is at the green ghost."
    if led:
        return f"Keep holding {assist} until {what} is at the green ghost."
    return f"Let go of {assist}. Only a new press takes the next suggestion."


def _aim(controls: Controls, target: str) -> str:
    if "dwell" in controls:
        return f"Rest the pointer on {target}"
    if "target" in controls:
        return f"{controls.press('target')} and {target}"
    if "point" in controls:
        return f"Point the mouse at {target}"
    return controls.steer(f"Aim the ray at {target}", "sideways", "depth")


def _how_to_resume(controls: Controls) -> str:
    hands = controls.hands
    if hands is None:
        return f"The arms are holding still. {controls.press('resume')} to resume."
    how = (
        f"{controls['resume']} to resume" if "resume" in controls else f"{controls['menu']} and choose Resume"
    )
    return f"Let go of {controls['clutch']}, then press {how}." if hands.clutched else f"Press {how}."


def _how_to_answer(snapshot: Snapshot, question: Question, controls: Controls) -> str:
    of_a_grasp = question.object_name is not None and snapshot.arms[question.arm].holding is None
    if controls.hands is not None:  # the panel's headline has the question, and its one line is short
        if "yes" not in controls:
            return f"{controls['menu']} opens the menu: answer there."
        return f"{controls['no']}: no  ·  {controls['yes']}: yes" + "  ·  forward: another grasp" * of_a_grasp
    if controls.on_board:
        return f"{shortened(question.text, 120)} Answer on the board."
    answers = f"{controls['yes']} for yes, {controls['no']} for no"
    if of_a_grasp and "other_grasp" in controls:
        answers += f", {controls['other_grasp']} for another grasp of it"
    return f"{shortened(question.text, 120)} Press {answers}."


def _how_to_switch(snapshot: Snapshot, controls: Controls) -> str:
    switch = "The menu" if controls.hands is not None and "assist" not in controls else controls["assist"]
    return f"{switch} switches assistance {'off' if snapshot.cues.switched_on else 'on'}."


def _by_hand(snapshot: Snapshot, arm: str, controls: Controls, hands: HandControllers) -> str:
    """Return the next step with tracked controllers. The arm follows the hand, so only buttons need naming."""
    switches = snapshot.cues.switched_on is not None
    if not hands.holding_arm:
        if switches:
            return f"{controls.hold('clutch')} to move. {_how_to_switch(snapshot, controls)}"
        stop = f" · {controls['stop']}: stop" if "stop" in controls else ""
        hold = f"{controls.hold('clutch')} to move{stop} · {controls['menu']}: menu"
        return (hands.has_ray and _point_by_hand(snapshot, arm, controls, hands)) or hold
    command, by_trigger = snapshot.operator.arms.get(arm), controls["gripper"] == "Trigger"
    if by_trigger and command is not None and command.engage and command.gripper is None:
        closed = arm in snapshot.commands and snapshot.commands[arm].gripper > 0.5
        return f"{'Pull' if closed else 'Release'} the trigger to take over the gripper."
    if advice := _point_by_hand(snapshot, arm, controls, hands):
        return advice
    if (following := following_of(snapshot, arm)) is not None and following.ready:
        return _grip_by_hand(snapshot, arm, controls)
    if switches:
        return _how_to_switch(snapshot, controls)
    state = snapshot.arms[arm]
    # A grasp's ghost outlasts the grasp by a moment, and must not pass for a place to let go.
    ghosts = [
        g for g in snapshot.cues.ghosts if g.arm == arm and (g.carried is None) == (state.holding is None)
    ]
    if any(has_arrived(ghost, state.world_from_tool) for ghost in ghosts):
        return _grip_by_hand(snapshot, arm, controls)
    if ghosts and "assist" in controls:
        return f"{controls.hold('assist')} to glide to the green ghost."
    if state.holding and by_trigger:
        return "Keep the trigger pulled until you have set it down."
    return f"{controls['gripper']} works the gripper."


def _point_by_hand(snapshot: Snapshot, arm: str, controls: Controls, hands: HandControllers) -> str | None:
    """Return the next step with an engine that offers suggestions; None with any other."""
    if "assist" not in controls:
        return None
    offers = {ghost.arm: ghost for ghost in snapshot.cues.ghosts if ghost.offered}
    arm = arm if arm in offers or hands.holding_arm else next(iter(offers), arm)
    state = snapshot.arms[arm]
    if arm not in offers:
        target = f"a place for the {state.holding}" if state.holding else "an object"
        return f"{_AIMING[hands.pointer]} at {target}." if is_pointing(snapshot) else None
    if snapshot.operator.assist and not is_led(snapshot, arm):
        return f"Let go of {controls['assist']} before the next suggestion."
    if not (is_led(snapshot, arm) and has_arrived(offers[arm], state.world_from_tool)):
        return f"{controls.hold('assist')} to go to the green ghost."
    return _grip_by_hand(snapshot, arm, controls)


def _grip_by_hand(snapshot: Snapshot, arm: str, controls: Controls) -> str:
    holding = snapshot.arms[arm].holding is not None
    trigger = f"{'Release' if holding else 'Pull'} the trigger"
    press = trigger if controls["gripper"] == "Trigger" else controls.press("gripper")
    return f"{press} to {'let go' if holding else 'close the gripper'}."
