"""TODO-MERGED One measure, from single observations to participants' means, summaries and tests.

The measures of the trials, and how a failed trial enters each.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from app.study.journal import SUCCESS
from app.study.report import statistics
from app.study.report.data import StudyData, TrialRecord, finite
from app.study.report.statistics import ANOVA, PAIRED_T, WILCOXON, StatisticalTest

Observation = tuple[int, str, str, float]
"""A participant's number, the condition, the task and the value."""


_ALL = " Failed trials are included, for as long as they ran."


@dataclass(frozen=True)
class ReportedMeasure:
    """How one quantity is shown and tested."""

    key: str
    title: str
    meaning: str = ""
    unit: str = ""
    """"%" shows a share of 1 as a percentage."""

    bounds: tuple[float, float] = (0.0, math.inf)
    yes_or_no: bool = False
    anova: bool = False
    pairs: str = WILCOXON


@dataclass(frozen=True)
class Summary:
    """The participants' values in one condition. None marks what there are too few for."""

    condition: str
    values: np.ndarray
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def n(self) -> int:
        """How many participants."""
        return len(self.values)


@dataclass(frozen=True)
class Scope:
    """One task, or with `task` None the mean over all of them."""

    task: str | None
    summaries: list[Summary]
    overall: list[StatisticalTest]
    pairs: list[StatisticalTest]
    without: tuple[str, ...] = ()
    """The tasks that a mean over all of them lacks, because nobody has a value for them."""


@dataclass(frozen=True)
class Analysis:
    """All there is to say about a measure."""

    measure: ReportedMeasure
    means: list[tuple[int, str, str, float, int]]
    """An `Observation` per participant, condition and task, and how many repeats it is the mean of."""

    scopes: list[Scope]
    """All tasks first; then each, if there are several."""

    absent: list[str]
    """Conditions and tasks without a single value, which are left out."""

    @property
    def main(self) -> StatisticalTest | None:
        """The test of the conditions over all tasks. An ANOVA of yes or no is too bold to stand for it."""
        whole = self.scopes[0]
        findings = (*whole.overall, *whole.pairs)
        return next((each for each in findings if not (self.measure.yes_or_no and each.test == ANOVA)), None)


def summarise(measure: ReportedMeasure, condition: str, values: np.ndarray) -> Summary:
    """Return the mean and its 95% interval for one value per participant."""
    values = values[~np.isnan(values)]
    if not (n := len(values)):
        return Summary(condition, values)
    mean, (low, high) = float(values.mean()), statistics.mean_interval(values)
    if measure.yes_or_no and n >= statistics.FEWEST_FOR_INTERVAL and (low is None or set(values) <= {0, 1}):
        low, high = map(float, statistics.share_interval(mean, n))
    if low is not None and high is not None:
        low, high = max(low, measure.bounds[0]), min(high, measure.bounds[1])
    sd = float(values.std(ddof=1)) if n > 1 else None
    return Summary(condition, values, mean, sd, float(np.median(values)), low, high)


def analyse(
    records: StudyData,
    measure: ReportedMeasure,
    observations: Iterable[Observation],
    conditions: Sequence[str],
    tasks: Sequence[str],
) -> Analysis | None:
    """Average each participant's repeats, then compare conditions. Return None without any observation.

    A mean over tasks needs all of them: someone who failed the hard task would otherwise seem fast.
    """
    repeats = defaultdict(list)
    for number, condition, task, value in observations:
        repeats[number, condition, task].append(value)
    if not repeats:
        return None
    numbers, with_values, done = (set(column) for column in zip(*repeats, strict=True))
    without = tuple(task for task in tasks if task not in done)
    absent = [*(name for name in conditions if name not in with_values), *without]
    widest = measure.bounds[1] - measure.bounds[0]
    conditions, tasks = [c for c in conditions if c in with_values], [t for t in tasks if t in done]
    rows = {number: row for row, number in enumerate(sorted(numbers))}
    means = [(*key, float(np.mean(values)), len(values)) for key, values in repeats.items()]
    cube = np.full((len(rows), len(conditions), len(tasks)), np.nan)
    for number, condition, task, mean, _ in means:
        cube[rows[number], conditions.index(condition), tasks.index(task)] = mean

    def scope(task: str | None, part: np.ndarray) -> Scope:
        table = part.mean(2)
        overall = statistics.anova(part) if measure.anova and len(conditions) > 1 else []
        overall += [statistics.friedman(table)] if len(conditions) > 2 else []
        pairs = [
            statistics.paired(measure.pairs, f"{conditions[a]} − {conditions[b]}", table[:, [a, b]], widest)
            for b, a in combinations(range(len(conditions)), 2)
        ]
        summaries = [summarise(measure, name, table[:, index]) for index, name in enumerate(conditions)]
        pairs = statistics.corrected(pairs, records.study.correction)
        return Scope(task, summaries, overall, pairs, without if task is None else ())

    each = [scope(task, cube[:, :, [index]]) for index, task in enumerate(tasks)] if len(tasks) > 1 else []
    return Analysis(measure, means, [scope(None, cube), *each], absent)


def _share(
    key: str, title: str, meaning: str, yes_or_no: bool = False, anova: bool = False
) -> ReportedMeasure:
    return ReportedMeasure(key, title, meaning, "%", (0.0, 1.0), yes_or_no, anova)


def _amount(key: str, title: str, meaning: str, unit: str = "") -> ReportedMeasure:
    return ReportedMeasure(key, title, meaning, unit, anova=True, pairs=PAIRED_T)


# Yow et al. give success, time, mode changes and input to an ANOVA, and the rest to rank tests.
MEASURES = (
    _share("success", "Success", "Trials that succeeded within the attempts allowed.", True, anova=True),
    _share("first_attempt", "Success at the first attempt", "Excluded attempts do not use it up.", True),
    _amount(
        "time_success_s",
        "Time, successful trials only",
        "The time of the attempt that succeeded. Failed trials are left out, which flatters a condition that fails "
        "often: read it together with success.",
        "s",
    ),
    _amount(
        "time_capped_s",
        "Time, failures at the limit",
        "A failed trial counts as the task's whole time limit, however early it failed. This is the area above the "
        "completion curve, and it depends on the limit that was chosen.",
        "s",
    ),
    ReportedMeasure("milestones", "Parts done", "Objects stacked, or tasks of a sequence done." + _ALL),
    _amount("mode_changes", "Mode changes", "Between translating and rotating." + _ALL),
    _amount("input_total", "Total input", "The sum of the axes' deflections every 0.025 s." + _ALL),
    _share("input_fraction", "Time with input", "Share of the time with any deflection." + _ALL),
    _share(
        "opposing_fraction", "Time opposed", "Share of the time with assistance against the input." + _ALL
    ),
    _share("assist_fraction", "Time with assist held", "Share of the time with the button held." + _ALL),
    _share(
        "prediction_correct", "Correct predictions", "The belief was on the right goal at the grasp.", True
    ),
    ReportedMeasure("questions", "Questions asked", "By the engine, per trial." + _ALL),
    ReportedMeasure("engagements", "Presses of assist", "Per trial." + _ALL),
    ReportedMeasure("failed_picks", "Failed picks", "Per trial." + _ALL),
    ReportedMeasure("failed_places", "Failed places", "Per trial." + _ALL),
    ReportedMeasure("collisions", "Collisions", "Episodes of contact per trial." + _ALL),
)


def value_of(trial: TrialRecord, key: str) -> float | None:
    """Return one of `MEASURES` for a trial, if it has it."""
    if trial.counted is None:
        return None
    match key:
        case "success":
            return float(trial.succeeded)
        case "first_attempt":
            return float(trial.journal.valid(trial.step)[0].outcome == SUCCESS)
        case "time_success_s":
            return finite(trial.stored("time_s")) if trial.succeeded else None
        case "time_capped_s":
            return finite(trial.stored("time_s")) if trial.succeeded else trial.task.time_limit
        case "milestones":
            return None if trial.milestones is None else len(trial.milestones)
    return finite(trial.stored(key))


def analyse_trials(records: StudyData) -> list[Analysis]:
    """Return the analysis of each measure that any trial has."""
    trials, tasks = records.counted, [task.name for task in records.tasks]
    analyses = []
    for measure in MEASURES:
        if measure.key == "first_attempt" and records.study.attempts == 1:
            continue
        observations = (
            (trial.journal.number, trial.condition, trial.task.name, value)
            for trial in trials
            if (value := value_of(trial, measure.key)) is not None
        )
        if analysis := analyse(records, measure, observations, records.conditions, tasks):
            analyses.append(analysis)
    return analyses
