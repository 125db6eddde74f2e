"""Taking a person through a study: the logic behind the experimenter's panel, free of Qt."""

from dataclasses import replace
from typing import Protocol

from app.config import Config
from app.runtime.client import Client
from app.runtime.commands import (
    AddMarker,
    BeginTrial,
    ContinueTrial,
    EndTrial,
    PauseTrial,
    StartRecording,
    StopRecording,
)
from app.runtime.status import EXPERIMENTER, FAILURE, SUCCESS, TrialStatus
from app.study.design import Step
from app.study.form import QuestionnaireForm
from app.study.journal import ABORTED, INTERRUPTED, Journal, measures_of
from app.study.results import Results
from robot.errors import InputError
from robot.scene.task import Task

PAUSED = "Paused by the experimenter"
STOPPED = "The experimenter pressed Stop"


class StudyStation(Protocol):
    """What a participant sits at: a runtime that is loaded anew for each attempt, and an input device."""

    @property
    def client(self) -> Client | None:
        """The client of the runtime that was loaded last, or None before the first."""

    @property
    def loaded(self) -> bool:
        """Whether `client` belongs to the latest call of `prepare`."""

    @property
    def obstacle(self) -> str | None:
        """Why no trial can run now, such as a load in progress or a missing device."""

    def prepare(self, setup: Config) -> None:
        """Begin to load a runtime with this configuration, without waiting. It stands still until `begin`."""

    def begin(self) -> None:
        """Start the loaded runtime's control loop, with input from the participant's device."""


def trial_config(step: Step) -> Config:
    """Return the configuration with which the trial at a step is run."""
    assert step.task is not None and step.condition is not None
    parts = step.task.parts
    return replace(step.task.setup(step.condition, step.seed), task=parts[0] if len(parts) == 1 else None)


def is_trial(step: Step | None) -> bool:
    """Return whether a step is a trial, and not a questionnaire or None."""
    return step is not None and step.questionnaire is None


class StudyController:
    """Steps one participant at a time through their schedule. Use it from one thread, and call `poll` often.

    Progress is read from the journal alone, so resuming after a crash is no special case. Every attempt gets a new
    runtime, whose control loop runs only from `start`. A request that cannot be met raises `InputError`.

    Args:
        results: The study's results folder, open for writing.
        station: Loads and starts the runtimes.

    Attributes:
        journal: The current participant's, or None before one is enrolled.
        step: Their first step that is not done, or None if there is none.
        last_trial: The attempt that ended last.
    """

    def __init__(self, results: Results, station: StudyStation) -> None:
        self.results, self.study, self.station = results, results.study, station
        self.journal: Journal | None = None
        self.step: Step | None = None
        self.last_trial: TrialStatus | None = None
        self._form: QuestionnaireForm | None = None
        self._prepared: Step | None = None
        self._fresh = self._loaded_from_edited_files = False
        self._running: Client | None = None

    @property
    def trial(self) -> TrialStatus | None:
        """The attempt in progress, as it stands now."""
        client = self._running
        return client.status.trial if client else None

    @property
    def form(self) -> QuestionnaireForm | None:
        """The questionnaire to answer now, if any. After a trial it is None until the arms have come to rest."""
        client = self.station.client
        commands = client.snapshot.commands.values() if client else ()
        return None if any(command.velocities.any() for command in commands) else self._form

    @property
    def halt(self) -> str | None:
        """Why the attempt in progress is paused, with its clock. None if it is running, or if there is none."""
        client = self.station.client
        return (self.trial.held or client.snapshot.guard.halt) if self.trial and client else None

    @property
    def tasks(self) -> list[Task]:
        """The scene's tasks that make up this trial, once it has loaded. Another thread may ask too."""
        client, step = self.station.client, self.step
        if client is None or step is None or step.task is None or not self.station.loaded:
            return []
        return [each for each in client.scene.tasks if each.name in step.task.parts]

    @property
    def instruction(self) -> str:
        """What the participant is to do in this trial."""
        if self.step is None or self.step.task is None or not is_trial(self.step):
            return ""
        return self.step.task.instruction or " ".join(task.instruction() for task in self.tasks)

    def enrol(self, participant: str) -> None:
        """Enrol a new participant under this ID, and load their first trial."""
        self._require_no_trial()
        self._switch_to(self.results.enrol(participant))

    def carry_on(self, participant: str) -> None:
        """Resume the participant with this ID, at their first step that is not done."""
        self._require_no_trial()
        if (journal := self.results.find(participant)) is None:
            raise InputError(f'there is no participant "{participant.strip()}" yet')
        self._switch_to(journal)

    def start(self) -> None:
        """Begin an attempt at the current trial, with its recording and its clock.

        Raises:
            InputError: No trial is due, it cannot run yet, or one of the study's files has changed.
        """
        self._require_no_trial()
        journal, step, client = self._enrolled(), self.step, self.station.client
        if step is None or step.task is None or not is_trial(step):
            raise InputError("no trial is due")
        if (obstacle := self.station.obstacle) or client is None:
            raise InputError(f"cannot start: {obstacle}")
        self.results.require_unchanged()
        if self._loaded_from_edited_files:
            self.reset()
            raise InputError(
                "this trial was loaded from changed files, and is loading again; then press Start"
            )
        if len(tasks := self.tasks) < len(step.task.parts):
            raise InputError(f"{step.task.scene} has lost a task since the study was opened")
        client.send(BeginTrial(tuple(task.name for task in tasks), step.task.time_limit))
        client.send(StartRecording(journal.folder))
        try:
            journal.start(step, recording.path.name if (recording := client.status.recording) else None)
        except InputError:
            client.send(StopRecording())
            raise
        self._running, self._fresh = client, False
        self.station.begin()

    def pause(self, reason: str = PAUSED) -> None:
        """Stop the arms and the trial's clock until `proceed`, showing `reason`. Outside an attempt it does
        nothing.
        """
        if self._running is not None:
            self._running.send(PauseTrial(reason))

    def stop(self) -> None:
        """Pause, because Stop was pressed."""
        self.pause(STOPPED)

    def proceed(self) -> None:
        """Let a paused attempt continue, as soon as the participant's controls are at rest."""
        if self._running is not None:
            if obstacle := self.station.obstacle:
                raise InputError(f"cannot continue: {obstacle}")
            self._running.send(ContinueTrial())

    def abort(self, reason: str) -> None:
        """End the attempt for `reason`, so that it does not count, and load the same trial again."""
        if self._running is not None:
            self._running.send(EndTrial(ABORTED, reason.strip()))
            self.poll()

    def reset(self) -> None:
        """Set up the scene, the engine and the device anew, aborting any attempt."""
        if self.trial is not None:
            self.abort("reset")
        else:
            self._prepared = None
            self._advance()

    def mark(self, success: bool, reason: str, step: Step | None = None) -> None:
        """Give the experimenter's verdict: end the attempt in progress with it, or else overrule an earlier
        attempt.

        Args:
            success: Whether it is a success or a failure.
            reason: Why. It may be empty only for a success of the attempt in progress.
            step: With no attempt in progress, the trial whose last attempt is overruled.
        """
        outcome, reason = SUCCESS if success else FAILURE, reason.strip()
        if not reason and not (success and self.trial):
            raise InputError("give a reason first")
        if self._running is not None:
            step = self.step
            self._running.send(EndTrial(outcome, reason))
            self.poll()
            if (trial := self.last_trial) and trial.ending and trial.ending.judge == EXPERIMENTER:
                return
        journal = self._enrolled()
        attempts = journal.attempts.get(step.key) if step else None
        if (
            step is None
            or not attempts
            or attempts[-1].outcome == INTERRUPTED
            or attempts[-1].redone is not None
        ):
            raise InputError("select a trial whose last attempt has ended, and has not been set aside")
        journal.mark(step, outcome, reason)
        self._advance()

    def redo(self, step: Step, reason: str) -> None:
        """Reopen `step` for `reason`, setting its results aside. A trial's questionnaires are reopened with it."""
        self._require_no_trial()
        journal = self._enrolled()
        begun = [each for each in self._with_questions(step) if journal.has_begun(each)]
        if not begun:
            raise InputError("that step has not been done yet")
        for each in reversed(begun):
            journal.redo(each, reason.strip())
        self._advance(anew=True)

    def skip(self, step: Step, reason: str) -> None:
        """Leave `step` out for `reason`. A trial's questionnaires are left out with it."""
        self._require_no_trial()
        journal = self._enrolled()
        if journal.is_done(step):
            raise InputError("that step is done already")
        for each in reversed(self._with_questions(step)):
            if not journal.is_done(each):
                journal.skip(each, reason.strip())
        self._advance()

    def note(self, text: str) -> None:
        """Add a note to the journal at the current step, and a marker to the recording if one is being made."""
        if text := text.strip():
            self._enrolled().note(self.step, text)
            if self.station.client is not None:
                self.station.client.send(AddMarker(text))

    def poll(self) -> None:
        """Write an attempt that has ended to the journal, and move on from a step that is done.

        If the journal cannot be written it raises `InputError`, and tries again on the next call.
        """
        journal, step, client, trial = self.journal, self.step, self._running, self.trial
        if journal is None or step is None:
            return
        if client is None or trial is None:
            if journal.is_done(step):
                self._advance()
        elif (ending := trial.ending) is not None:
            client.send(EndTrial(ending.outcome, ending.reason))
            status = client.status
            trial = status.trial or trial
            assert trial.result is not None
            measures = measures_of([trial.result]) | {
                "paused_s": round(trial.paused, 3),
                "pauses": trial.pauses,
            }
            journal.end(step, ending.outcome, ending.reason, ending.judge, measures)
            client.send(StopRecording())
            self._running, self.last_trial = None, trial
            self._advance()
            if status.recording and status.recording.failure:
                journal.note(step, status.recording.failure)

    def _switch_to(self, journal: Journal) -> None:
        self.journal = journal
        self._advance(anew=True)

    def _advance(self, anew: bool = False) -> None:
        if (journal := self.journal) is None:
            return
        before, step = self.step, journal.next_step
        self.step = step
        if anew or step is not before:
            self._form = QuestionnaireForm(journal, step) if step and step.questionnaire else None
        if step is None:
            return
        # Questions are answered with the device of the trial before them.
        trial = next(each for each in journal.steps[journal.steps.index(step) :: -1] if is_trial(each))
        if trial != self._prepared or (trial is step and not self._fresh):
            self._prepared, self._fresh = trial, True
            self._loaded_from_edited_files = bool(
                self.results.changes()
            )  # the edit may be undone before Start
            self.station.prepare(trial_config(trial))

    def _with_questions(self, step: Step) -> list[Step]:
        return [
            each for each in self._enrolled().steps if each == step or each.key.startswith(f"{step.key}-q")
        ]

    def _enrolled(self) -> Journal:
        if self.journal is None:
            raise InputError("enrol a participant first")
        return self.journal

    def _require_no_trial(self) -> None:
        if self.trial is not None:
            raise InputError("a trial is in progress; end it first")
