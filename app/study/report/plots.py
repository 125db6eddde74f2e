"""The plots, as SVG. A condition has a colour, a marker and a dash, so that none depends on colour alone."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from app.study.report.analysis import ReportedMeasure, Summary
from app.study.report.completion import Curve

Group = tuple[str, Sequence[Summary]]
SIMULATED = "SIMULATED participants"
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")  # Okabe and Ito's
_MARKERS = "osD^vPX<>ph*"
_DASHES = ("-", "--", "-.", ":")
_WIDTH, _ROW = 8.6, 2.5  # inches
_LINE = 110  # characters across a plot
_MOST_GROUPS, _MOST_MARKS = 8, 28  # in one row
_GOLDEN = 0.618034  # its multiples spread dots evenly, and the same way every time
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",  # text stays text, in any script that the browser has a font for
    "svg.hashsalt": "tandem",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a939e",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.titlesize": 9,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
}


class Plotter:
    """Draws a report's plots as SVG.

    Args:
        conditions: The study's conditions in order, so that each looks the same in every plot.
        simulated: Whether to label every plot as simulated data.
    """

    def __init__(self, conditions: Sequence[str], simulated: bool) -> None:
        self._conditions, self._simulated = conditions, simulated

    def means(
        self, label: str, measure: ReportedMeasure, groups: Sequence[Group], votes: bool = False
    ) -> str:
        """Return a plot of each condition's mean and 95% interval, over a dot for each participant.

        Args:
            label: Of the vertical axis.
            measure: Gives that axis its range and unit.
            groups: The title and summaries of each group along the horizontal axis, such as a task.
            votes: Draw bars instead of participants' dots.
        """
        names = list(dict.fromkeys(each.condition for _, summaries in groups for each in summaries))
        most = max(1, min(_MOST_GROUPS, _MOST_MARKS // len(names)))
        rows = math.ceil(len(groups) / most)
        across, slot = math.ceil(len(groups) / rows), min(0.76 / len(names), 0.24)
        with _styled():
            figure, panels = _figure(rows, 1)
            for row, axes in enumerate(panels):
                shown = groups[row * across : (row + 1) * across]
                for place, (_, summaries) in enumerate(shown):
                    for summary in summaries:
                        x = place + slot * (names.index(summary.condition) - (len(names) - 1) / 2)
                        _draw_mean(axes, x, slot, summary, self._look(summary.condition, names), votes)
                axes.set_xticks(range(len(shown)), [_wrapped(name, _LINE // across - 2) for name, _ in shown])
                axes.tick_params(axis="x", length=0)
                axes.set_xlim(-0.5, across - 0.5)
                axes.set_ylabel(_wrapped(label, 32))
            _scale(panels[0], measure)
            return self._finish(figure, names, "none")

    def curves(self, label: str, measure: ReportedMeasure, curves: Sequence[Curve]) -> str:
        """Return a plot of step curves with their 95% bands, with one panel for each task.

        Args:
            label: Of the vertical axis.
            measure: Gives that axis its range and unit.
            curves: One for each task and condition.
        """
        tasks = list(dict.fromkeys(curve.task for curve in curves))
        names = [name for name in self._conditions if any(curve.condition == name for curve in curves)]
        columns = 2 if len(tasks) == 4 else min(len(tasks), 3)
        with _styled():
            figure, panels = _figure(math.ceil(len(tasks) / columns), columns)
            for index, (task, axes) in enumerate(zip(tasks, panels, strict=False)):
                own = [curve for curve in curves if curve.task == task]
                # All is flat after the last event, so a generous time limit need not squeeze the curves.
                last = max(curve.times[np.argmax(curve.values)] for curve in own)
                end = min(1.15 * last or math.inf, max(curve.times[-1] for curve in own))
                for curve in own:
                    _draw_curve(axes, curve, end, self._look(curve.condition, names))
                axes.set_xlim(0, end * 1.03)
                axes.set_title(_wrapped(task.name, _LINE // columns - 6))
                axes.set_xlabel(f"Time (s), limit {task.time_limit:g}")
                axes.set_ylabel("" if index % columns else label)
            for axes in panels[len(tasks) :]:
                axes.set_visible(False)
            _scale(panels[0], measure)
            return self._finish(figure, names, None)

    def _look(self, name: str, names: Sequence[str]) -> dict[str, Any]:
        index = (self._conditions if set(names) <= set(self._conditions) else names).index(name)
        return {
            "color": _COLOURS[index % len(_COLOURS)],
            "marker": _MARKERS[index % len(_MARKERS)],
            "linestyle": _DASHES[index % len(_DASHES)],
        }

    def _finish(self, figure: Figure, names: Sequence[str], line: str | None) -> str:
        if any(names):
            own: dict[str, Any] = {"linestyle": line} if line else {}
            looks = [self._look(name, names) | own for name in names]
            labels = [_wrapped(name, 40) for name in names]
            columns = max(1, min(len(names), _LINE // (min(max(map(len, names)), 40) + 10)))
            handles = [Line2D([], [], **look) for look in looks]
            figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=3)
            lines = math.ceil(len(names) / columns) * max(label.count("\n") + 1 for label in labels)
            figure.set_figheight(figure.get_figheight() + 0.2 * lines)
        if self._simulated:
            figure.suptitle(SIMULATED, x=0.995, ha="right", size=9, weight="bold", color="#a33c00")
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        svg = text.getvalue()
        return re.sub(r'<g id="\w+"', "<g", svg[svg.index("<svg") :])  # these would repeat within a page


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _figure(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure((_WIDTH, _ROW * rows + 0.2), layout="constrained")
    return figure, list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill("".join(c if c.isprintable() else " " for c in text), width)


def _scale(axes: Axes, measure: ReportedMeasure) -> None:
    low, high = measure.bounds
    if not math.isfinite(low):  # a lab's own measure may be of any sign and scale
        low, high = min(axes.get_ylim()[0], 0.0), max(axes.get_ylim()[1], 0.0)
    elif not math.isfinite(high) or (measure.unit == "%" and not measure.yes_or_no):
        high = min(high, max(axes.get_ylim()[1], 0.01))
    axes.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=high - low > 1))
    if measure.unit == "%":
        axes.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0 if high > 0.07 else 1))


def _draw_mean(axes: Axes, x: float, slot: float, summary: Summary, look: dict[str, Any], bar: bool) -> None:
    if summary.mean is None:
        return
    colour = look["color"]
    if bar:
        axes.bar(x, summary.mean, 0.8 * slot, color=colour, alpha=0.3)
    else:
        spread = ((np.arange(summary.n) * _GOLDEN + 0.5) % 1 - 0.5) * 0.6 * slot
        axes.plot(x + spread, summary.values, ".", color=colour, alpha=0.4, markeredgewidth=0, markersize=7)
    if summary.low is not None and summary.high is not None:
        axes.plot([x, x], [summary.low, summary.high], "_-", color="#1c232b", linewidth=1.1, markersize=6)
    axes.plot(x, summary.mean, look["marker"], color=colour, markeredgecolor="#1c232b", markersize=7)


def _draw_curve(axes: Axes, curve: Curve, end: float, look: dict[str, Any]) -> None:
    if curve.band:
        axes.fill_between(curve.times, *curve.band, step="post", color=look["color"], alpha=0.12, linewidth=0)
    axes.step(curve.times, curve.values, where="post", color=look["color"], linestyle=look["linestyle"])
    axes.plot(end, curve.values[-1], look["marker"], color=look["color"], markersize=5)
