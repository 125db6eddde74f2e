"""Reading a scene file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import resources
from robot.errors import InputError
from robot.files.objects import POSITION_RANGE, read_objects, read_piles
from robot.files.table import Table
from robot.files.text import locate
from robot.model.arms import POSTURES
from robot.scene.scene import DEFAULT_RIG, Scene, Task
from robot.scene.world import GRASP_CHOICES, Place, World

MAX_OBJECTS = 500
MAX_TASKS = 500
MAX_TARGETS = 20
MAX_PILES = 50
MAX_STACKS, MAX_STACKED = 20, 10


def load_scene(name_or_path: str | Path, seed: int = 0) -> Scene:
    """Return a built-in scene by name, or the scene in a TOML file. `seed` lays out its piles."""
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
    spots = {tuple(task.place): task.place for task in tasks.values() if task.place is not None}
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
    table.allow("name", "object", "grasp", "place", "on", "reach", "switch_at", "stacks", "time_limit")
    if "stacks" in table:
        task = _stacking(table, world)
    else:
        task = _reaching(table, world) if "reach" in table or "switch_at" in table else _moving(table, world)
    limit = table.number("time_limit", within=(1, 3600), unit="seconds") if "time_limit" in table else None
    title = table.text("name", task.name)
    if title in earlier:
        if "name" in table:
            raise table.error("name", f'"{title}" is used twice; give each task its own name')
        title = f"{title} (task {len(earlier) + 1})"
    return replace(task, name=title, time_limit=limit)


def _stacking(table: Table, world: World) -> Task:
    table.allow("name", "stacks", "time_limit")
    names = [item.name for item in world.objects]
    entries = table.entries("stacks", MAX_STACKS, '[["a", "b"], ["c", "d"]]', list)
    stacks = tuple(entry.choices("stacks", names, repeats=True) for entry in entries)
    members = [name for stack in stacks for name in stack]
    for stack in stacks:
        if not 2 <= len(stack) <= MAX_STACKED:
            raise table.error("stacks", f"expected 2 to {MAX_STACKED} objects in a stack, got {len(stack)}")
    for name in members:
        if world[name].fixed:
            raise table.error("stacks", f'"{name}" is fixed, so it cannot be stacked')
        if members.count(name) > 1:
            raise table.error("stacks", f'"{name}" is named twice; an object can be in one stack only')
    return Task("stack " + "; ".join(", ".join(stack) for stack in stacks), members[0], stacks=stacks)


def _reaching(table: Table, world: World) -> Task:
    table.allow("name", "reach", "switch_at", "time_limit")
    targets = table.choices("reach", [item.name for item in world.objects], repeats=True)
    if not 0 < len(targets) <= MAX_TARGETS:
        raise table.error("reach", f"expected 1 to {MAX_TARGETS} objects, got {len(targets)}")
    shares = (
        table.numbers("switch_at", [len(targets)], (0, 0.9))
        if len(targets) > 1 or "switch_at" in table
        else np.zeros(1)
    )
    if shares[0] != 0 or (np.diff(shares) <= 0).any():
        raise table.error(
            "switch_at", "expected rising shares of the way that start at 0, such as [0, 0.3, 0.6]"
        )
    return Task(
        f"reach {', then '.join(targets)}", targets[-1], reach=targets, switch_at=tuple(shares.tolist())
    )


def _moving(table: Table, world: World) -> Task:
    names = [item.name for item in world.objects]
    name = table.choice("object", names)
    if world[name].fixed:
        raise table.error("object", f'"{name}" is fixed, so it cannot be picked up')
    if "place" in table and "on" in table:
        raise table.error(None, 'give either "place" or "on", not both')
    grasp = table.choice("grasp", GRASP_CHOICES) if "grasp" in table else None
    place = (
        np.append(table.numbers("place", [2], POSITION_RANGE, "metres"), 0.0) if "place" in table else None
    )
    on = table.choice("on", names) if "on" in table else None
    if on == name:
        raise table.error("on", f'"{name}" cannot be put on itself')
    described = name + (f", {grasp}" if grasp else "") + (f", on {on}" if on else "")
    return Task(described, name, grasp, place, on)
