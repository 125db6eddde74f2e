"""Formatting numbers and names for the report's page. Its templates call these functions."""

import math
from pathlib import PureWindowsPath

from app.study.design import Condition, simulated_as
from app.study.report.analysis import ReportedMeasure
from app.study.report.statistics import ANOVA, BINOMIAL, FRIEDMAN, PAIRED_T, WILCOXON, StatisticalTest

_SIZES = {ANOVA: "η²G", FRIEDMAN: "W", PAIRED_T: "dz", WILCOXON: "r"}


def amount(value: float | None, measure: ReportedMeasure) -> str:
    """Return `value` to about three figures, as a percentage if `measure` is a share, and None as a dash."""
    if value is None:
        return "–"
    if measure.unit == "%":
        return f"{_signed(100 * value, 0 if measure.yes_or_no else 1)}%"
    if math.isinf(measure.bounds[0]) and 0 < abs(value) < 1:  # a lab's own measure may be of any scale
        return f"{value:#.3g}".replace("-", "−")
    return _signed(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2)


def interval(low: float | None, high: float | None, measure: ReportedMeasure) -> str:
    """Return "`low` to `high`" in the format of `measure`, or "" if there is no interval."""
    return "" if low is None else f"{amount(low, measure)} to {amount(high, measure)}"


def p_value(p: float) -> str:
    """Return `p` to three decimals, or to four where three would hide which side of 0.05 it is on."""
    return "< 0.001" if p < 0.001 else f"{p:.4f}" if f"{p:.3f}" == "0.050" else f"{p:.3f}"


def statistic(finding: StatisticalTest) -> str:
    """Return a test's statistic as a paper would give it."""
    value = finding.statistic or 0.0
    degrees = ", ".join(f"{round(df, 2):g}" for df in (finding.df1, finding.df2) if df is not None)
    if finding.test == BINOMIAL:
        return f"{value:g} of {finding.n}"
    if finding.test == WILCOXON:
        return f"T = {value:g}"
    symbol = {ANOVA: "F", FRIEDMAN: "χ²", PAIRED_T: "t"}[finding.test]
    return f"{symbol}({degrees}) = {_signed(value, 2)}"


def effect_size(finding: StatisticalTest) -> str:
    """Return a test's effect size with its symbol."""
    return (
        "" if finding.effect_size is None else f"{_SIZES[finding.test]} = {_signed(finding.effect_size, 2)}"
    )


def file_name(path: str) -> str:
    """Return a path of any system without its folders, which a page that is passed on should not give away."""
    return PureWindowsPath(path).name


def device(condition: Condition, simulated: bool) -> str:
    """Return the input device of `condition`, and if participants are `simulated`, any device that stood in for it."""
    used = simulated_as(condition.input) if simulated else condition.input
    return used if used == condition.input else f"{condition.input}, simulated as {used}"


def options(condition: Condition) -> list[str]:
    """Return a condition's options, files by name alone."""
    pairs = (option.partition("=") for option in condition.options)
    return [f"{key} = {file_name(value)}" for key, _, value in pairs]


def _signed(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−")
