"""Accounting for every planned trial and every attempt, and the cautions that a report's reader must see first."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from app.config import RANDOM_SCENE
from app.runtime.status import EXPERIMENTER, FAILURE, SUCCESS
from app.study.design import condition_order
from app.study.journal import ABORTED, INTERRUPTED, Attempt
from app.study.materials import Materials
from app.study.report.analysis import value_of
from app.study.report.data import MISSING, SKIPPED, UNFINISHED, StudyData, TrialRecord, finite, stored
from robot.errors import InputError
from robot.files.table import Table
from robot.files.text import locate

COUNTED, RETRIED, REDONE, PRACTICE = "counted", "retried", "redone", "practice"
STATUSES = (SUCCESS, FAILURE, SKIPPED, UNFINISHED, MISSING)
SET_ASIDE = (RETRIED, REDONE, ABORTED, INTERRUPTED, PRACTICE)


def order_caution(data: StudyData) -> str | None:
    """Return a warning if the conditions' order is unbalanced, and learning, tiring or layouts could confound it."""
    if _is_balanced(data):
        return None
    causes = [] if data.simulated else ["learning", "tiring"]
    causes += ["layouts"] if any(map(_may_vary, {task.scene for task in data.tasks})) else []
    if not causes:
        return None
    listed = " and ".join(filter(None, (", ".join(causes[:-1]), causes[-1])))
    return (
        "The conditions did not come equally often in each place of the order, "
        f"so {listed} may be part of their differences."
    )


def _is_balanced(data: StudyData) -> bool:
    """Among those who have a result for every condition and task, since the tests use no one else."""
    done = defaultdict(set)
    for trial in data.counted:
        done[trial.journal.number].add((trial.condition, trial.task.name))
    cells = set().union(*done.values())
    places = Counter(
        place
        for number in ([number for number, own in done.items() if own == cells] or done)
        for place in enumerate(c.name for c in condition_order(data.study, number))
    )
    return not done or (len(places) == len(data.conditions) ** 2 and len(set(places.values())) == 1)


def _may_vary(scene: str) -> bool:
    """Whether a seed lays a scene out. One whose file is not at hand may be."""
    try:
        return scene == RANDOM_SCENE or "piles" in Table.read(locate("scene", scene))
    except InputError:
        return True


def use_of(trial: TrialRecord, attempt: Attempt) -> str:
    """Return `COUNTED` if an attempt enters the statistics, or else the reason from `SET_ASIDE` that it does not.

    Args:
        trial: A planned trial.
        attempt: One of that trial's attempts.
    """
    if trial.task.practice:
        return PRACTICE
    if attempt.redone is not None:
        return REDONE
    if attempt.excluded:
        return ABORTED if attempt.outcome == ABORTED else INTERRUPTED
    return COUNTED if attempt is trial.counted else RETRIED


def tally(trials: Sequence[TrialRecord]) -> Counter[str]:
    """Count trials by status, and attempts by use.

    Returns:
        The count "planned", without practice; a count for each of `STATUSES`, which add up to it; and a count of
        attempts for `COUNTED` and for each of `SET_ASIDE`.
    """
    real = [trial for trial in trials if not trial.task.practice]
    uses = Counter(use_of(trial, attempt) for trial in trials for attempt in trial.attempts)
    return Counter(trial.status for trial in real) + uses + Counter(planned=len(real))


def reasons(data: StudyData) -> list[tuple[str, str, str, int]]:
    """Return rows of condition, what happened, the reason given and how often, for all but plain successes."""
    found: Counter[tuple[int, str, str]] = Counter()
    for trial in (trial for trial in data.trials if not trial.task.practice):
        place = data.conditions.index(trial.condition)
        if trial.step.key in trial.journal.skipped:
            what = SKIPPED if trial.status == SKIPPED else "not tried again"
            found[place, what, str(trial.journal.skipped[trial.step.key])] += 1
        for attempt in trial.attempts:
            if (use := use_of(trial, attempt)) != COUNTED:
                found[place, use, str(attempt.redone if use == REDONE else attempt.reason)] += 1
            elif attempt.outcome == FAILURE:
                found[place, "failed", str(attempt.reason)] += 1
            elif attempt.judge == EXPERIMENTER:
                found[place, "called a success", str(attempt.reason)] += 1
    return [(data.conditions[place], use, why, n) for (place, use, why), n in sorted(found.items())]


def cautions(data: StudyData) -> list[str]:
    """Return sentences on whatever limits the results: missing trials, changed files, overruled outcomes, order."""
    counts, said = tally(data.trials), pooled_materials(data)
    if not data.counted:
        said.append("No trial has been completed yet, so there is nothing to compare.")
    elif lacking := counts[SKIPPED] + counts[UNFINISHED] + counts[MISSING]:
        said.append(
            f"No result for {lacking} of {counts['planned']} planned trials. "
            "Each test uses the participants who have every value it needs, and gives their number."
        )
    if waiting := sum(not trial.journal.is_done(trial.step) for trial in data.counted):
        said.append(f"Failed trials with an attempt left, counted as failures for now: {waiting}.")
    if untimed := sum(value_of(trial, "time_capped_s") is None for trial in data.counted):
        said.append(f"Successes without a time, left out of times and completion curves: {untimed}.")
    if damaged := [f"{each.folder.name} ({each.damaged})" for each in data.journals if each.damaged]:
        said.append(f"Journal lines that could not be read, and are left out: {', '.join(damaged)}.")
    return [*said, *_hidden_by_the_means(data), *filter(None, [order_caution(data)])]


def pooled_materials(data: StudyData) -> list[str]:
    """Return warnings if the analysed trials were made with different files: who had which, and what changed."""
    groups: dict[str | None, list[TrialRecord]] = {}
    attempts = [(trial.counted, trial) for trial in data.counted if trial.counted]
    for attempt, trial in sorted(attempts, key=lambda each: str(each[0].started)):
        groups.setdefault(attempt.materials, []).append(trial)
    if len(groups) < 2:
        return []

    def who(version: str | None) -> str:
        folders = ", ".join(sorted({trial.journal.folder.name for trial in groups[version]}))
        return f"{len(groups[version])} trial{'s' * (len(groups[version]) > 1)} of {folders}"

    def read(version: str) -> Materials:
        return Materials.read(groups[version][0].journal.materials_path(version))

    said, versions = [], [version for version in groups if version]
    if len(versions) > 1:
        listed = "; ".join(f"{version} ({who(version)})" for version in versions)
        said.append(
            f"The study's files changed between trials, and every figure pools these versions: {listed}. "
            'The column "materials" of trials.csv tells them apart.'
        )
    for before, after in pairwise(versions):
        try:
            changes = read(after).changes_since(read(before))
        except InputError as error:
            changes = f"what changed is not known, because {error}"
        said.append(f"From {before} to {after}: {changes}.")
    if None in groups:
        said.append(f"For {who(None)} there is no record of the study's files, so those may have differed.")
    return said


def _hidden_by_the_means(data: StudyData) -> list[str]:
    uses = [(use_of(trial, each), each) for trial in data.trials for each in trial.attempts]
    counts = {
        "Analysed outcomes that were decided by the experimenter": sum(
            use == COUNTED and each.judge == EXPERIMENTER for use, each in uses
        ),
        "Failures that do not count, having been set aside with Redo": sum(
            use == REDONE and each.outcome == FAILURE for use, each in uses
        ),
        "Collisions in attempts that were set aside, and so in no mean": sum(
            finite(stored(each, "collisions")) or 0 for use, each in uses if use not in (COUNTED, PRACTICE)
        ),
    }
    return [f"{what}: {count:g}." for what, count in counts.items() if count]
