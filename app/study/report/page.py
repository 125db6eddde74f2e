"""Building the report's HTML page from the templates in `resources/report`, and putting its files in place.

A report replaces the files of an earlier report, and nothing else.
"""

import logging
import re
import tempfile
import threading
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import jinja2

import resources
from app.study.design import condition_order
from app.study.report import accounting, statistics, tables, wording
from app.study.report.accounting import pooled_materials
from app.study.report.analysis import Analysis, ReportedMeasure, analyse_trials
from app.study.report.completion import Curve, completion_curves, progress_curves
from app.study.report.data import StudyData, read_study_data
from app.study.report.plots import Plotter
from app.study.report.questionnaires import QuestionnaireResults, analyse_answers
from app.study.report.tables import write_tables
from robot.errors import InputError

GENERATOR = "Tandem study report, format 1"
_COMPLETED = ReportedMeasure("completion", "Completed", unit="%", bounds=(0, 1), yes_or_no=True)
_PROGRESS = ReportedMeasure("progress", "Parts done")

PAGE = "report.html"
_LINK = re.compile(r'<a class="file" href="((?:plots/)?[\w-]+\.(?:csv|svg))"')
_one_at_a_time = threading.Lock()  # matplotlib's style is global


def draw_plots(
    data: StudyData,
    analyses: Sequence[Analysis],
    questionnaires: Sequence[QuestionnaireResults],
    curves: Sequence[Curve],
) -> dict[str, str]:
    """Draw the report's plots.

    Args:
        data: The results folder.
        analyses: Of the trials' measures. One that is zero throughout gets no plot, unless it is yes-or-no.
        questionnaires: The questionnaires' results.
        curves: The completion curves.

    Returns:
        Each plot as SVG, by a name that also names its file, and so never holds text from the study file.
    """
    plotter, plots = Plotter(data.conditions, data.simulated), {}
    for analysis in analyses:
        measure = analysis.measure
        if any(value for *_, value, _ in analysis.means) or measure.yes_or_no:
            together = "These tasks" if analysis.scopes[0].without else "All tasks"
            whole = together if len(analysis.scopes) > 1 else analysis.means[0][2]
            groups = [(scope.task or whole, scope.summaries) for scope in analysis.scopes]
            label = f"{measure.title} (s)" if measure.unit == "s" else measure.title
            plots[measure.key] = plotter.means(label, measure, groups)
    for measure, each in ((_COMPLETED, curves), (_PROGRESS, progress_curves(data))):
        if each:
            plots[measure.key] = plotter.curves(measure.title, measure, each)
    for number, results in enumerate(questionnaires, start=1):
        if results.analyses:
            groups = [(item.measure.title, item.scopes[0].summaries) for item in results.analyses]
            label = "Chosen by" if results.questionnaire.kind == "choice" else "Rating"
            measure = results.analyses[0].measure
            plots[f"questionnaire-{number}"] = plotter.means(label, measure, groups, results.is_vote)
    return plots


def render(
    data: StudyData,
    analyses: Sequence[Analysis],
    questionnaires: Sequence[QuestionnaireResults],
    curves: Sequence[Curve],
    plots: dict[str, str],
    files: Sequence[str],
) -> str:
    """Return the page as HTML. Everything but the plots is escaped.

    Args:
        data: The results folder.
        analyses: Of the trials' measures.
        questionnaires: The questionnaires' results.
        curves: The completion curves.
        plots: From `draw_plots`.
        files: The names of the CSV files to link to.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resources.path("report", "page.html").parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    by_condition = {
        name: accounting.tally([trial for trial in data.trials if trial.condition == name])
        for name in data.conditions
    }
    people = [
        (
            journal,
            [condition.name for condition in condition_order(data.study, journal.number)],
            accounting.tally([trial for trial in data.trials if trial.journal is journal]),
        )
        for journal in data.journals
    ]
    return environment.get_template("page.html").render(
        generator=GENERATOR,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        versions={name: version(name) for name in ("pingouin", "scipy", "statsmodels")},
        data=data,
        study=data.study,
        analyses=[analysis for analysis in analyses if analysis.measure.key in plots],
        zeros=[analysis.measure.title for analysis in analyses if analysis.measure.key not in plots],
        questionnaires=questionnaires,
        curves=curves,
        plots=plots,
        files=files,
        total=accounting.tally(data.trials),
        by_condition=by_condition,
        people=people,
        notes=list(tables.notes(data)),
        accounting=accounting,
        statistics=statistics,
        wording=wording,
    )


def write(results_folder: Path, out: Path) -> Path:
    """Write a report into a temporary folder, then move its files into place.

    Args:
        results_folder: The study's results, which are only read.
        out: The report's folder, which is created if need be.

    Returns:
        The path of the page.

    Raises:
        InputError: The results cannot be read, or a file cannot be written or would replace one that is not a
            report's.
    """
    data = read_study_data(results_folder)
    for caution in pooled_materials(data):
        logging.getLogger(__name__).warning("%s", caution)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with _one_at_a_time, tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as scratch:
            names, earlier = _build(Path(scratch), data), _earlier_files(out)
            for name in names:
                if name not in earlier and (out / name).exists():
                    raise InputError(f"{out / name}: is not part of an earlier report; choose another --out")
            (out / "plots").mkdir(exist_ok=True)
            for name in earlier.difference(names):
                (out / name).unlink(missing_ok=True)
            for name in names:  # the page first: it is the list of what the next report may replace
                (Path(scratch) / name).replace(out / name)
    except OSError as error:
        place = error.filename2 or out
        raise InputError(f"{place}: the report cannot be written: {error.strerror}") from None
    return out / PAGE


def _build(folder: Path, data: StudyData) -> list[str]:
    analyses, questionnaires, curves = analyse_trials(data), analyse_answers(data), completion_curves(data)
    items = [analysis for each in questionnaires for analysis in each.analyses]
    tables = write_tables(folder, data, [*analyses, *items], curves)
    plots = draw_plots(data, analyses, questionnaires, curves)
    texts = {PAGE: render(data, analyses, questionnaires, curves, plots, tables)}
    texts |= {f"plots/{name}.svg": svg for name, svg in plots.items()}
    (folder / "plots").mkdir()
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", errors="backslashreplace")
    return [*texts, *tables]


def _earlier_files(out: Path) -> set[str]:
    page = (out / PAGE).read_text(encoding="utf-8", errors="replace") if (out / PAGE).is_file() else ""
    return {PAGE, *_LINK.findall(page)} if f'content="{GENERATOR}"' in page else set()
