"""What the headset's status panel shows: the view-model's status, with the state of each hand and of the engine."""

from dataclasses import dataclass

from robot.messages.snapshot import Snapshot
from vr.hud.cockpit import Cockpit
from vr.hud.cockpit_modes import PlaybackCockpit
from vr.status.controls import Controls
from vr.status.cues import is_led
from vr.status.model import GUARD_OFF, Alert, Level, arrange

GOALS = 3
_HEADLINE_LETTERS = 50
_FAINTEST_GOAL = 0.1


@dataclass(frozen=True, slots=True)
class StatusPanel:
    """What the status panel shows. The texts may hold users' words.

    Attributes:
        level: How much the headline matters, which sets its colour.
        headline: The most urgent alert, or that all is clear.
        advice: The next step.
        engine: The engine's name and its own line, after any instruction of a study.
        notice: All the other alerts.
        notice_level: Sets their colour.
    """

    level: Level
    headline: str
    advice: str
    arms: tuple[tuple[str, str], ...] = ()
    """Each arm, from the operator's left, with a few words on it."""

    engine: str = ""
    goals: tuple[tuple[str, str, int], ...] = ()
    """Arm, label and percentage."""

    notice: str = ""
    notice_level: Level = "warning"


def describe(cockpit: Cockpit, snapshot: Snapshot) -> StatusPanel:
    """Return what the status panel is to show.

    Args:
        cockpit: The wearer's controls and menu.
        snapshot: The tick that the headset is showing.
    """
    controls, watching = cockpit.controls, isinstance(cockpit, PlaybackCockpit)
    status = cockpit.status.update(snapshot, cockpit.arm, controls)
    first = next((alert for alert in status.alerts if alert.topic != "notice"), None)
    if first is None:
        speed = snapshot.guard.real_speed
        real = "" if speed is None else f". Real robot at {speed:.0%} speed"
        first = Alert("other", "good", ("Fine motion" if cockpit.fine else "All clear") + real)
    headline = first.text + (". Fine motion" if cockpit.fine and first.topic == "assistance_off" else "")
    problem = (
        [Alert("other", "warning", f"Warning: {cockpit.badge.problem}")]
        if cockpit.badge and cockpit.badge.problem
        else []
    )
    others = arrange(alert for alert in (*problem, *status.alerts) if alert != first)
    advice = status.next_step.text.removesuffix(".")
    prompt = cockpit.board_panel.board and cockpit.board_panel.board.prompt
    beliefs = (goal for goal in snapshot.cues.belief if goal.probability >= _FAINTEST_GOAL)
    likeliest = sorted(beliefs, key=lambda goal: -round(goal.probability, 2))[:GOALS]
    return StatusPanel(
        first.level,
        f"Recorded: {headline}" if watching else headline,
        _playback_advice(controls) if watching and cockpit.menu.stage_from_menu is None else prompt or advice,
        tuple((arm, _arm_state(cockpit, snapshot, arm)) for arm in cockpit.stage.arms_from_left),
        _engine_state(cockpit, snapshot),
        tuple((goal.arm, goal.label, round(100 * goal.probability)) for goal in likeliest),
        " · ".join(alert.text for alert in others),
        "danger" if GUARD_OFF in others else "warning",
    )


def _playback_advice(labels: Controls) -> str:
    scrub = [f"{labels['viewpoint']}: scrub"] if "viewpoint" in labels else []
    return " · ".join([f"{labels['select']}: play, pause", *scrub, f"{labels['menu']}: menu"])


def _engine_state(cockpit: Cockpit, snapshot: Snapshot) -> str:
    if snapshot.guard.remedy and len(halt := snapshot.guard.halt or "") > _HEADLINE_LETTERS:
        return halt  # a robot's fault is too long for the headline
    switch = {None: "", True: " (on)", False: " (off)"}[snapshot.cues.switched_on]
    status = cockpit.gripper_labels.status if snapshot.cues.following else snapshot.cues.status
    status = status if snapshot.guard.halt is None else ""
    state = ": ".join(filter(None, (snapshot.engine and snapshot.engine + switch, status)))
    return " · ".join(filter(None, (cockpit.instruction, state)))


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
    if hand in cockpit.clutches.hands and (note := cockpit.gripper_labels.arms.get(arm)):
        return note.phase
    if is_led(snapshot, arm):
        return "Going to the ghost"
    return f"Following your {hand} hand" if hand in cockpit.clutches.hands else f"Ready for your {hand} hand"
