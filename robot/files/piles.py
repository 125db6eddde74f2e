"""The `[[piles]]` of a scene."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from robot.files.objects import COLORS, POSITION_RANGE, default_mass, read_color
from robot.files.table import Table
from robot.scene.scene import Block, Pile

_SIZE_RANGE = (0.01, 0.3)
_AREA_RANGE = (0.01, 5.0)
_MAX_SIZES = 20
_MAX_LAYERS = 2.5  # a pile any deeper runs out of its area


def read_piles(tables: Sequence[Table], taken: Collection[str], room: int) -> tuple[Pile, ...]:
    """Return the piles that some tables describe: at most `room` blocks, with names that are not `taken`."""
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
    rows = (entry.numbers("sizes", [3], _SIZE_RANGE, "metres").tolist() for entry in entries)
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
