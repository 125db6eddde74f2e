"""Reading and checking a study's TOML file: its conditions, tasks and questionnaires."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import resources
from app.access.schemes import SCHEMES
from app.config import RANDOM_SCENE, Overrides
from app.inputs.device import create_device
from app.inputs.options import InputOptions
from app.runtime.options import check_overrides
from app.study.design import (
    CORRECTIONS,
    MOMENTS,
    ORDERS,
    VR,
    Condition,
    Item,
    Questionnaire,
    Study,
    StudyTask,
    study_inputs,
)
from app.trials.runner import TIME_LIMIT
from assist import engine_names
from robot.drivers.hardware.driver import is_real
from robot.errors import InputError
from robot.files.random_scene import random_scene
from robot.files.rig_file import load_rig
from robot.files.scene_file import load_scene
from robot.files.table import Table
from robot.files.text import locate
from robot.scene.scene import Scene

KINDS = ("nasa-tlx", "likert", "choice")
_MAX_ITEMS, _MAX_OPTIONS, _MAX_TEXT = 50, 10, 300
_LOW_TO_HIGH = ("Very low", "Very high")
# The six scales of Hart and Staveland (1988), unweighted, in our words.
_TLX = (
    ("mental", "How much thinking, deciding and watching did the task take?", _LOW_TO_HIGH),
    ("physical", "How much bodily work did the task take?", _LOW_TO_HIGH),
    ("temporal", "How much time pressure did you feel?", _LOW_TO_HIGH),
    ("performance", "How well did you do what you set out to do?", ("Very well", "Very badly")),
    ("effort", "How hard did you have to try, to do as well as you did?", _LOW_TO_HIGH),
    ("frustration", "How annoyed, tense or discouraged did you feel?", _LOW_TO_HIGH),
)

MAX_CONDITIONS, MAX_TASKS, MAX_QUESTIONNAIRES = 12, 100, 20
_LIMITS, _REPEATS = (1.0, 3600.0), (1, 100)
_FILE_OPTIONS = ("weights", "demonstration", "bindings")


def read_questionnaire(table: Table, conditions: Sequence[str]) -> Questionnaire:
    """Return the questionnaire in one `[[questionnaires]]` section, or raise `InputError`.

    Args:
        table: The section.
        conditions: The names of the study's conditions.
    """
    kind = table.choice("kind", KINDS)
    own = {"nasa-tlx": (), "likert": ("items", "points", "ends"), "choice": ("items", "options")}[kind]
    table.allow("name", "kind", "after", "conditions", *own)
    after = table.choice("after", MOMENTS, "end" if kind == "choice" else "condition")
    asked = table.choices("conditions", conditions) if "conditions" in table else tuple(conditions)
    if not asked:
        raise table.error("conditions", "expected at least one condition")
    if kind == "nasa-tlx":
        items = tuple(Item(name, text, tuple(range(0, 101, 5)), ends) for name, text, ends in _TLX)
    elif kind == "likert":
        values = tuple(range(1, table.whole("points", 7, (2, 11)) + 1))
        ends = _texts(table, "ends", 2, 2) if "ends" in table else ("Strongly disagree", "Strongly agree")
        items = tuple(Item(name, text, values, ends) for name, text in _items(table))
    else:
        if "options" not in table and (after != "end" or len(asked) < 2):
            raise table.error(
                None, 'give "options"; only at the end can the choice be among two or more conditions'
            )
        options = _texts(table, "options", 2, _MAX_OPTIONS) if "options" in table else ()
        items = tuple(Item(name, text, options=options) for name, text in _items(table))
    return Questionnaire(table.text("name", kind), kind, after, items, asked)


def _items(table: Table) -> list[tuple[str, str]]:
    section = table.table("items")
    if not 0 < len(section.values) <= _MAX_ITEMS:
        raise table.error("items", f'expected 1 to {_MAX_ITEMS} lines such as control = "I felt in control."')
    names = [Table({"name": name}, table.path, section.place).text("name") for name in section.values]
    if len(set(names)) < len(names):
        raise table.error("items", "two items have the same name")
    return [
        (name, section.text(key, max_length=_MAX_TEXT))
        for name, key in zip(names, section.values, strict=True)
    ]


def _texts(table: Table, key: str, least: int, most: int) -> tuple[str, ...]:
    texts = tuple(entry.text(key) for entry in table.entries(key, most, '["first", "second"]', str))
    if len(set(texts)) < max(least, len(texts)):
        raise table.error(key, f"expected at least {least} texts, all different")
    return texts


def load_study(name_or_path: str | Path) -> Study:
    """Return a built-in study by name, or the study in a TOML file.

    Raises:
        InputError: The file is invalid, or so is a scene, rig, engine or option that it names.
    """
    table = Table.read(locate("study", name_or_path, "studies"))
    table.allow(
        "format", "name", "scene", "rig", "input", "order", "task_order", "repeats", "time_limit", "attempts", "seed",
        "show_condition", "show_belief", "correction", "conditions", "tasks", "questionnaires",
    )  # fmt: skip
    conditions = tuple(_condition(each, table) for each in table.tables("conditions", MAX_CONDITIONS))
    entries = table.tables("tasks", MAX_TASKS) or [Table({}, table.path)]
    tasks = tuple(task for each in entries for task in _tasks(each, table))
    names = [condition.name for condition in conditions]
    if not conditions:
        raise table.error(None, "a study needs at least one [[conditions]] section")
    if all(task.practice for task in tasks):
        raise table.error("tasks", "a study needs at least one task that is not practice")
    asked = tuple(
        read_questionnaire(each, names) for each in table.tables("questionnaires", MAX_QUESTIONNAIRES)
    )
    _require_distinct(table, "conditions", names)
    _require_distinct(table, "tasks", [task.name for task in tasks])
    _require_distinct(table, "questionnaires", [each.name for each in asked])
    return Study(
        table.text("name", table.path.stem),
        conditions,
        tasks,
        asked,
        table.choice("order", ORDERS, Study.order),
        table.choice("task_order", ORDERS, Study.task_order),
        table.whole("attempts", 1, (1, 5)),
        table.whole("seed", 0, (0, 2**31)),
        table.flag("show_condition"),
        table.flag("show_belief"),
        table.choice("correction", CORRECTIONS, Study.correction),
    )


def for_human_participants(study: Study, device: str | None) -> Study:
    """Return a study ready to be run with people, refusing now what would otherwise fail halfway.

    Args:
        study: As its file describes it.
        device: One of `DEVICES` to use in every condition, or None to keep each condition's own.

    Raises:
        InputError: One of its rigs drives real arms.
        MissingExtraError: It uses a SpaceMouse, and that extra is not installed.
    """
    conditions = tuple(replace(each, input=device or each.input) for each in study.conditions)
    for each in conditions:
        if each.input not in (VR, *SCHEMES):
            create_device(each.input, Overrides(each.options).apply("input", InputOptions()))
    for task in study.tasks:
        rig = task.rig or _scene(task.scene).rig
        if is_real(load_rig(rig)):
            raise InputError(
                f"{rig}: drives real arms, and the panel judges trials by the simulation's contacts; "
                "use a rig that has no driver"
            )
    return replace(study, conditions=conditions)


def _require_distinct(table: Table, key: str, names: Sequence[str]) -> None:
    folded = [name.casefold() for name in names]
    for name in (name for name in names if folded.count(name.casefold()) > 1):
        raise table.error(key, f'"{name}" is used twice; give each its own name')


def _condition(table: Table, study: Table) -> Condition:
    table.allow("name", "assist", "input", "options", "first")
    assist = table.choice("assist", engine_names())
    options = tuple(_assignments(table, table.table("options").values))
    try:
        check_overrides(Overrides(options))
    except InputError as error:
        raise table.error("options", str(error).removeprefix("--set").lstrip(": ")) from None
    device = table.choice("input", study_inputs(), study.choice("input", study_inputs(), "keyboard"))
    return Condition(table.text("name", assist), assist, device, options, table.flag("first"))


def _names_a_file(key: str, value: str) -> bool:
    """Whether an option's value is a path. A saved profile and the hub's weights go by name instead."""
    if key.endswith("profile"):
        return value.lower().endswith(".toml")
    return key.rpartition(".")[2] in _FILE_OPTIONS and value not in ("", "coco")


def _assignments(table: Table, values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in values.items():
        if isinstance(value, dict) and not prefix:
            yield from _assignments(table, value, f"{key}.")
        elif isinstance(value, str) and _names_a_file(key, value):
            yield f"{prefix}{key}={_beside(table, value)}"
        elif isinstance(value, str | int | float):
            yield f"{prefix}{key}={str(value).lower() if isinstance(value, bool) else value}"
        else:
            raise table.error("options", f"{prefix}{key}: expected a number, true, false or text")


def _beside(table: Table, name: str) -> str:
    return str((table.path.parent / Path(name.replace("\\", "/")).expanduser()).absolute())


def _reference(table: Table, key: str, built_in: Sequence[str]) -> str:
    """A built-in name, or a path from the study file's folder."""
    name = table.text(key, max_length=1000)
    return _beside(table, name) if Path(name).suffix else table.choice(key, built_in)


def _scene(name: str) -> Scene:
    return random_scene(0) if name == RANDOM_SCENE else load_scene(name)


def _tasks(table: Table, study: Table) -> list[StudyTask]:
    """One entry gives the scene's task that it names, all of them as one `sequence`, or else each of them."""
    table.allow(
        "name", "scene", "rig", "task", "sequence", "instruction", "time_limit", "repeats", "practice"
    )
    source = table if "scene" in table or "scene" not in study else study
    scene_name = _reference(source, "scene", [*resources.names("scenes"), RANDOM_SCENE])
    owner = table if "rig" in table else study
    rig = _reference(owner, "rig", resources.names("rigs")) if "rig" in owner else None
    scene = _scene(scene_name)
    load_rig(rig or scene.rig)
    known = {task.name: task for task in scene.tasks}
    if not known:
        raise source.error("scene", f"{scene_name} has no [[tasks]]")
    if "task" in table and table.flag("sequence"):
        raise table.error(None, 'give either "task" or "sequence", not both')
    if table.flag("sequence"):
        if any(task.scripted for task in scene.tasks):
            raise table.error(
                "sequence",
                "reaching tasks, and others with a script, cannot follow one another without a reset",
            )
        groups = [list(scene.tasks)]
    else:
        groups = (
            [[known[table.choice("task", known)]]] if "task" in table else [[task] for task in scene.tasks]
        )
    if len(groups) > 1 and "name" in table:
        raise table.error(
            "name", f'this entry stands for {len(groups)} tasks; pick one with "task", or leave the name out'
        )
    practice = table.flag("practice")
    repeats = table.whole("repeats", 1 if practice else study.whole("repeats", 1, _REPEATS), _REPEATS)
    tasks = []
    for group in groups:
        limit = min(sum(task.time_limit or TIME_LIMIT for task in group), _LIMITS[1])
        name = group[0].name if len(group) == 1 else scene.name
        usual = "" if scene_name == RANDOM_SCENE else " ".join(task.instruction() for task in group)
        tasks.append(
            StudyTask(
                table.text("name", f"practice: {name}" if practice else name),
                scene_name,
                rig,
                tuple(task.name for task in group),
                table.text("instruction", usual, max_length=500),
                table.number("time_limit", study.number("time_limit", limit, _LIMITS, "s"), _LIMITS, "s"),
                repeats,
                practice,
            )
        )
    return tasks
