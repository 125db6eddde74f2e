"""What the status panel says, as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from robot.messages.cues import Question
from robot.messages.snapshot import Snapshot
from vr.hud.cockpit import Cockpit
from vr.hud.cockpit_modes import PlaybackCockpit
from vr.status.cues import following_of, has_arrived, is_led, is_pointing
from vr.tracking import TOUCH

GOALS = 3
_HEADLINE_LETTERS = 50
_FAINTEST_GOAL = 0.1
_AIMING = {"gripper": "Aim the gripper", "controller": "Point a controller", "gaze": "Look"}


@dataclass(frozen=True, slots=True)
class StatusPanel:
    """One state of the panel. The texts may hold users' words."""

    level: Literal["good", "question", "warning", "danger"]
    headline: str
    advice: str
    arms: tuple[tuple[str, str], ...] = ()
    """Each arm, from the operator's left, with a few words on it."""

    engine: str = ""
    goals: tuple[tuple[str, str, int], ...] = ()
    """Arm, label and percentage."""

    notice: str = ""


def labels_of(cockpit: Cockpit) -> Mapping[str, str]:
    """Return the names of the controls in the operator's hands."""
    return next((hand.profile for hand in cockpit.tracking.hands.values()), TOUCH).labels


def describe(cockpit: Cockpit, snapshot: Snapshot) -> StatusPanel:
    """Return what the operator most needs to know, and what to do about it."""
    labels, guard, question = labels_of(cockpit), snapshot.guard, snapshot.cues.question
    in_menu = cockpit.menu.stage_from_menu is not None
    level: Literal["good", "question", "warning", "danger"]
    advice, watching = _advice(cockpit, snapshot, labels), isinstance(cockpit, PlaybackCockpit)
    if guard.halt is not None:
        level, headline = "danger", f"Stopped: {guard.halt}"
        advice = guard.remedy or (advice if in_menu else _resuming(cockpit, labels))
    elif question is not None:
        level, headline = "question", question.text
        advice = advice if in_menu else _answering(snapshot, question, labels)
    elif guard.restraints:
        named = len(snapshot.arms) > 1
        reasons = (f"{each.arm.title()} arm: " * named + each.reason for each in guard.restraints)
        level, headline = "warning", "; ".join(dict.fromkeys(reasons))
    elif not guard.enabled:
        level, headline = "danger", "Guard off: collisions are not prevented"
    elif snapshot.cues.switched_on is False:
        level, headline = "warning", "Assistance is off" + (". Fine motion" if cockpit.fine else "")
    else:
        level, headline = "good", "Fine motion" if cockpit.fine else "All clear"
        if guard.real_speed is not None:
            headline += f". Real robot at {guard.real_speed:.0%} speed"
    prompt = cockpit.board_panel.board and cockpit.board_panel.board.prompt
    beliefs = (goal for goal in snapshot.cues.belief if goal.probability >= _FAINTEST_GOAL)
    likeliest = sorted(beliefs, key=lambda goal: -round(goal.probability, 2))[:GOALS]
    return StatusPanel(
        level,
        f"Recorded: {headline}" if watching else headline,
        _playback_advice(labels) if watching and not in_menu else prompt or advice,
        tuple((arm, _arm_state(cockpit, snapshot, arm)) for arm in cockpit.stage.arms_from_left),
        _engine_state(cockpit, snapshot),
        tuple((goal.arm, goal.label, round(100 * goal.probability)) for goal in likeliest),
        ". ".join(filter(None, (cockpit.badge.problem if cockpit.badge else "", snapshot.cues.notice))),
    )


def _resuming(cockpit: Cockpit, labels: Mapping[str, str]) -> str:
    how = f"{labels['resume']} to resume" if "resume" in labels else f"{labels['menu']} and choose Resume"
    return f"Let go of {labels['clutch']}, then press {how}" if cockpit.clutches.hands else f"Press {how}"


def _answering(snapshot: Snapshot, question: Question, labels: Mapping[str, str]) -> str:
    if "yes" not in labels:
        return f"{labels['menu']} opens the menu: answer there"
    of_a_grasp = question.object_name is not None and snapshot.arms[question.arm].holding is None
    return f"{labels['no']}: no  ·  {labels['yes']}: yes" + "  ·  forward: another grasp" * of_a_grasp


def _playback_advice(labels: Mapping[str, str]) -> str:
    scrub = [f"{labels['viewpoint']}: scrub"] if "viewpoint" in labels else []
    return " · ".join([f"{labels['select']}: play, pause", *scrub, f"{labels['menu']}: menu"])


def _engine_state(cockpit: Cockpit, snapshot: Snapshot) -> str:
    if snapshot.guard.remedy and len(halt := snapshot.guard.halt or "") > _HEADLINE_LETTERS:
        return halt  # a robot's fault is too long for the headline
    switch = {None: "", True: " (on)", False: " (off)"}[snapshot.cues.switched_on]
    status = cockpit.notes.status if snapshot.cues.following else snapshot.cues.status
    status = status if snapshot.guard.halt is None else ""
    state = ": ".join(filter(None, (snapshot.engine and snapshot.engine + switch, status)))
    return " · ".join(filter(None, (cockpit.instruction, state)))


def _advice(cockpit: Cockpit, snapshot: Snapshot, labels: Mapping[str, str]) -> str:
    if cockpit.menu.stage_from_menu is not None:
        return f"Point and press {labels['select']}. {labels['menu']} closes the menu"
    if not cockpit.hands_at_work:
        if snapshot.cues.switched_on is not None:
            return f"Hold {labels['clutch']} to move. {_switching(snapshot, labels)}"
        stop = f" · {labels['stop']}: stop" if "stop" in labels else ""
        hold = f"Hold {labels['clutch']} to move{stop} · {labels['menu']}: menu"
        return (cockpit.pointers.rays and _pointing_advice(cockpit, snapshot, labels)) or hold
    command = snapshot.operator.arms.get(cockpit.arm)
    if labels["gripper"] == "Trigger" and command is not None and command.engage and command.gripper is None:
        closed = cockpit.arm in snapshot.commands and snapshot.commands[cockpit.arm].gripper > 0.5
        return f"{'Pull' if closed else 'Release'} the trigger to take over the gripper"
    if advice := _pointing_advice(cockpit, snapshot, labels):
        return advice
    if (following := following_of(snapshot, cockpit.arm)) is not None and following.ready:
        return _gripping(snapshot, cockpit.arm, labels)
    if snapshot.cues.switched_on is not None:
        return _switching(snapshot, labels)
    state, ghosts = snapshot.arms[cockpit.arm], [g for g in snapshot.cues.ghosts if g.arm == cockpit.arm]
    # A grasp's ghost outlasts the grasp by a moment, and must not pass for a place to let go.
    ghosts = [ghost for ghost in ghosts if (ghost.carried is None) == (state.holding is None)]
    arrived = any(has_arrived(ghost, state.world_from_tool) for ghost in ghosts)
    if ghosts and not arrived and "assist" in labels:
        return f"Hold {labels['assist']} to glide to the green ghost"
    if arrived:
        return _gripping(snapshot, cockpit.arm, labels)
    if state.holding and labels["gripper"] == "Trigger":
        return "Keep the trigger pulled until you have set it down"
    return f"{labels['gripper']} works the gripper"


def _gripping(snapshot: Snapshot, arm: str, labels: Mapping[str, str]) -> str:
    holding = snapshot.arms[arm].holding is not None
    trigger = f"{'Release' if holding else 'Pull'} the trigger"
    press = trigger if labels["gripper"] == "Trigger" else f"Press {labels['gripper']}"
    return f"{press} to {'let go' if holding else 'close the gripper'}"


def _switching(snapshot: Snapshot, labels: Mapping[str, str]) -> str:
    return f"{labels.get('assist', 'The menu')} switches assistance {'off' if snapshot.cues.switched_on else 'on'}"


def _pointing_advice(cockpit: Cockpit, snapshot: Snapshot, labels: Mapping[str, str]) -> str | None:
    """Return the next step with an engine that offers suggestions; None with any other."""
    offers = {ghost.arm: ghost for ghost in snapshot.cues.ghosts if ghost.offered}
    arm = cockpit.arm if cockpit.arm in offers or cockpit.hands_at_work else next(iter(offers), cockpit.arm)
    state = snapshot.arms[arm]
    if "assist" not in labels:
        return None
    if arm not in offers:
        if not is_pointing(snapshot):
            return None
        target = f"a place for the {state.holding}" if state.holding else "an object"
        return f"{_AIMING[cockpit.pointers.kind]} at {target}"
    if snapshot.operator.assist and not is_led(snapshot, arm):
        return f"Let go of {labels['assist']} before the next suggestion"
    if not (is_led(snapshot, arm) and has_arrived(offers[arm], state.world_from_tool)):
        return f"Hold {labels['assist']} to go to the green ghost"
    return _gripping(snapshot, arm, labels)


def _arm_state(cockpit: Cockpit, snapshot: Snapshot, arm: str) -> str:
    hand = next((hand for hand, steered in cockpit.arms.items() if steered == arm), None)
    controller = cockpit.tracking.hands.get(hand or "")
    if hand is not None and (controller is None or controller.grip is None):
        return f"No {hand} controller in sight"
    if (holding := snapshot.arms[arm].holding) is not None:
        return f"Holding {holding}"
    if hand is None:
        return f"{arm.title()} arm" if isinstance(cockpit, PlaybackCockpit) else "Parked"
    if snapshot.guard.halt is not None:
        return "Stopped"
    if hand in cockpit.clutches.hands and (note := cockpit.notes.arms.get(arm)):
        return note.phase
    if is_led(snapshot, arm):
        return "Going to the ghost"
    return f"Following your {hand} hand" if hand in cockpit.clutches.hands else f"Ready for your {hand} hand"
