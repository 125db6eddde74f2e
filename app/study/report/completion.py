"""Curves over a task's time: the share of trials completed, and the number of parts done."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from app.study.design import StudyTask
from app.study.report import statistics
from app.study.report.analysis import value_of
from app.study.report.data import StudyData, TrialRecord


@dataclass(frozen=True)
class Curve:
    """A step function for one task and condition: the mean over participants, from each of `times` to the next.

    Attributes:
        task: The task that it is about.
        condition: The condition's name.
        n: The number of participants.
        trials: The number of their trials.
        censored: How many of those trials failed.
        times: Seconds since the trial began, ascending from 0, of shape (steps,).
        values: The share completed, or the number of parts done, of shape (steps,).
        band: The lower and upper ends of the 95% interval at each time, or None with too few participants.
    """

    task: StudyTask
    condition: str
    n: int
    trials: int
    censored: int
    times: np.ndarray
    values: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None

    @property
    def median(self) -> float | None:
        """The time in seconds by which half the trials were complete, or None if half never were."""
        reached = self.times[self.values >= 0.5 - 1e-9]
        return float(reached[0]) if len(reached) else None


def completion_curves(data: StudyData) -> list[Curve]:
    """Return one minus the Kaplan-Meier estimate, with every participant given the same weight.

    A failure is censored at the time limit, not when it happened: a trial in which the cup fell after 3 s was not
    going to be finished later, as censoring it then would assume.
    """

    def time(trial: TrialRecord) -> float | None:
        return value_of(trial, "time_capped_s")

    curves = []
    for task, condition, people in _groups(data, lambda trial: time(trial) is not None):
        trials = [trial for own in people for trial in own]
        times = _grid(task, (time(trial) for trial in trials))
        shares = []
        for own in people:
            sample = stats.CensoredData(
                [time(trial) for trial in own if trial.succeeded],
                right=[times[-1] for trial in own if not trial.succeeded],
            )
            shares.append(stats.ecdf(sample).cdf.evaluate(times))
        n, mean = len(people), np.mean(shares, axis=0)
        band = statistics.share_interval(mean, n) if n >= statistics.FEWEST_FOR_INTERVAL else None
        censored = sum(not trial.succeeded for trial in trials)
        curves.append(Curve(task, condition, n, len(trials), censored, times, mean, band))
    return curves


def progress_curves(data: StudyData) -> list[Curve]:
    """Return the mean number of parts done over time, for tasks that have parts. A failure stays where it got."""
    curves = []
    for task, condition, people in _groups(data, lambda trial: trial.milestones is not None):
        trials = [trial for own in people for trial in own]
        times = _grid(task, (time for trial in trials for time in trial.milestones or ()))
        done = np.array(
            [
                np.mean([np.searchsorted(sorted(t.milestones or ()), times, "right") for t in own], axis=0)
                for own in people
            ]
        )
        mean, band = done.mean(0), None
        if len(people) >= statistics.FEWEST_FOR_INTERVAL:
            ends = np.array([statistics.mean_interval(column) for column in done.T], float).T
            low, high = np.where(np.isnan(ends), mean, ends)
            band = np.maximum(low, 0), high
        censored = sum(not trial.succeeded for trial in trials)
        curves.append(Curve(task, condition, len(people), len(trials), censored, times, mean, band))
    return curves


def _grid(task: StudyTask, events: Iterable[float | None]) -> np.ndarray:
    return np.unique([0.0, task.time_limit, *(time for time in events if time is not None)])


def _groups(
    data: StudyData, usable: Callable[[TrialRecord], bool]
) -> list[tuple[StudyTask, str, list[list[TrialRecord]]]]:
    """Each participant's trials, per task and condition."""
    found: dict[tuple[str, str], dict[int, list[TrialRecord]]] = defaultdict(lambda: defaultdict(list))
    for trial in filter(usable, data.counted):
        found[trial.task.name, trial.condition][trial.journal.number].append(trial)
    return [
        (task, condition, list(found[task.name, condition].values()))
        for task in data.tasks
        for condition in data.conditions
        if (task.name, condition) in found
    ]
