"""Reading a scene file. Each kind of task reads its own keys; see `robot.scene.task`."""

from dataclasses import replace
from pathlib import Path

import resources
from robot.errors import InputError, TandemError
from robot.files.objects import read_objects, read_piles
from robot.files.table import Table
from robot.files.text import locate
from robot.model.arms import POSTURES
from robot.scene.scene import DEFAULT_RIG, Scene
from robot.scene.task import Task
from robot.scene.task_kinds import BUILT_IN, TASK_KINDS, implied_kind, task_class
from robot.scene.world import Place, World

MAX_OBJECTS = 500
MAX_TASKS = 500
MAX_PILES = 50


def load_scene(name_or_path: str | Path, seed: int = 0) -> Scene:
    """Return a built-in scene, or the scene in a TOML file.

    Args:
        name_or_path: A built-in scene's name, such as "clear-table", or the path of a file.
        seed: Chooses how the scene's piles fall. A scene without piles is the same for every seed.

    Raises:
        InputError: There is no such scene, or it is not valid. The message names file, place and cause.

    Example:
        >>> scene = load_scene("three-objects")
        >>> len(scene.world.objects)
        3
        >>> all(item.pose.position[2] > 0 for item in scene.world.objects)  # the table top is z = 0
        True
    """
    table = Table.read(locate("scene", name_or_path))
    table.allow("format", "name", "rig", "start", "objects", "piles", "tasks")
    objects = read_objects(table.tables("objects", MAX_OBJECTS))
    names = [item.name for item in objects]
    piles = read_piles(table.tables("piles", MAX_PILES), names, MAX_OBJECTS - len(objects))
    if piles:
        from robot.drivers.settling import lay_out  # a scene without piles does not need MuJoCo

        try:
            objects += lay_out(piles, seed, objects)
        except InputError as error:
            raise table.error("piles", str(error)) from None
    world = World(objects)
    tasks: dict[str, Task] = {}
    for entry in table.tables("tasks", MAX_TASKS):
        task = _task(entry, world, tasks)
        tasks[task.name] = task
    spots = {tuple(spot): spot for task in tasks.values() for spot in task.spots()}
    places = tuple(Place(f"spot {number}", spot) for number, spot in enumerate(spots.values(), start=1))
    return Scene(
        table.text("name", table.path.stem),
        World(world.objects, places),
        tuple(tasks.values()),
        _rig(table),
        table.choice("start", POSTURES, "down"),
        piles,
    )


def _rig(table: Table) -> str:
    rig = table.text("rig", DEFAULT_RIG, max_length=1000)
    beside = table.path.parent / rig.replace("\\", "/")
    if not beside.suffix:
        return table.choice("rig", resources.names("rigs"), DEFAULT_RIG)
    return str(beside.absolute())


def _task(table: Table, world: World, earlier: dict[str, Task]) -> Task:
    if "kind" in table:
        kind = table.choice("kind", TASK_KINDS.names())
    else:
        kind = implied_kind(table.values)
        _allow(table, *dict.fromkeys(key for each in BUILT_IN.values() for key in each.keys))
    try:
        reader = task_class(kind)
        _allow(table, *reader.keys)
        task = reader.read(table, world)
    except InputError:
        raise
    except Exception as error:  # a kind of task can be anyone's code
        cause = error if isinstance(error, TandemError) else f'"{kind}" failed to read it: {error!r}'
        raise table.error("kind", str(cause)) from error
    limit = table.number("time_limit", within=(1, 3600), unit="seconds") if "time_limit" in table else None
    title = table.text("name", task.name)
    if title in earlier:
        if "name" in table:
            raise table.error("name", f'"{title}" is used twice; give each task its own name')
        title = f"{title} (task {len(earlier) + 1})"
    return replace(task, name=title, time_limit=limit)


def _allow(table: Table, *keys: str) -> None:
    table.allow("name", *keys, "time_limit", "kind")
