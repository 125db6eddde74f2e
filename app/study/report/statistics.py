"""Statistical tests and intervals, from pingouin, SciPy and statsmodels.

Where a test would mislead, for lack of participants or of variance, its result gives the reason instead of a
p-value. In every array a row is a participant, and NaN is a missing value. A test uses only complete rows.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pingouin
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

ALPHA = 0.05
FEWEST_TO_TEST, FEWEST_FOR_INTERVAL = 5, 3
_FEWEST_SIGNS = 6  # five that all agree give p = 2/32
_MOST_TO_ENUMERATE = 13  # as in SciPy
_NOISE = 1e-9  # of the largest value: rounding must neither make variance nor break ties
ANOVA, FRIEDMAN, PAIRED_T, WILCOXON, BINOMIAL = "ANOVA", "Friedman", "paired t", "Wilcoxon", "binomial"


@dataclass(frozen=True)
class StatisticalTest:
    """The result of one test. It has either `p` or `why_not`, and what does not apply is None.

    Attributes:
        test: `ANOVA`, `FRIEDMAN`, `PAIRED_T`, `WILCOXON` or `BINOMIAL`.
        effect: What was tested, such as "condition" or the difference between two conditions.
        n: The number of participants that it used.
        why_not: A sentence on why the test was not made.
        statistic: F, χ², t, Wilcoxon's T, or the votes for the first option.
        df1: The degrees of freedom; for an ANOVA, the effect's, multiplied by `epsilon`.
        df2: The degrees of freedom of an ANOVA's error, multiplied by `epsilon`.
        p: The p-value after the correction of Greenhouse-Geisser, Holm or Bonferroni.
        p_uncorrected: The p-value before it.
        epsilon: Greenhouse and Geisser's estimate of sphericity.
        effect_size: Generalised η², Kendall's W, Cohen's d of the differences, or the rank-biserial correlation.
        difference: A pair's mean difference, in the measure's unit.
        low: The lower end of that difference's 95% interval.
        high: Its upper end.
    """

    test: str
    effect: str
    n: int
    why_not: str = ""
    statistic: float | None = None
    df1: float | None = None
    df2: float | None = None
    p: float | None = None
    p_uncorrected: float | None = None
    epsilon: float | None = None
    effect_size: float | None = None
    difference: float | None = None
    low: float | None = None
    high: float | None = None


def mean_interval(values: np.ndarray) -> tuple[float, float] | tuple[None, None]:
    """Return Student's 95% interval for the mean of `values`, or two Nones if they are too few or all the same."""
    if len(values) < FEWEST_FOR_INTERVAL or _is_flat(values - values.mean(), values):
        return None, None
    half = stats.t.ppf(1 - ALPHA / 2, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def share_interval(share: np.ndarray | float, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper ends of Wilson's 95% interval.

    If participants' own shares lie between 0 and 1, it errs on the wide side.

    Args:
        share: The observed proportion from 0 to 1, or an array of them.
        n: The number of participants.
    """
    low, high = proportion_confint(np.asarray(share) * n, n, ALPHA, "wilson")
    return np.minimum(low, share), np.maximum(high, share)


def anova(cube: np.ndarray) -> list[StatisticalTest]:
    """Run a repeated-measures ANOVA with the Greenhouse-Geisser correction.

    Args:
        cube: Of shape (participants, conditions, tasks).

    Returns:
        The effect of condition; with several tasks, also of task and of their interaction. If nothing can be
        tested, one result that says why.
    """
    cube = _complete(cube)
    n, two_way = len(cube), cube.shape[2] > 1
    if n < FEWEST_TO_TEST:
        return [_too_few(ANOVA, "condition", n)]
    parts = {"condition": cube.mean(2)}
    if two_way:
        parts |= {"task": cube.mean(1), "condition × task": cube}
    flat = [_is_flat(_centred(part), cube) for part in parts.values()]
    if all(flat):
        return [_no_variance(ANOVA, "condition", n)]
    index = pd.MultiIndex.from_product(map(range, cube.shape), names=["who", "condition", "task"])
    long = pd.DataFrame({"value": (cube.ravel() - cube.mean()) / cube.std()}, index).reset_index()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # of the effects that are flat
        within = ["condition", "task"] if two_way else "condition"
        table = pingouin.rm_anova(long, dv="value", within=within, subject="who", effsize="ng2")
    findings = []
    for effect, is_flat, row in zip(parts, flat, table.itertuples(), strict=True):
        if is_flat:
            findings.append(_no_variance(ANOVA, effect, n))
            continue
        if (differ := sum(not _is_flat(_centred(own), cube) for own in parts[effect])) < FEWEST_TO_TEST:
            findings.append(StatisticalTest(ANOVA, effect, n, _few_differ(differ, n, FEWEST_TO_TEST)))
            continue
        f, epsilon = max(float(row.F), 0.0), float(row.eps)
        df1, df2 = row.ddof1 * epsilon, row.ddof2 * epsilon
        p = float(stats.f.sf(f, df1, df2))
        findings.append(
            StatisticalTest(ANOVA, effect, n, "", f, df1, df2, p, row.p_unc, epsilon, max(row.ng2, 0.0))
        )
    return findings


def friedman(table: np.ndarray) -> StatisticalTest:
    """Run Friedman's test on `table`, of shape (participants, conditions), with three or more conditions."""
    table = _rounded(_complete(table))
    n, df = len(table), table.shape[1] - 1
    if n < FEWEST_TO_TEST:
        return _too_few(FRIEDMAN, "condition", n)
    if not (differ := int(np.count_nonzero(np.ptp(table, axis=1)))):
        return StatisticalTest(FRIEDMAN, "condition", n, "Nobody's values differ between conditions.")
    if differ < FEWEST_TO_TEST:  # the others add nothing to the statistic
        return StatisticalTest(FRIEDMAN, "condition", n, _few_differ(differ, n, FEWEST_TO_TEST))
    chi2, p = map(float, stats.friedmanchisquare(*table.T))
    return StatisticalTest(FRIEDMAN, "condition", n, "", chi2, df, None, p, p, effect_size=chi2 / (n * df))


def paired(test: str, effect: str, pair: np.ndarray, widest: float = math.inf) -> StatisticalTest:
    """Run a two-sided test of the difference between two conditions.

    Args:
        test: `PAIRED_T` or `WILCOXON`.
        effect: What to call the comparison.
        pair: Of shape (participants, 2). The difference is the first column minus the second.
        widest: The largest possible difference, to which the interval is clipped.
    """
    pair = _complete(pair)
    differences, n = _rounded(pair[:, 0] - pair[:, 1], pair), len(pair)
    signed = differences[differences != 0]
    # Among many zeros, Student's t makes much of a few equal differences: 4 of 20 give p = 0.04, and exactly 0.125.
    low, high = mean_interval(differences) if len(signed) >= min(n, FEWEST_TO_TEST) else (None, None)
    if low is not None and high is not None:
        low, high = max(low, -widest), min(high, widest)
    known = StatisticalTest(
        test, effect, n, difference=float(differences.mean()) if n else None, low=low, high=high
    )
    if n < FEWEST_TO_TEST:
        return replace(known, why_not=_too_few(test, effect, n).why_not)
    if not len(signed):
        return replace(known, why_not="Nobody's values differ between the two.")
    if len(signed) < (fewest := FEWEST_TO_TEST if test == PAIRED_T else _FEWEST_SIGNS):
        return replace(known, why_not=_few_differ(len(signed), n, fewest))
    if test == PAIRED_T:
        if low is None:
            return replace(known, why_not=_no_variance(test, effect, n).why_not)
        t, p = map(float, stats.ttest_1samp(differences, 0.0))
        return replace(known, statistic=t, df1=n - 1, p=p, p_uncorrected=p, effect_size=t / np.sqrt(n))
    ranks = stats.rankdata(abs(signed)) * np.sign(signed)
    w, p = float(min(ranks[ranks > 0].sum(), abs(ranks[ranks < 0].sum()))), _signed_rank_p(ranks)
    return replace(known, statistic=w, p=p, p_uncorrected=p, effect_size=ranks.sum() / abs(ranks).sum())


def preference(effect: str, first: int, second: int) -> StatisticalTest:
    """Run the exact binomial test between two options, among those who chose either.

    Args:
        effect: What to call the comparison.
        first: How many chose the one.
        second: How many chose the other.
    """
    n = first + second
    if n < _FEWEST_SIGNS:
        return StatisticalTest(BINOMIAL, effect, n, f"Only {n} chose either; the test needs {_FEWEST_SIGNS}.")
    p = float(stats.binomtest(first, n).pvalue)
    return StatisticalTest(BINOMIAL, effect, n, statistic=first, p=p, p_uncorrected=p)


def corrected(family: Sequence[StatisticalTest], method: str) -> list[StatisticalTest]:
    """Return tests with their p-values corrected for multiple comparisons.

    Args:
        family: The comparisons. One that could not be tested still counts towards their number.
        method: "holm" or "bonferroni".
    """
    if not family:
        return []
    _, adjusted = pingouin.multicomp([1.0 if each.p is None else each.p for each in family], method=method)
    return [
        each if each.p is None else replace(each, p=float(p))
        for each, p in zip(family, adjusted, strict=True)
    ]


def _signed_rank_p(ranks: np.ndarray) -> float:
    if len(ranks) > _MOST_TO_ENUMERATE:
        return float(stats.wilcoxon(ranks).pvalue)
    # `wilcoxon` gives the same, but with ties it takes 20 times as long, and a report has hundreds of these.
    every_sign = stats.permutation_test(
        (ranks,), np.sum, permutation_type="samples", vectorized=True, n_resamples=np.inf
    )
    return float(every_sign.pvalue)


def _complete(values: np.ndarray) -> np.ndarray:
    complete: np.ndarray = values[~np.isnan(values).any(axis=tuple(range(1, values.ndim)))]
    return complete


def _centred(values: np.ndarray) -> np.ndarray:
    """What is left without the means along every axis: the error term of an effect."""
    for axis in range(values.ndim):
        values = values - values.mean(axis, keepdims=True)
    return values


def _is_flat(residuals: np.ndarray, values: np.ndarray) -> bool:
    return bool(abs(residuals).max() <= _NOISE * abs(values).max())


def _rounded(values: np.ndarray, source: np.ndarray | None = None) -> np.ndarray:
    largest = abs(values if source is None else source).max(initial=0.0)
    return values.round(-int(np.floor(np.log10(_NOISE * largest)))) if largest else values


def _too_few(test: str, effect: str, n: int) -> StatisticalTest:
    who = "1 participant has" if n == 1 else f"{n} participants have"
    return StatisticalTest(
        test, effect, n, f"Too little data: {who} every value, and a test needs {FEWEST_TO_TEST}."
    )


def _few_differ(differ: int, n: int, fewest: int) -> str:
    return f"Only {differ} of {n} differ; the test needs {fewest}."


def _no_variance(test: str, effect: str, n: int) -> StatisticalTest:
    return StatisticalTest(test, effect, n, "No variance: the differences are the same for everyone.")
