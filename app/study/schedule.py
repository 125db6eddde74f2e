"""What one participant does, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import TypeVar

from app.study.definition import Condition, Questionnaire, Study, StudyTask

T = TypeVar("T")


@dataclass(frozen=True)
class Step:
    """A trial, or with `questionnaire` the questions that follow a trial, a condition or the whole study."""

    key: str
    """Names it in a journal: the same for every participant, and made of numbers alone."""

    condition: Condition | None
    task: StudyTask | None = None
    repeat: int = 1
    block: int = 0
    """The condition's place in this participant's order, from 1."""

    seed: int = 0
    """Lays out piles and random scenes."""

    questionnaire: Questionnaire | None = None


def seed_of(*numbers: object) -> int:
    """Return a seed that depends on nothing else, not even on a library's version."""
    return int.from_bytes(sha256(repr(numbers).encode()).digest()[:4], "big")


def latin_square(count: int) -> list[list[int]]:
    """Return Williams' square: each item is equally often in each place, and after each other item.

    An odd count needs twice as many rows.
    """
    first = [(index + 1) // 2 if index % 2 else (count - index // 2) % count for index in range(count)]
    rows = [[(item + shift) % count for item in first] for shift in range(count)]
    return rows + [row[::-1] for row in rows] if count % 2 else rows


def ordered(items: Sequence[T], order: str, row: int, seed: int) -> list[T]:
    """Return items as they are, shuffled by a seed, or as a row of the Latin square."""
    places = list(range(len(items)))
    if order == "latin" and items:
        square = latin_square(len(items))
        places = square[row % len(square)]
    elif order == "seeded":
        places.sort(key=lambda place: seed_of(seed, row, place))
    return [items[place] for place in places]


def condition_order(study: Study, number: int) -> list[Condition]:
    """Return the conditions in the order of the participant with a number, counted from 1."""
    rest = [condition for condition in study.conditions if not condition.first]
    first = [condition for condition in study.conditions if condition.first]
    return first + ordered(rest, study.order, number - 1, study.seed)


def schedule(study: Study, number: int) -> list[Step]:
    """Return all the steps of the participant with a number."""
    steps = []
    for block, condition in enumerate(condition_order(study, number), start=1):
        prefix = f"c{study.conditions.index(condition) + 1}"
        for task, repeat in _trials(study, number, condition, block):
            index = study.tasks.index(task) + 1
            key = f"{prefix}-t{index}-r{repeat}"
            # The layout goes with the block, so nobody meets one twice, and the order balances it over conditions.
            steps.append(Step(key, condition, task, repeat, block, seed_of(study.seed, index, repeat, block)))
            if not task.practice:
                steps += [
                    Step(f"{key}-{q}", condition, task, repeat, block, 0, each)
                    for q, each in _asked(study, "trial", condition)
                ]
        steps += [
            Step(f"{prefix}-{q}", condition, block=block, questionnaire=each)
            for q, each in _asked(study, "condition", condition)
        ]
    return steps + [Step(q, None, questionnaire=each) for q, each in _asked(study, "end", None)]


def _trials(study: Study, number: int, condition: Condition, block: int) -> Iterator[tuple[StudyTask, int]]:
    yield from ((task, r + 1) for task in study.tasks if task.practice for r in range(task.repeats))
    tasks = [task for task in study.tasks if not task.practice]
    for repeat in range(1, max(task.repeats for task in tasks) + 1):
        # A Latin row that went with the block would turn in step with the conditions' own square, and with two of
        # each, one condition would always begin with the same task.
        shift = (
            block - 1
            if study.task_order != "latin" or study.rows_by_block
            else study.conditions.index(condition)
        )
        row = (number - 1) + shift + (repeat - 1)
        turn = ordered(tasks, study.task_order, row, seed_of(study.seed, number, block, repeat))
        yield from ((task, repeat) for task in turn if repeat <= task.repeats)


def _asked(study: Study, moment: str, condition: Condition | None) -> Iterator[tuple[str, Questionnaire]]:
    for index, each in enumerate(study.questionnaires, start=1):
        if each.after == moment and (condition is None or condition.name in each.conditions):
            yield f"q{index}", each
