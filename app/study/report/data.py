"""A results folder as the report reads it: every trial and question that was planned, and what became of it."""

import math
from dataclasses import dataclass
from pathlib import Path

from app.runtime.status import SUCCESS
from app.study.design import Item, Questionnaire, Step, Study, StudyTask
from app.study.journal import Attempt, Journal
from app.study.results import Results
from robot.errors import InputError

SKIPPED, UNFINISHED, MISSING = "skipped", "unfinished", "missing"
ANSWERED, DECLINED, INVALID = "answered", "declined", "invalid"


def finite(value: object) -> float | None:
    """Return a journal's value as a float, or None unless it is a finite number."""
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


@dataclass(frozen=True)
class TrialRecord:
    """One trial in a participant's schedule, done or not.

    Attributes:
        journal: The participant's journal.
        step: The trial's step in their schedule.
        condition: The name of its condition.
        task: What they were to do.
        attempts: Every attempt at it, in order, including excluded ones.
        counted: The attempt that stands for it in the statistics, if any.
    """

    journal: Journal
    step: Step
    condition: str
    task: StudyTask
    attempts: tuple[Attempt, ...]
    counted: Attempt | None

    @property
    def status(self) -> str:
        """The counted attempt's outcome, or else `SKIPPED`, `UNFINISHED` or `MISSING`.

        A failure stands even if the next attempt was skipped, or giving up would improve a success rate.
        """
        if self.counted is not None:
            return self.counted.outcome
        if self.step.key in self.journal.skipped:
            return SKIPPED
        return UNFINISHED if self.attempts else MISSING

    @property
    def succeeded(self) -> bool:
        """Whether the counted attempt was a success."""
        return self.status == SUCCESS

    def stored(self, name: str) -> object:
        """Return the measure `name` of the counted attempt as the journal has it, or None."""
        return stored(self.counted, name)

    @property
    def milestones(self) -> list[float] | None:
        """The seconds at which each part of the task was done, or None if it has no parts."""
        times = self.stored("milestones_s")
        return [t for t in map(finite, times) if t is not None] if isinstance(times, list) else None


def stored(attempt: Attempt | None, name: str) -> object:
    """Return the measure `name` of `attempt` as the journal has it, or None."""
    return attempt.measures.get(name) if attempt and isinstance(attempt.measures, dict) else None


@dataclass(frozen=True)
class AnswerRecord:
    """One question in a participant's schedule, answered or not.

    Attributes:
        journal: The participant's journal.
        step: The questionnaire's step in their schedule.
        questionnaire: The one that holds the question.
        item: The question.
    """

    journal: Journal
    step: Step
    questionnaire: Questionnaire
    item: Item

    @property
    def value(self) -> object:
        """The answer as the journal has it, or None."""
        return self.journal.answers.get(self.step.key, {}).get(self.item.name)

    @property
    def status(self) -> str:
        """`ANSWERED`, `DECLINED`, `INVALID`, `SKIPPED` or `MISSING`. Only the first is analysed."""
        if self.item.name not in self.journal.answers.get(self.step.key, {}):
            return SKIPPED if self.step.key in self.journal.skipped else MISSING
        if self.value is None:
            return DECLINED
        return ANSWERED if self.value in offered(self.questionnaire, self.item) else INVALID


def offered(questionnaire: Questionnaire, item: Item) -> tuple[int, ...] | tuple[str, ...]:
    """Return the answers that `item` allows: its ratings, its options, or else the conditions of `questionnaire`."""
    return item.values or item.options or questionnaire.conditions


@dataclass(frozen=True)
class StudyData:
    """A results folder, read once, so that all parts of a report agree while the study goes on.

    Attributes:
        study: The study as it was run.
        simulated: Whether the participants are simulated.
        journals: One for each participant, in the order of enrolling.
        trials: Every trial in their schedules, practice included.
        answers: Every question in their schedules.
    """

    study: Study
    simulated: bool
    journals: list[Journal]
    trials: list[TrialRecord]
    answers: list[AnswerRecord]

    @property
    def conditions(self) -> list[str]:
        """The conditions' names, in the order of the study file."""
        return [condition.name for condition in self.study.conditions]

    @property
    def tasks(self) -> list[StudyTask]:
        """The study's tasks, without those for practice."""
        return [task for task in self.study.tasks if not task.practice]

    @property
    def counted(self) -> list[TrialRecord]:
        """The trials that enter the statistics."""
        return [trial for trial in self.trials if trial.counted and not trial.task.practice]


def read_study_data(folder: Path) -> StudyData:
    """Read a results folder as it is now. Simulated participants have no practice and no questions.

    Raises:
        InputError: It cannot be read, two journals share a number, or it mixes people with simulated participants.
    """
    results = Results(folder)
    journals, trials, answers = results.journals(), [], []
    seen: dict[int, Journal] = {}
    for journal in journals:
        if (other := seen.setdefault(journal.number, journal)) is not journal:
            raise InputError(
                f"{other.folder} and {journal.folder} both hold participant number {journal.number}; "
                "move one out of the results"
            )
        if journal.simulated != results.simulated:
            raise InputError(
                f"{journal.folder}: people and simulated participants cannot share a report; "
                "move it out of the results"
            )
        for step in journal.steps:
            if step.questionnaire is not None:
                if not results.simulated:
                    answers += [
                        AnswerRecord(journal, step, step.questionnaire, item)
                        for item in step.questionnaire.items
                    ]
            elif step.task and step.condition and not (step.task.practice and results.simulated):
                attempts = tuple(journal.attempts.get(step.key, ()))
                trials.append(
                    TrialRecord(
                        journal, step, step.condition.name, step.task, attempts, journal.counted(step)
                    )
                )
    return StudyData(results.study, results.simulated, journals, trials, answers)
