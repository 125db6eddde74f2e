"""The report's CSV files, in tidy form: one observation in each row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, fields
from pathlib import Path

from app.export.output import CsvWriter
from app.study.journal import MEASURE_NAMES, Journal
from app.study.report.accounting import use_of
from app.study.report.analysis import Analysis, Scope, plugin_measures, value_of
from app.study.report.completion import Curve
from app.study.report.data import StudyData, TrialRecord, stored
from app.study.report.statistics import StatisticalTest

Row = Sequence[object]
_WHO = ("participant", "number")
_TRIAL = (*_WHO, "condition", "block", "task", "repeat", "practice")
_DERIVED = ("success", "first_attempt", "time_success_s", "time_capped_s", "milestones")
_SUMMARY = ("condition", "n", "mean", "sd", "median", "low", "high")
_ATTEMPT = ("started", "outcome", "reason", "judge", "redone")
_PAUSES = ("paused_s", "pauses")


def write_tables(
    folder: Path, data: StudyData, analyses: Sequence[Analysis], curves: Sequence[Curve]
) -> list[str]:
    """Write every table, with a last column that says whether the data is simulated, and return the files' names.

    Args:
        folder: Where to create them.
        data: The results folder.
        analyses: Of the trials' measures and of the questionnaires' items.
        curves: The completion curves.
    """
    scopes = [(analysis.measure.key, scope) for analysis in analyses for scope in analysis.scopes]
    names = (*MEASURE_NAMES, *(measure.key for measure in plugin_measures(data)))
    tables: dict[str, tuple[Sequence[str], Iterable[Row]]] = {
        "trials.csv": (
            (
                *_TRIAL,
                "status",
                "reason",
                "attempts",
                "time_limit_s",
                *_DERIVED,
                *names,
                "materials",
            ),
            (_trial(trial, names) for trial in data.trials),
        ),
        "attempts.csv": (
            (
                *_TRIAL,
                "attempt",
                "use",
                *_ATTEMPT,
                "recording",
                *names,
                *_PAUSES,
                "overruled",
                "materials",
            ),
            _attempts(data, names),
        ),
        "answers.csv": (
            (*_WHO, "condition", "task", "repeat", "questionnaire", "item", "status", "rating", "choice"),
            _answers(data),
        ),
        "notes.csv": ((*_WHO, "time", "condition", "task", "text"), notes(data)),
        "means.csv": ((*_WHO, "measure", "condition", "task", "value", "repeats"), _means(data, analyses)),
        "summary.csv": (("measure", "task", *_SUMMARY, "without"), _summaries(scopes)),
        "tests.csv": (
            ("measure", "task", *(field.name for field in fields(StatisticalTest)), "without"),
            (
                (key, s.task, *_test(each), _without(s))
                for key, s in scopes
                for each in (*s.overall, *s.pairs)
            ),
        ),
        "completion.csv": (("task", "condition", "n", "time_s", "completed", "low", "high"), _steps(curves)),
    }
    for name, (columns, rows) in tables.items():
        with CsvWriter(folder / name, (*columns, "simulated")) as table:
            for row in rows:
                table.add((*row, data.simulated))
    return list(tables)


def notes(data: StudyData) -> Iterator[Row]:
    """Yield each note's participant, number, time, condition, task and text."""
    for journal in data.journals:
        for time, key, text in journal.notes:
            step = next((step for step in journal.steps if step.key == key), None)
            condition, task = (step.condition, step.task) if step else (None, None)
            yield *_who(journal), time, condition and condition.name, task and task.name, text


def _who(journal: Journal) -> Row:
    return journal.id, journal.number


def _place(trial: TrialRecord) -> Row:
    step, task = trial.step, trial.task
    return *_who(trial.journal), trial.condition, step.block, task.name, step.repeat, task.practice


def _trial(trial: TrialRecord, names: Sequence[str]) -> Row:
    reason = trial.counted.reason if trial.counted else trial.journal.skipped.get(trial.step.key)
    values = *(value_of(trial, key) for key in _DERIVED), *map(trial.stored, names)
    materials = trial.counted and trial.counted.materials
    return (
        *_place(trial),
        trial.status,
        reason,
        len(trial.attempts),
        trial.task.time_limit,
        *values,
        materials,
    )


def _attempts(data: StudyData, names: Sequence[str]) -> Iterator[Row]:
    for trial in data.trials:
        for attempt in trial.attempts:
            yield (
                *_place(trial),
                attempt.number,
                use_of(trial, attempt),
                *(getattr(attempt, name) for name in _ATTEMPT),
                attempt.recording and f"{trial.journal.folder.name}/{attempt.recording}",
                *(stored(attempt, name) for name in (*names, *_PAUSES)),
                attempt.overruled,
                attempt.materials,
            )


def _answers(data: StudyData) -> Iterator[Row]:
    for answer in data.answers:
        step = answer.step
        place = (
            step.condition and step.condition.name,
            step.task and step.task.name,
            step.task and step.repeat,
        )
        value = (answer.value, None) if answer.item.values else (None, answer.value)
        yield (
            *_who(answer.journal),
            *place,
            answer.questionnaire.name,
            answer.item.name,
            answer.status,
            *value,
        )


def _means(data: StudyData, analyses: Sequence[Analysis]) -> Iterator[Row]:
    ids = {journal.number: journal.id for journal in data.journals}
    for analysis in analyses:
        for number, *rest in analysis.means:
            yield ids[number], number, analysis.measure.key, *rest


def _summaries(scopes: Iterable[tuple[str, Scope]]) -> Iterator[Row]:
    for key, scope in scopes:
        for summary in scope.summaries:
            yield key, scope.task, *(getattr(summary, name) for name in _SUMMARY), _without(scope)


def _without(scope: Scope) -> str:
    return "; ".join(scope.without)


def _test(finding: StatisticalTest) -> Row:
    """P-values keep their figures: rounded to decimals as other numbers are, a small one would be zero."""
    return [
        f"{value:.9g}" if name in ("p", "p_uncorrected") and value is not None else value
        for name, value in asdict(finding).items()
    ]


def _steps(curves: Sequence[Curve]) -> Iterator[Row]:
    for curve in curves:
        for index, time in enumerate(curve.times):
            band = [end[index] for end in curve.band] if curve.band else [None, None]
            yield curve.task.name, curve.condition, curve.n, time, curve.values[index], *band
