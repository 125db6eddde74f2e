"""What the live window says beside the view-model's status, as plain values. Playback has no part in it."""

from collections.abc import Iterable

from app.inputs.hints import BOARD, Hint, with_switch
from app.runtime.client import Client
from app.ui.readout import remarks
from app.ui.workbench import Workbench
from assist import engine_class
from robot.messages.operator_input import ANSWERS
from robot.messages.snapshot import Snapshot
from robot.scene.task import Task
from vr.status.coach import STEPS
from vr.status.controls import Controls
from vr.status.cues import shortened
from vr.status.model import Alert, Status


def controls_of(hints: Iterable[Hint]) -> Controls:
    """Return the names of a device's controls, from its hints, as the view-model takes them."""
    names = {hint.action: hint.control for hint in hints}
    return Controls(names, on_board=BOARD in names)


def useful_hints(hints: Iterable[Hint], snapshot: Snapshot, pointing: bool) -> list[Hint]:
    """Return the hints of the controls that do something at this moment.

    Args:
        hints: All of the device's hints.
        snapshot: The latest tick. Yes and No are listed only while it has a question.
        pointing: Whether the engine takes a pointing ray.
    """
    idle = (*(ANSWERS if snapshot.cues.question is None else ()), *(() if pointing else ("point",)))
    return [hint for hint in with_switch(hints, snapshot.cues.switched_on) if hint.action not in idle]


def live_alerts(workbench: Workbench, client: Client, status: Status) -> list[Alert]:
    """Return the view-model's alerts, with what only the live window knows.

    Args:
        workbench: Has news of the recording, and knows whether the voice can speak.
        client: Gives the scene's tasks, and what the simulated operator is doing.
        status: The view-model's status of the latest tick.
    """
    runtime = client.status
    demo = f"Simulated operator: {runtime.demo_task or 'looking around'}" if runtime.demo else None
    silence = workbench.voice.status() if engine_class(client.snapshot.engine).asks else None
    return [
        *remarks("info", workbench.recording.news),
        *remarks("good", demo),
        *remarks("info", task_reminder(client.scene.tasks)),
        *status.alerts,
        *remarks("warning", silence),
    ]


def coach_line(status: Status, demo: bool, vr: str | None) -> tuple[str, str]:
    """Return the badge and the sentence of the strip under the 3D view.

    Args:
        status: The view-model's status, whose next step is shown while someone at the desktop drives.
        demo: Whether the simulated operator is driving.
        vr: One line about the headset; None outside VR.
    """
    if demo and all(alert.topic != "stop" for alert in status.alerts):
        return "Demo", "A simulated operator is driving, not a person. End the demo (F2) to take over."
    if vr is not None:
        return "VR", f"{vr}. Stop and Resume also work from here. Leave VR (F4) to take over."
    step = status.next_step
    return f"Step {step.step} of {STEPS}" if step.step else "", step.text


def task_reminder(tasks: Iterable[Task]) -> str | None:
    """Return a line about the first task that, unlike one with a marked place, does not show in the scene."""
    return next((f"Task: {line}" for task in tasks if (line := task.reminder(shortened))), None)
