"""The HTML page, from the templates in `resources/report`."""

from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

import jinja2

import resources
from app.study.report import accounting, statistics, tables, wording
from app.study.report.analysis import Analysis, Measure
from app.study.report.completion import Curve, progress_curves
from app.study.report.opinions import Opinions
from app.study.report.plots import Plotter
from app.study.report.records import Records
from app.study.schedule import condition_order

GENERATOR = "Tandem study report, format 1"
_COMPLETED = Measure("completion", "Completed", unit="%", bounds=(0, 1), yes_or_no=True)
_PROGRESS = Measure("progress", "Parts done")


def draw_plots(
    records: Records, analyses: Sequence[Analysis], opinions: Sequence[Opinions], curves: Sequence[Curve]
) -> dict[str, str]:
    """Return each plot by a name of ours, never a user's, since it also names a file."""
    plotter, plots = Plotter(records.conditions, records.simulated), {}
    for analysis in analyses:
        measure = analysis.measure
        if any(value for *_, value, _ in analysis.means) or measure.yes_or_no:
            together = "These tasks" if analysis.scopes[0].without else "All tasks"
            whole = together if len(analysis.scopes) > 1 else analysis.means[0][2]
            groups = [(scope.task or whole, scope.summaries) for scope in analysis.scopes]
            label = f"{measure.title} (s)" if measure.unit == "s" else measure.title
            plots[measure.key] = plotter.means(label, measure, groups)
    for measure, each in ((_COMPLETED, curves), (_PROGRESS, progress_curves(records))):
        if each:
            plots[measure.key] = plotter.curves(measure.title, measure, each)
    for number, opinion in enumerate(opinions, start=1):
        if opinion.analyses:
            groups = [(item.measure.title, item.scopes[0].summaries) for item in opinion.analyses]
            label = "Chosen by" if opinion.questionnaire.kind == "choice" else "Rating"
            measure = opinion.analyses[0].measure
            plots[f"questionnaire-{number}"] = plotter.means(label, measure, groups, opinion.is_vote)
    return plots


def render(
    records: Records,
    analyses: Sequence[Analysis],
    opinions: Sequence[Opinions],
    curves: Sequence[Curve],
    plots: dict[str, str],
    files: Sequence[str],
) -> str:
    """Return the page. Everything but the plots is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resources.path("report", "page.html").parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    by_condition = {
        name: accounting.tally([trial for trial in records.trials if trial.condition == name])
        for name in records.conditions
    }
    people = [
        (
            journal,
            [condition.name for condition in condition_order(records.study, journal.number)],
            accounting.tally([trial for trial in records.trials if trial.journal is journal]),
        )
        for journal in records.journals
    ]
    return environment.get_template("page.html").render(
        generator=GENERATOR,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        versions={name: version(name) for name in ("pingouin", "scipy", "statsmodels")},
        records=records,
        study=records.study,
        analyses=[analysis for analysis in analyses if analysis.measure.key in plots],
        zeros=[analysis.measure.title for analysis in analyses if analysis.measure.key not in plots],
        opinions=opinions,
        curves=curves,
        plots=plots,
        files=files,
        total=accounting.tally(records.trials),
        by_condition=by_condition,
        people=people,
        notes=list(tables.notes(records)),
        accounting=accounting,
        statistics=statistics,
        wording=wording,
    )
