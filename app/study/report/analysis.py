"""The measures of a report, and their analysis: from single observations to participants' means and tests."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from app.runtime.status import SUCCESS
from app.study.journal import PLUGIN_KEY, PLUGIN_MEASURES
from app.study.report import statistics
from app.study.report.data import StudyData, TrialRecord, finite, stored
from app.study.report.statistics import ANOVA, PAIRED_T, WILCOXON, StatisticalTest

Observation = tuple[int, str, str, float]
"""A participant's number, the condition, the task and the value."""


_ALL = " Failed trials are included, for as long as they ran."


@dataclass(frozen=True)
class ReportedMeasure:
    """How the report shows and tests one quantity.

    Attributes:
        key: Its name in the CSV files.
        title: Its heading on the page.
        meaning: The explanation under that heading.
        unit: Such as "s". "%" shows a share of 1 as a percentage.
        bounds: The least and greatest possible values, to which intervals are clipped.
        yes_or_no: Whether each observation is 0 or 1.
        anova: Whether it gets a repeated-measures ANOVA.
        pairs: The test between two conditions: `PAIRED_T` or `WILCOXON`.
    """

    key: str
    title: str
    meaning: str = ""
    unit: str = ""
    bounds: tuple[float, float] = (0.0, math.inf)
    yes_or_no: bool = False
    anova: bool = False
    pairs: str = WILCOXON


@dataclass(frozen=True)
class Summary:
    """Descriptive statistics of one condition, in the measure's unit. None marks what there is too little data for.

    Attributes:
        condition: The condition's name.
        values: One value for each participant who has one, of shape (n,).
        mean: The mean of those values.
        sd: Their sample standard deviation.
        median: Their median.
        low: The lower end of the mean's 95% interval.
        high: Its upper end.
    """

    condition: str
    values: np.ndarray
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def n(self) -> int:
        """The number of participants with a value."""
        return len(self.values)


@dataclass(frozen=True)
class Scope:
    """A measure's results for one task, or for the mean over all tasks.

    Attributes:
        task: The task's name, or None for the mean over all.
        summaries: One for each condition.
        overall: The tests across all conditions: ANOVA and Friedman's, where they apply.
        pairs: A test for each pair of conditions, corrected for their number.
        without: The tasks that a mean over all tasks lacks, because nobody has a value for them.
    """

    task: str | None
    summaries: list[Summary]
    overall: list[StatisticalTest]
    pairs: list[StatisticalTest]
    without: tuple[str, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """All results for one measure.

    Attributes:
        measure: What was analysed.
        means: An `Observation` for each participant, condition and task, and how many repeats it is the mean of.
        scopes: The mean over all tasks first; then each task, if there are several.
        absent: The conditions and tasks without a single value, which are left out.
    """

    measure: ReportedMeasure
    means: list[tuple[int, str, str, float, int]]
    scopes: list[Scope]
    absent: list[str]

    @property
    def main(self) -> StatisticalTest | None:
        """The headline test of the conditions over all tasks. It is never an ANOVA of yes-or-no data."""
        whole = self.scopes[0]
        findings = (*whole.overall, *whole.pairs)
        return next((each for each in findings if not (self.measure.yes_or_no and each.test == ANOVA)), None)


def summarise(measure: ReportedMeasure, condition: str, values: np.ndarray) -> Summary:
    """Return the descriptive statistics of one condition.

    Args:
        measure: Gives the bounds, and decides between Student's interval and Wilson's.
        condition: The condition's name.
        values: One for each participant, of shape (participants,). NaN marks a missing one.
    """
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
    data: StudyData,
    measure: ReportedMeasure,
    observations: Iterable[Observation],
    conditions: Sequence[str],
    tasks: Sequence[str],
) -> Analysis | None:
    """Average each participant's repeats, then compare the conditions.

    A participant's mean over tasks needs all of them: someone who failed the hard task would otherwise seem fast.

    Args:
        data: Gives the study's correction for multiple comparisons.
        measure: Says which tests apply.
        observations: Every single value.
        conditions: The conditions' names, in the order in which to show them.
        tasks: The tasks' names, likewise.

    Returns:
        The analysis, or None if there is no observation.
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
        pairs = statistics.corrected(pairs, data.study.correction)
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


def plugin_measures(data: StudyData) -> list[ReportedMeasure]:
    """Return a lab's own measures as the journals describe them, so that a report needs no plug-in installed."""
    described: dict[str, dict[str, object]] = {}
    for attempt in (attempt for trial in data.trials for attempt in trial.attempts):
        entries = stored(attempt, PLUGIN_MEASURES)
        for key, entry in entries.items() if isinstance(entries, dict) else ():
            if PLUGIN_KEY.fullmatch(key) and isinstance(entry, dict):
                described.setdefault(key, {}).update(entry)
    measures = []
    for key, entry in sorted(described.items()):
        title, unit = str(entry.get("title") or entry.get("name") or key), str(entry.get("unit") or "")
        title += f" ({unit})" if unit not in ("", "%") else ""
        meaning = f"{entry.get('description') or ''} From a plug-in.{_ALL}".strip()
        measures.append(ReportedMeasure(key, title, meaning, "%" * (unit == "%"), (-math.inf, math.inf)))
    return measures


def value_of(trial: TrialRecord, key: str) -> float | None:
    """Return one measure of a trial's counted attempt, or None if it has none.

    Args:
        trial: A planned trial.
        key: A `ReportedMeasure.key`. Some are derived, such as "time_capped_s", which gives a failure the time
            limit.
    """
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


def analyse_trials(data: StudyData) -> list[Analysis]:
    """Return the analysis of each measure that any trial has."""
    trials, tasks = data.counted, [task.name for task in data.tasks]
    analyses = []
    for measure in (*MEASURES, *plugin_measures(data)):
        if measure.key == "first_attempt" and data.study.attempts == 1:
            continue
        observations = (
            (trial.journal.number, trial.condition, trial.task.name, value)
            for trial in trials
            if (value := value_of(trial, measure.key)) is not None
        )
        if analysis := analyse(data, measure, observations, data.conditions, tasks):
            analyses.append(analysis)
    return analyses
