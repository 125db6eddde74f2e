"""What the two windows and the headset say about a study, as plain values."""

from dataclasses import replace

from app.access.hub import AccessHub
from app.inputs.layouts import KEYBOARD
from app.runtime.status import TrialStatus
from app.study.blinding import blinded, with_own_marks
from app.study.controller import StudyController, is_trial
from app.study.design import Step
from app.study.form import condition_label
from app.study.journal import Attempt, Journal
from app.study.report import ReportJob
from app.ui.study.bench import StudyBench
from assist import engine_class
from robot.messages.snapshot import GuardState, Snapshot
from vr.hud.menu import DECLINE, Sheet
from vr.status.badge import clock_text
from vr.status.model import GUARD_OFF, Level, alerts_of, guard_line

MEASURES = ("Time", "Paused", "Input", "Mode changes", "Questions", "Failed picks", "Collisions")
_SLOW_LOOP = 90.0


def heading(controller: StudyController) -> str:
    """Return how far the participant has come, without giving away the condition."""
    journal, step = controller.journal, controller.step
    if journal is None or step is None or step.condition is None:
        return ""
    method = condition_label(journal, step.condition)
    if step.task is None or step.task.practice:
        return method if step.task is None else f"{method} · Practice"
    trials = [s.key for s in journal.steps if is_trial(s) and s.block == step.block and not _is_practice(s)]
    place = trials.index(step.key.partition("-q")[0]) + 1
    again = len(journal.valid(step))
    return f"{method} · Trial {place} of {len(trials)}" + (f" · Attempt {again + 1}" if again else "")


def participant_view(controller: StudyController, snapshot: Snapshot) -> Snapshot:
    """Return a tick as the participant may see it, in the window and in the headset. Any thread may call this.

    Args:
        controller: Knows the condition, and what the study lets its participants see.
        snapshot: The tick as it is.
    """
    study, step, trial = controller.study, controller.step, controller.trial
    name = step.condition.name if study.show_condition and step and step.condition else ""
    if trial is None:  # how the last trial came to a stop is no concern of theirs, but a guard that is off is
        snapshot = replace(snapshot, guard=GuardState(snapshot.guard.enabled))
    elif trial.held and snapshot.guard.halt:  # rather than the loss of focus that came with the click
        snapshot = replace(snapshot, guard=replace(snapshot.guard, halt=trial.held))
    return blinded(with_own_marks(snapshot, controller.tasks), name, study.show_belief)


def sheet_for(controller: StudyController) -> Sheet | None:
    """Return the message or question to show the participant; None while they are driving."""
    where = heading(controller)
    if controller.trial is not None:
        return Sheet(where, "Paused. Let go of the controls, and wait.") if controller.trial.held else None
    if controller.journal is None:
        return Sheet("Welcome", "Please wait for the experimenter.")
    if controller.step is None:
        return Sheet("Finished", "That was all. Thank you.")
    if is_trial(controller.step):
        return Sheet(f"{where} · Wait for the start", controller.instruction or "One moment, please.")
    if (form := controller.form) is None:
        return Sheet(where, "One moment, please.")
    title = " · ".join(filter(None, (where, f"Question {form.index + 1} of {len(form.items)}")))
    options = tuple(text for text, _ in form.options)
    return Sheet(title, form.item.text, options, form.item.ends, form.chosen, form.index > 0, form.declining)


def how_to_answer(hub: AccessHub) -> str:
    """Return how to work a questionnaire, naming only the buttons that the device has."""
    if hub.device == "keyboard":
        return "Click, or choose with the arrow keys and press Enter."
    if hub.scheme_input is not None:
        return "Choose an answer on the board, and then Next."
    keys = hub.remapping.bindings[KEYBOARD.name]
    names = {  # a hint falls back on a steering key, and those do not work here
        hint.action: hint.control
        for hint in hub.hints()
        if hint.control not in map(KEYBOARD.label, keys.get(hint.action, ()))
    }
    uses = {
        "Next": names.get("gripper"),
        "Back": names.get("assist"),
        DECLINE.text: names.get("mode", names.get("no")),
    }
    return " · ".join(["Push to choose", *(f"{name}: {use}" for use, name in uses.items() if name)])


def step_row(journal: Journal, step: Step) -> tuple[str, str, str]:
    """Return a row of the experimenter's list: the step's condition, what it is, and how it went.

    Args:
        journal: The participant's record.
        step: One of its trials or questionnaires.
    """
    condition = step.condition.name if step.condition else ""
    if step.questionnaire is not None:
        what, answers = f"Questions: {step.questionnaire.name}", journal.answers.get(step.key)
        state = f"{len(answers)} of {len(step.questionnaire.items)} answered" if answers else ""
    else:
        assert step.task is not None
        what = step.task.name + (f" ({step.repeat})" if step.task.repeats > 1 else "")
        state = "; ".join(map(_outcome, reversed(journal.attempts.get(step.key, []))))
    if step.key in journal.skipped:
        skipped = ": ".join(filter(None, ("skipped", journal.skipped[step.key])))
        counted = journal.counted(step)  # a failure stands, though the next attempt was skipped
        state = f"{_outcome(counted)}; {skipped}" if counted else skipped
    return condition, what, state


def situation(controller: StudyController) -> tuple[Level, str]:
    """Return what is going on, for the experimenter."""
    if controller.trial is not None:
        return ("danger", f"Stopped: {halt}") if (halt := controller.halt) else ("good", "Running")
    if controller.journal is None:
        return "warning", "Enter a participant's ID"
    if controller.step is None:
        return "good", "This participant has finished"
    if not is_trial(controller.step):
        return "good", "The participant is answering questions"
    if obstacle := controller.station.obstacle:
        return "warning", obstacle
    if failed := controller.journal.valid(controller.step):
        return "good", f"Ready for attempt {len(failed) + 1}. Failed: {failed[-1].reason}"
    return "good", "Ready to start"


def enabled_buttons(controller: StudyController, report: ReportJob) -> dict[str, bool]:
    """Return whether each of the experimenter's buttons can be pressed, by its text.

    Args:
        controller: Knows the participant and the trial.
        report: Makes the report in the background.
    """
    journal, trial = controller.journal, controller.trial
    idle, enrolled = trial is None, journal is not None
    return {
        **dict.fromkeys(("Enrol", "Carry on"), idle),
        **dict.fromkeys(("Reset", "Success", "Failure"), enrolled),
        **dict.fromkeys(("Redo", "Skip"), enrolled and idle),
        "Start": idle and is_trial(controller.step) and controller.station.obstacle is None,
        "Pause": trial is not None and trial.held is None,
        "Continue": controller.halt is not None,
        "Abort": not idle,
        "Make the report": idle and not report.busy,
        "Open it": idle and report.page is not None,
    }


def live_measures(trial: TrialStatus) -> tuple[str, ...]:
    """Return the values of `MEASURES`."""
    totals = trial.totals
    return (
        f"{clock_text(trial.time)} / {clock_text(trial.time_limit)}",
        clock_text(trial.paused),
        f"{totals.input_time / trial.time if trial.time else 0:.0%}",
        "–" if totals.mode_changes is None else str(totals.mode_changes),
        *map(str, (totals.questions, trial.failed_picks, trial.collisions)),
    )


def health(bench: StudyBench, running: bool) -> dict[str, tuple[Level, str]]:
    """Return a level and a line for each of the device, the control loop, the guard, the recording and the engine.

    Args:
        bench: Runs the trials.
        running: Whether a trial is under way.
    """
    client, recording = bench.client, bench.client.status.recording if bench.client else None
    there = bool(bench.vr.headset.world_from_head) if bench.vr else bench.hub.connected
    lines: dict[str, tuple[Level, str]] = {
        "Device": ("danger", bench.failure)
        if bench.failure
        else ("good" if there else "warning", (bench.vr or bench.hub).status()),
        "Loop": ("good", "The arms cannot move"),
        "Guard": ("good", "On"),
        "Recording": ("good", "Begins with the trial"),
        "Engine": ("good", ""),
    }
    if client is None:
        return lines
    snapshot = client.snapshot
    silence = bench.voice.status() if engine_class(snapshot.engine).asks else None
    trouble = snapshot.cues.notice or silence
    doing = ": ".join(filter(None, (snapshot.engine, snapshot.cues.status if running else "")))
    lines["Engine"] = ("warning", trouble) if trouble else ("good", doing)
    if not snapshot.guard.enabled:
        lines["Guard"] = GUARD_OFF.level, GUARD_OFF.text
    if running:
        rate = client.status.rate_hz
        slow = 0 < rate < _SLOW_LOOP
        lines["Loop"] = (
            ("warning", f"{rate:.0f} Hz: slower than real time") if slow else ("good", f"{rate:.0f} Hz")
        )
        lines["Guard"] = guard_line(alerts_of(snapshot))
        if recording is not None:
            lines["Recording"] = (
                ("danger", recording.problem) if recording.problem else ("good", recording.path.name)
            )
    return lines


def _outcome(attempt: Attempt) -> str:
    outcome = ": ".join(filter(None, (attempt.outcome, attempt.reason)))
    return attempt.excluded or f"{outcome}, {attempt.measures.get('time_s', 0):.1f} s"


def _is_practice(step: Step) -> bool:
    return step.task is not None and step.task.practice
