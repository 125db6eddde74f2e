"""Analysing the answers to a study's questionnaires."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from app.study.design import Item, Questionnaire
from app.study.report import statistics
from app.study.report.analysis import Analysis, ReportedMeasure, Scope, analyse, summarise
from app.study.report.data import ANSWERED, AnswerRecord, StudyData, finite, offered


@dataclass(frozen=True)
class QuestionnaireResults:
    """The results of one questionnaire.

    Attributes:
        questionnaire: What was asked.
        statuses: The number of planned answers with each `AnswerRecord.status`.
        analyses: One for each item with answers, or for each option of a repeated choice. NASA-TLX has its overall
            score first.
    """

    questionnaire: Questionnaire
    statuses: Counter[str]
    analyses: list[Analysis]

    @property
    def is_vote(self) -> bool:
        """Whether it is a choice made once at the end, so that its options are compared instead of conditions."""
        return self.questionnaire.kind == "choice" and self.questionnaire.after == "end"


def analyse_answers(data: StudyData) -> list[QuestionnaireResults]:
    """Return the results of each questionnaire. Simulated participants have none."""
    found = []
    for questionnaire in () if data.simulated else data.study.questionnaires:
        asked = [answer for answer in data.answers if answer.questionnaire.name == questionnaire.name]
        given = [answer for answer in asked if answer.status == ANSWERED]
        analyses = [each for each in _analyses(data, questionnaire, given) if each]
        found.append(
            QuestionnaireResults(questionnaire, Counter(answer.status for answer in asked), analyses)
        )
    return found


def _analyses(
    data: StudyData, questionnaire: Questionnaire, given: list[AnswerRecord]
) -> Iterator[Analysis | None]:
    at_end = questionnaire.after == "end"
    conditions = [""] if at_end else [c for c in data.conditions if c in questionnaire.conditions]
    tasks = [task.name for task in data.tasks] if questionnaire.after == "trial" else [""]

    def compare(
        measure: ReportedMeasure, values: Iterable[tuple[AnswerRecord, float | None]]
    ) -> Analysis | None:
        observations = (
            (a.journal.number, a.step.condition.name if a.step.condition else "", _task(a), value)
            for a, value in values
            if value is not None
        )
        return analyse(data, measure, observations, conditions, tasks)

    if questionnaire.kind == "nasa-tlx":
        meaning = "The unweighted mean of the six scales, where all six were answered."
        measure = ReportedMeasure(f"{questionnaire.name}: overall", "overall", meaning, bounds=(0, 100))
        yield compare(measure, _sheet_means(given, len(questionnaire.items)))
    for item in questionnaire.items:
        key, own = f"{questionnaire.name}: {item.name}", [a for a in given if a.item.name == item.name]
        if item.values:
            bounds = item.values[0], item.values[-1]
            scale = ", ".join(f"{value}: {end}" for value, end in zip(bounds, item.ends, strict=False))
            measure = ReportedMeasure(key, item.name, f"{item.text} ({scale})", bounds=bounds)
            yield compare(measure, ((answer, finite(answer.value)) for answer in own))
        elif at_end:
            yield _vote(data, _choice(key, item.name, item), offered(questionnaire, item), own)
        else:
            for option in item.options:
                measure = _choice(f"{key}: {option}", f"{item.name}: {option}", item)
                yield compare(measure, ((answer, float(answer.value == option)) for answer in own))


def _task(answer: AnswerRecord) -> str:
    return answer.step.task.name if answer.step.task else ""


def _choice(key: str, title: str, item: Item) -> ReportedMeasure:
    return ReportedMeasure(key, title, item.text, "%", (0, 1), yes_or_no=True)


def _sheet_means(given: list[AnswerRecord], items: int) -> Iterator[tuple[AnswerRecord, float]]:
    sheets = defaultdict(list)
    for answer in given:
        sheets[answer.journal.number, answer.step.key].append(answer)
    for sheet in sheets.values():
        if len(sheet) == items:
            yield sheet[0], float(np.array([answer.value for answer in sheet]).mean())


def _vote(
    data: StudyData, measure: ReportedMeasure, options: Iterable[object], answers: list[AnswerRecord]
) -> Analysis | None:
    if not answers:
        return None
    chose = {str(option): np.array([a.value == option for a in answers], float) for option in options}
    pairs = [
        statistics.preference(f"{a} against {b}", int(chose[a].sum()), int(chose[b].sum()))
        for b, a in combinations(chose, 2)
    ]
    summaries = [summarise(measure, option, values) for option, values in chose.items()]
    scope = Scope(None, summaries, [], statistics.corrected(pairs, data.study.correction))
    return Analysis(measure, [], [scope], [])
