"""Reading the `[[objects]]` and `[[piles]]` of a scene file, and the `[[fixtures]]` of a rig file."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from robot.errors import NOTES, InputError, unknown
from robot.files.meshes import METRES, OBJECT_FROM_FILE, load_mesh
from robot.files.point_clouds import read_points
from robot.files.table import Table
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box, Compound, Cylinder, Mesh, Shape, Sphere
from robot.scene.scene import Block, Pile
from robot.scene.world import GRASP_CHOICES, GRASP_TYPES, POSITION_RANGE, Intercept, WorldObject

SHAPES = ("box", "cylinder", "sphere", "mesh", "cloud", "union")
SIZE_RANGE = (0.002, 5.0)
"""The least and the greatest size of an object, in metres."""
COLORS = {
    "red": (0.84, 0.24, 0.20),
    "blue": (0.22, 0.47, 0.80),
    "yellow": (0.95, 0.79, 0.22),
    "green": (0.26, 0.64, 0.40),
    "orange": (0.93, 0.52, 0.18),
    "purple": (0.56, 0.38, 0.74),
    "pink": (0.92, 0.56, 0.70),
    "brown": (0.55, 0.38, 0.24),
    "white": (0.94, 0.94, 0.92),
    "grey": (0.58, 0.60, 0.63),
    "gray": (0.58, 0.60, 0.63),
    "black": (0.13, 0.13, 0.14),
}
_FILE_KEYS: dict[str, Collection[str]] = {"units": METRES, "up": OBJECT_FROM_FILE}
_POSE_KEYS = ("position", "roll_deg", "pitch_deg", "yaw_deg")
_SHAPE_KEYS = ("shape", "size", "mesh", "points", "complete", *_FILE_KEYS, *_POSE_KEYS)
_SCENE_KEYS = ("mass", "fixed", "grasps", "intercept_at", "speed")
_UNITS_HINT = 'if it is in millimetres, say units = "mm"; or give its size'
_DENSITY = 400.0  # kg/m³ of the bounding box: about that of boxed groceries
_DEFAULT_MASS_RANGE = (0.01, 0.5)  # kg

_BLOCK_SIZE_RANGE = (0.01, 0.3)  # metres
_AREA_RANGE = (0.01, 5.0)  # metres along each side of a pile
_MAX_SIZES = 20
_MAX_LAYERS = 2.5  # a pile any deeper runs out of its area


def read_objects(tables: Sequence[Table], all_fixed: bool = False) -> tuple[WorldObject, ...]:
    """Return the objects that some sections describe.

    Args:
        tables: One section for each object.
        all_fixed: Whether they are a rig's fixtures, which are always fixed and take none of a scene's own
            keys, such as `mass`.
    """
    objects: dict[str, WorldObject] = {}
    for index, table in enumerate(tables):
        table.allow("name", *_SHAPE_KEYS, "parts", "color", *(() if all_fixed else _SCENE_KEYS))
        name = table.text("name")
        if name.casefold() in objects:
            raise table.error("name", f'"{name}" is used twice; give each object its own name')
        shape = _shape(table, SHAPES)
        fixed = all_fixed or table.flag("fixed")
        objects[name.casefold()] = WorldObject(
            name,
            shape,
            _pose(table, shape, fixed),
            read_color(table, "#a98a63" if fixed else list(COLORS)[index % 8]),
            table.number("mass", default_mass(shape.extents.prod()), (0.001, 100.0), "kg"),
            fixed,
            table.choices("grasps", GRASP_CHOICES) if "grasps" in table else GRASP_TYPES,
            _intercept(table, fixed),
        )
    return tuple(objects.values())


def default_mass(volume: float) -> float:
    """Return the mass in kilograms that is assumed for an object whose bounding box has this `volume`, in m³."""
    return float(np.clip(_DENSITY * volume, *_DEFAULT_MASS_RANGE))


def _intercept(table: Table, fixed: bool) -> Intercept | None:
    if "intercept_at" not in table and "speed" not in table:
        return None
    if not fixed:
        raise table.error(None, "an obstacle that intercepts needs fixed = true")
    return Intercept(
        table.number("intercept_at", within=(0, 1)), table.number("speed", 0.2, (0.01, 1), "m/s")
    )


def _shape(table: Table, choices: Sequence[str]) -> Shape:
    kind = table.choice(
        "shape", choices, "mesh" if "mesh" in table else "cloud" if "points" in table else None
    )
    for key, owner in (("mesh", "mesh"), ("points", "cloud"), ("complete", "cloud"), ("parts", "union")):
        if key in table and kind != owner:
            raise table.error(key, f'only goes with shape = "{owner}", and this is a {kind}')
    if kind == "mesh":
        return _mesh(table)
    if kind == "cloud":
        return _cloud(table)
    for key in _FILE_KEYS:
        if key in table:
            raise table.error(key, f"only goes with the file of a mesh or a cloud, and this is a {kind}")
    if kind == "union":
        return _union(table)
    x, y, z = table.numbers("size", [3], SIZE_RANGE, "metres").tolist()
    if kind == "box":
        return Box((x, y, z))
    if not np.isclose(x, y) or (kind == "sphere" and not np.isclose(x, z)):
        expected = "[diameter, diameter, height]" if kind == "cylinder" else "three times its diameter"
        raise table.error("size", f"a {kind}'s size is {expected}, got [{x:g}, {y:g}, {z:g}]")
    return Cylinder(x / 2, z) if kind == "cylinder" else Sphere(x / 2)


def _units_and_up(table: Table) -> list[str | None]:
    return [table.choice(key, choices) if key in table else None for key, choices in _FILE_KEYS.items()]


def _mesh(table: Table) -> Mesh:
    name = table.text("mesh", max_length=1000)
    units, up = _units_and_up(table)
    try:
        mesh = load_mesh(name, table.path.parent, units, up)
    except InputError as error:
        raise table.error("mesh", str(error)) from None
    if up is None and name.lower().endswith(".glb"):
        NOTES.warning(
            '%s: "%s" may lie on its side: GLB files have y up, but it is read with z up. '
            'Add up = "y" to stand it up, or up = "z" to keep it as it is',
            table.path,
            name,
        )
    if "size" in table:
        return mesh.resized(table.numbers("size", [3], SIZE_RANGE, "metres"))
    if not SIZE_RANGE[0] <= mesh.extents.max() <= SIZE_RANGE[1]:
        raise table.error("mesh", f"is {mesh.extents.max():.4g} m across; {_UNITS_HINT}")
    return mesh


def _cloud(table: Table) -> Cloud:
    path = table.path.parent / table.text("points", max_length=1000).replace("\\", "/")
    size = table.numbers("size", [3], SIZE_RANGE, "metres") if "size" in table else None
    complete = table.flag("complete")
    units, up = _units_and_up(table)
    try:
        points = read_points(path, units, up)
    except InputError as error:
        raise table.error("points", str(error)) from None
    try:
        if size is not None and len(points):
            # Roughly into metres first, since telling strays and flat clouds depends on the unit.
            points = points * size.max() / (np.ptp(np.percentile(points, [2, 98], axis=0), axis=0).max() or 1)
            points = points * size / np.ptp(Cloud(points).points, axis=0)
        cloud = Cloud(points, complete=complete)
    except InputError as error:
        raise table.error("points", f"{path}: {error}") from None
    across = float(np.ptp(cloud.points, axis=0).max())
    if size is None and across > SIZE_RANGE[1]:
        raise table.error(
            "points",
            f"{path}: is {across:.4g} m across; {_UNITS_HINT}",
        )
    return cloud.centred()[0]


def _union(table: Table) -> Compound:
    if "size" in table:
        raise table.error("size", "a union takes its size from its parts")
    parts = []
    for part in table.tables("parts", 32):
        part.allow(*_SHAPE_KEYS)
        parts.append(
            (_shape(part, SHAPES[:-1]), _turned(part).shifted(part.numbers("position", [3], (-5, 5))))
        )
    if not parts:
        raise table.error(None, "a union needs at least one [[objects.parts]] section")
    corners = Compound(tuple(parts)).hull_points
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return Compound(tuple((shape, pose.shifted(-centre)) for shape, pose in parts))


def _turned(table: Table) -> Pose:
    return Pose.at([0, 0, 0], table.angle("roll_deg"), table.angle("pitch_deg"), table.angle("yaw_deg"))


def _pose(table: Table, shape: Shape, fixed: bool) -> Pose:
    position = table.numbers("position", [2, 3], POSITION_RANGE, "metres")
    turned = _turned(table)
    resting = -float(turned.apply(shape.hull_points)[:, 2].min())
    if len(position) == 2:
        return turned.shifted([*position, resting])
    if not fixed and position[2] < resting - 0.002:
        raise table.error(
            "position",
            f"a centre at height {position[2]:g} is in the table; use at least {resting:.4g}, or give only x and y",
        )
    return turned.shifted(position)


def read_color(table: Table, default: str, key: str = "color") -> tuple[float, float, float]:
    """Return RGB from 0 to 1 for a colour that is given by name, as "#rrggbb" or as three numbers.

    Args:
        table: The section that may give it.
        default: The name or the "#rrggbb" that a missing key stands for.
        key: The key to read.
    """
    if isinstance(table.values.get(key), list):
        red, green, blue = table.numbers(key, [3, 4], (0.0, 1.0))[:3].tolist()
        return red, green, blue
    text = table.text(key, default).lower()
    if re.fullmatch("#[0-9a-f]{6}", text):
        red, green, blue = (value / 255 for value in bytes.fromhex(text[1:]))
        return red, green, blue
    if text not in COLORS:
        raise table.error(
            key, f'{unknown("colour", text, COLORS)}, "#rrggbb" or [red, green, blue] from 0 to 1'
        )
    return COLORS[text]


def read_piles(tables: Sequence[Table], taken: Collection[str], room: int) -> tuple[Pile, ...]:
    """Return the piles that some sections describe, with their blocks named but not yet laid out.

    Args:
        tables: One section for each pile.
        taken: The names of the scene's other objects.
        room: The most blocks that all piles together may have.
    """
    numbers: Counter[str] = Counter()
    used, piles = {name.casefold() for name in taken}, []
    for table in tables:
        table.allow("name", "count", "sizes", "colors", "position", "area", "mass")
        count = table.number("count", within=(1, math.inf))
        if not count.is_integer():
            raise table.error("count", f"expected a whole number, got {count:g}")
        if count > room:
            raise table.error("count", f"{count:g} is too many; the scene has room for {room} more objects")
        room -= int(count)
        sizes, colors, blocks = _sizes(table), _colors(table), []
        for index in range(int(count)):
            # Sizes take turns within a colour, so that colour does not give the size away.
            word, color = colors[index % len(colors)]
            size = sizes[(index // len(colors) + index % len(colors)) % len(sizes)]
            noun = f"{word} {table.text('name', 'block')}".strip()
            numbers[noun.casefold()] += 1
            name = f"{noun} {numbers[noun.casefold()]}"
            if name.casefold() in used:
                raise table.error(None, f'its "{name}" is also the name of an object; rename one')
            used.add(name.casefold())
            block = Block(name, size, color, default_mass(math.prod(size)))
            blocks.append(replace(block, mass=table.number("mass", block.mass, (0.001, 100.0), "kg")))
        piles.append(_pile(table, blocks))
    return tuple(piles)


def _pile(table: Table, blocks: Sequence[Block]) -> Pile:
    x, y = table.numbers("position", [2], POSITION_RANGE, "metres").tolist()
    depth, width = table.numbers("area", [2], _AREA_RANGE, "metres").tolist()
    longest = max(max(block.size) for block in blocks)
    layers = sum(block.size[0] * block.size[1] for block in blocks) / ((depth + longest) * (width + longest))
    if layers > _MAX_LAYERS:
        raise table.error("area", f"the blocks would lie {layers:.1f} deep; enlarge it, or lower the count")
    return Pile(tuple(blocks), (x, y), (depth, width))


def _sizes(table: Table) -> list[tuple[float, float, float]]:
    entries = table.entries("sizes", _MAX_SIZES, "[[0.03, 0.03, 0.06]]", list)
    rows = (entry.numbers("sizes", [3], _BLOCK_SIZE_RANGE, "metres").tolist() for entry in entries)
    return [(x, y, z) for x, y, z in rows]


def _colors(table: Table) -> list[tuple[str, tuple[float, float, float]]]:
    """Each colour with the word for it, if it was given as one."""
    if "colors" not in table:
        return [("", COLORS["grey"])]
    entries = table.entries("colors", len(COLORS), '["blue", "#336699"]', str)
    return [
        (
            word if (word := entry.text("colors").lower()) in COLORS else "",
            read_color(entry, "grey", "colors"),
        )
        for entry in entries
    ]
