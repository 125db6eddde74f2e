"""One measure, from single observations to participants' means, summaries and tests."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from app.study.report import statistics
from app.study.report.records import Records
from app.study.report.statistics import ANOVA, WILCOXON, Finding

Observation = tuple[int, str, str, float]
"""A participant's number, the condition, the task and the value."""


@dataclass(frozen=True)
class Measure:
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
    overall: list[Finding]
    pairs: list[Finding]
    without: tuple[str, ...] = ()
    """The tasks that a mean over all of them lacks, because nobody has a value for them."""


@dataclass(frozen=True)
class Analysis:
    """All there is to say about a measure."""

    measure: Measure
    means: list[tuple[int, str, str, float, int]]
    """An `Observation` per participant, condition and task, and how many repeats it is the mean of."""

    scopes: list[Scope]
    """All tasks first; then each, if there are several."""

    absent: list[str]
    """Conditions and tasks without a single value, which are left out."""

    @property
    def main(self) -> Finding | None:
        """The test of the conditions over all tasks. An ANOVA of yes or no is too bold to stand for it."""
        whole = self.scopes[0]
        findings = (*whole.overall, *whole.pairs)
        return next((each for each in findings if not (self.measure.yes_or_no and each.test == ANOVA)), None)


def summarise(measure: Measure, condition: str, values: np.ndarray) -> Summary:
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
    records: Records,
    measure: Measure,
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
