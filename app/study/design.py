"""A study's design: its conditions, tasks and questionnaires, and the order in which each participant meets them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, TypeVar

from app.access.schemes import SCHEMES, input_names
from app.config import Config, Overrides

ORDERS = ("fixed", "seeded", "latin")
MOMENTS = ("trial", "condition", "end")
CORRECTIONS = ("holm", "bonferroni")
VR = "vr"


def study_inputs() -> list[str]:
    """Return the inputs that a condition may name: all of the window's, and the headset."""
    return list(dict.fromkeys([*input_names(), VR]))


def simulated_as(name: str) -> str:
    """Return the simulated operator's device that stands in for one of `study_inputs()`.

    It has no keyboard, gamepad or plug-in device. For those it uses a SpaceMouse: six speeds and no mode switch.
    """
    return name if name in ("joystick", VR, *SCHEMES) else "spacemouse"


T = TypeVar("T")


@dataclass(frozen=True)
class Condition:
    """One level of the factor that the study compares.

    Attributes:
        name: What the results call it.
        assist: The engine's name.
        input: One of `DEVICES`.
        options: Assignments such as "pomdp.questions=false", as for `--set`.
        first: Whether it comes before the others for everyone, whatever the order.
    """

    name: str
    assist: str
    input: str
    options: tuple[str, ...] = ()
    first: bool = False


@dataclass(frozen=True)
class StudyTask:
    """What a participant is to do in one trial.

    Attributes:
        name: What the results call it.
        scene: A built-in scene's name, or the path of a scene file.
        rig: Likewise for the rig. None means the scene's own.
        parts: The names of the scene's tasks, all of which are to be done without a reset.
        instruction: What the participant is told. If empty, it is worded from the scene's tasks.
        time_limit: Seconds for one attempt.
        repeats: How many trials of it there are in each condition.
        practice: Whether it is done at the start of each condition, and left out of the statistics.
    """

    name: str
    scene: str
    rig: str | None
    parts: tuple[str, ...]
    instruction: str
    time_limit: float
    repeats: int = 1
    practice: bool = False

    def setup(self, condition: Condition, seed: int) -> Config:
        """Return the configuration of a trial of this task.

        Args:
            condition: Gives the engine, the device and the options.
            seed: Lays out piles and random scenes.
        """
        in_vr = condition.input == VR
        device = Config.input if in_vr else condition.input
        return Config(
            self.scene,
            self.rig,
            condition.assist,
            device,
            seed=seed,
            overrides=Overrides(condition.options),
            vr=in_vr,
        )


@dataclass(frozen=True)
class Item:
    """One question: a rating from `values`, a choice from `options`, or with neither a choice among conditions.

    Attributes:
        name: What the results call it.
        text: What the participant reads.
        values: The ratings on offer, from lowest to highest.
        ends: The labels of the lowest and the highest rating.
        options: The answers on offer.
    """

    name: str
    text: str
    values: tuple[int, ...] = ()
    ends: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Questionnaire:
    """A set of questions, and when they are asked.

    Attributes:
        name: What the results call it.
        kind: "nasa-tlx", "likert" or "choice".
        after: Each "trial", each "condition", or the "end" of the study.
        items: The questions, in order.
        conditions: The conditions after which it is asked. At the end, a choice without options is among these.
    """

    name: str
    kind: str
    after: str
    items: tuple[Item, ...]
    conditions: tuple[str, ...]


@dataclass(frozen=True)
class Study:
    """A within-subjects study: everyone does every task in every condition.

    Attributes:
        name: The title of its report.
        conditions: What is compared.
        tasks: What is done in each condition.
        questionnaires: What is asked.
        order: How conditions are ordered for each participant: "fixed", "seeded" or "latin".
        task_order: Likewise for the tasks within a condition.
        attempts: How many attempts a participant has to succeed at a trial.
        seed: Decides seeded orders, layouts and simulated participants.
        show_condition: Whether participants see the conditions' names.
        show_belief: Whether participants see the engine's belief.
        correction: For multiple comparisons: "holm" or "bonferroni".
        rows_by_block: Whether the tasks' row of the Latin square goes with the block instead of the condition. It
            is true for stored results that lack this key.
    """

    name: str
    conditions: tuple[Condition, ...]
    tasks: tuple[StudyTask, ...]
    questionnaires: tuple[Questionnaire, ...] = ()
    order: str = "latin"
    task_order: str = "fixed"
    attempts: int = 1
    seed: int = 0
    show_condition: bool = False
    show_belief: bool = False
    correction: str = "holm"
    rows_by_block: bool = False

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Study":
        """Return the study that `dataclasses.asdict` stored as JSON."""

        def made(kind: type, values: dict[str, Any]) -> Any:
            parts = {
                "conditions": Condition,
                "tasks": StudyTask,
                "questionnaires": Questionnaire,
                "items": Item,
            }
            fields = {
                key: tuple(made(parts[key], v) if isinstance(v, dict) else v for v in value)
                if isinstance(value, list)
                else value
                for key, value in values.items()
            }
            return kind(**fields)

        study: Study = made(Study, stored)
        return study


@dataclass(frozen=True)
class Step:
    """One entry of a participant's schedule: a trial, or a questionnaire.

    Attributes:
        key: Its name in a journal, such as "c1-t2-r1". It is the same for everyone, and holds no user's text.
        condition: The condition that it belongs to. None for a questionnaire at the end.
        task: The trial's task, also for a questionnaire about that trial.
        repeat: Which repetition of the task it is, from 1.
        block: The condition's place in this participant's order, from 1.
        seed: Lays out piles and random scenes.
        questionnaire: What is asked, or None for a trial.
    """

    key: str
    condition: Condition | None
    task: StudyTask | None = None
    repeat: int = 1
    block: int = 0
    seed: int = 0
    questionnaire: Questionnaire | None = None


def seed_of(*numbers: object) -> int:
    """Return a 32-bit seed that depends only on the arguments, and not on the machine or a library's version."""
    return int.from_bytes(sha256(repr(numbers).encode()).digest()[:4], "big")


def latin_square(count: int) -> list[list[int]]:
    """Return the rows of Williams' balanced Latin square of the numbers below `count`.

    Each number comes equally often in each place, and after each other number. An odd count needs twice as many
    rows.
    """
    first = [(index + 1) // 2 if index % 2 else (count - index // 2) % count for index in range(count)]
    rows = [[(item + shift) % count for item in first] for shift in range(count)]
    return rows + [row[::-1] for row in rows] if count % 2 else rows


def ordered(items: Sequence[T], order: str, row: int, seed: int) -> list[T]:
    """Return items in one participant's order.

    Args:
        items: Conditions or tasks.
        order: "fixed" keeps them as they are, "seeded" shuffles them, and "latin" takes a row of the Latin square.
        row: Chooses that row, wrapping round, and varies the shuffle.
        seed: For the shuffle.
    """
    places = list(range(len(items)))
    if order == "latin" and items:
        square = latin_square(len(items))
        places = square[row % len(square)]
    elif order == "seeded":
        places.sort(key=lambda place: seed_of(seed, row, place))
    return [items[place] for place in places]


def condition_order(study: Study, number: int) -> list[Condition]:
    """Return the conditions of `study` in the order of participant `number`, counted from 1."""
    rest = [condition for condition in study.conditions if not condition.first]
    first = [condition for condition in study.conditions if condition.first]
    return first + ordered(rest, study.order, number - 1, study.seed)


def schedule(study: Study, number: int) -> list[Step]:
    """Return every trial and questionnaire of `study` in the order of participant `number`, counted from 1."""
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
