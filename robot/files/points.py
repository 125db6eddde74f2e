"""Loading an object's point cloud from a PLY or PCD file, or from text with a point on each line."""

import io
import re
from pathlib import Path

import numpy as np

from robot.errors import InputError
from robot.files.axes import METRES, upright
from robot.files.pcd import read_pcd
from robot.files.text import read_bytes, read_text
from robot.geometry.pose import Array

SUFFIXES = (".ply", ".pcd", ".xyz", ".csv", ".tsv", ".txt")
MAX_BYTES = 50_000_000
MAX_POINTS = 500_000
_DELIMITERS = (";", "\t", "|", None, ",")  # None is any white space. The comma is last, as it may be decimal
_TITLE_LINES = 20
_MISSING = {"", "na", "n/a", "#n/a", "null", "-nan(ind)"}
_AXIS = re.compile(r"([xyz])(?:[ _]*[(\[]?(mm|cm|m)[)\]]?)?")


def read_points(path: Path, units: str | None = None, up: str | None = None) -> Array:
    """Return a file's points, shape (n, 3), in metres with z up.

    Points without a value are left out: a depth camera writes them as NaN.

    Args:
        path: A file that ends in one of `SUFFIXES`.
        units: The unit of its coordinates, such as "mm". Default: what a header row says, otherwise metres.
        up: Its axis that points up. Default: z.
    """
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: expected a file ending in {', '.join(SUFFIXES)}")
    if suffix in (".ply", ".pcd"):
        points, own_units = _ply(path) if suffix == ".ply" else read_pcd(path, MAX_BYTES), ["m"]
    else:
        points, own_units = _text(path)
    points = points[np.isfinite(points).all(axis=1)] * [METRES[units or own] for own in own_units]
    if len(points) > MAX_POINTS:
        raise InputError(f"{path}: holds {len(points):,} points; thin it to at most {MAX_POINTS:,}")
    return upright(points, up or "z")


def _ply(path: Path) -> Array:
    from trimesh.exchange.ply import load_ply

    data = read_bytes(path, MAX_BYTES)
    if b"format binary" not in data[:1000]:
        lines = read_text(path, MAX_BYTES).split("\n")
        data = "".join(f"{line.strip()}\n" for line in lines if line.strip()).encode()
    declared = re.search(rb"element\s+vertex\s+(\d+)", data)
    if declared is None:
        raise InputError(f'{path}: not a PLY file of points: its header has no "element vertex"')
    try:
        loaded = load_ply(io.BytesIO(data), fix_texture=False, skip_materials=True)
        points = np.array(loaded.get("vertices", ()), dtype=float).reshape(-1, 3)
    except Exception as error:  # trimesh's parser fails in many ways
        raise InputError(f"{path}: not a readable PLY file with x, y and z ({error})") from None
    if len(points) != int(declared[1]):
        raise InputError(f"{path}: cut short: it holds {len(points)} of {int(declared[1])} points")
    return points


def _text(path: Path) -> tuple[Array, list[str]]:
    """Return the points, and the unit of each axis."""
    lines = read_text(path, MAX_BYTES).split("\n")
    first, delimiter, header = _layout(path, lines)
    axes = {found[1]: (index, found[2]) for index, found in enumerate(map(_AXIS.fullmatch, header)) if found}
    columns = [axes[axis][0] for axis in "xyz"] if header else [0, 1, 2]
    width = len(header or _cells(lines[first], delimiter))
    if not header and delimiter == "," and width > 3 and not any("." in line for line in lines[first:]):
        raise InputError(
            f"{path}: line {first + 1}: these commas may be decimal; separate the columns with semicolons, "
            "or name them in a header row"
        )
    points = []
    for number, line in enumerate(lines[first:], start=first + 1):
        cells = _cells(line, delimiter)
        # A spreadsheet's errors, such as #REF!, also start with a hash.
        if not cells or (
            cells[0].startswith(("#", "//")) and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", cells[0])
        ):
            continue
        if len(cells) > width or (
            len(cells) <= max(columns) and line.count(delimiter or "\n") < max(columns)
        ):
            raise InputError(f"{path}: line {number}: expected {width} values, got {len(cells)}")
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            if (value := _number(cell)) is None:
                raise InputError(f'{path}: line {number}: expected a number, got "{cell[:40]}"')
            points.append(value)
    return np.reshape(points, (-1, 3)), [(header and axes[axis][1]) or "m" for axis in "xyz"]


def _layout(path: Path, lines: list[str]) -> tuple[int, str | None, list[str]]:
    """Return the first line of points, the delimiter, and the header's names if there is a header."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            names = _cells(line.lstrip("#/ ").lower(), delimiter)
            if sorted(found[1] for found in map(_AXIS.fullmatch, names) if found) == ["x", "y", "z"]:
                # A header that is a comment need not be separated as the points are.
                below = next(filter(str.strip, lines[index + 1 :]), "")
                fits = (other for other in (delimiter, *_DELIMITERS) if len(_cells(below, other)) >= 3)
                return index + 1, next(fits, delimiter) if line.startswith("#") else delimiter, names
        for delimiter in _DELIMITERS:
            cells = _cells(line, delimiter)
            if len(cells) >= 3 and all(cell and _number(cell) is not None for cell in cells[:3]):
                above = _cells(lines[index - 1], delimiter) if index else []
                if len(above) == len(cells) > 3 and not lines[index - 1].startswith("#"):
                    raise InputError(f"{path}: line {index}: name one column each x, y and z")
                return index, delimiter, []
    raise InputError(f"{path}: expected x, y and z on each line, and found none in the first {_TITLE_LINES}")


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter == "," and '"' in line:
        line = re.sub(r'"([-+−\d]*),([-+\deE]+)"', r"\1.\2", line)  # quotes protect a decimal comma
    cells = [cell.strip().strip('"').strip() for cell in line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace("−", "-").replace(",", "."))
    except ValueError:
        return np.nan if cell.lower() in _MISSING else None
