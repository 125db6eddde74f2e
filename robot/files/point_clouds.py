"""Loading an object's point cloud from a PLY or PCD file, or from text with one point on each line.

PCD is the Point Cloud Library's format. Its layouts `ascii`, `binary` and `binary_compressed` are all read.
"""

import io
import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robot.errors import InputError, shortened, unknown
from robot.files.meshes import METRES, upright
from robot.files.text import read_bytes, read_text
from robot.geometry.pose import Array

_LAYOUTS = ("ascii", "binary", "binary_compressed")
_DATA_LINE = re.compile(rb"^[ \t]*DATA[ \t]+(binary\w*)[ \t\r]*\n", re.MULTILINE)
_MAX_HEADER = 100_000
_TYPES = {"f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}

CLOUD_SUFFIXES = (".ply", ".pcd", ".xyz", ".csv", ".tsv", ".txt")
MAX_BYTES = 50_000_000
MAX_POINTS = 500_000
_DELIMITERS = (";", "\t", "|", None, ",")  # None is any white space. The comma is last, as it may be decimal
_TITLE_LINES = 20  # within which the header or the first point must come
_MISSING = {"", "na", "n/a", "#n/a", "null", "-nan(ind)"}
_AXIS = re.compile(r"([xyz])(?:[ _]*[(\[]?(mm|cm|m)[)\]]?)?")


class _Axis(NamedTuple):
    """Where one coordinate is among a point's values, and among its bytes."""

    column: int
    offset: int
    dtype: np.dtype


class _Header(NamedTuple):
    axes: list[_Axis]
    columns: int
    point_size: int
    points: int
    organised: bool
    layout: str


def read_pcd(path: Path, max_bytes: int) -> Array:
    """Return the x, y and z of a PCD file's points, shape (n, 3), with NaN where a camera saw nothing.

    Args:
        path: The file. Its other fields, such as colour and normals, are passed over.
        max_bytes: The largest file to accept, and the most that it may unpack to.
    """
    data = read_bytes(path, max_bytes)
    binary = _DATA_LINE.search(data, 0, _MAX_HEADER)
    lines = (
        data[: binary.end()].decode("utf-8-sig", "replace") if binary else read_text(path, max_bytes)
    ).split("\n")
    try:
        header, first = _header(lines)
        points = _binary(header, data[binary.end() :], max_bytes) if binary else _ascii(header, lines, first)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if header.organised:  # some drivers mark a pixel without depth by zeros
        points[~points.any(axis=1)] = np.nan
    return points


def _header(lines: list[str]) -> tuple[_Header, int]:
    """Return the header, and how many lines it takes."""
    entries: dict[str, list[str]] = {}
    length = 0
    while "DATA" not in entries:
        if length == min(len(lines), 1000):
            raise ValueError("not a PCD file: its header has no DATA line")
        key, *values = lines[length].split() or [""]
        entries[key.upper()] = [value.lower() for value in values]
        length += 1

    def numbers(key: str, count: int, default: int | None = None) -> list[int]:
        if key not in entries and default is not None:
            return [default] * count
        values = entries.get(key, [])
        if len(values) != count or not all(re.fullmatch("[0-9]{1,10}", value) for value in values):
            got = shortened(" ".join(values))
            raise ValueError(f'{key}: expected {count} whole number{"s" * (count > 1)}, got "{got}"')
        return list(map(int, values))

    fields, kinds, layout = entries.get("FIELDS", []), entries.get("TYPE", []), " ".join(entries["DATA"])
    if layout not in _LAYOUTS:
        raise ValueError(f"DATA: {unknown('layout', layout, _LAYOUTS)}")
    if any(fields.count(axis) != 1 for axis in "xyz"):
        raise ValueError(f'FIELDS: expected x, y and z once each, got "{shortened(" ".join(fields))}"')
    if len(kinds) != len(fields):
        raise ValueError(f"TYPE: expected one of F, I and U for each of the {len(fields)} fields")
    sizes, counts = numbers("SIZE", len(fields)), numbers("COUNT", len(fields), 1)
    widths = [size * count for size, count in zip(sizes, counts, strict=True)]
    axes = []
    for index in map(fields.index, "xyz"):
        if (code := f"{kinds[index]}{sizes[index]}") not in _TYPES or counts[index] != 1:
            raise ValueError(f"{fields[index]}: expected a single number, such as SIZE 4, TYPE F, COUNT 1")
        axes.append(_Axis(sum(counts[:index]), sum(widths[:index]), np.dtype(f"<{code}")))
    (height,) = numbers("HEIGHT", 1, 1)
    points = numbers("POINTS", 1)[0] if "POINTS" in entries else numbers("WIDTH", 1)[0] * height
    return _Header(axes, sum(counts), sum(widths), points, height > 1, layout), length


def _ascii(header: _Header, lines: list[str], first: int) -> Array:
    values = []
    for number, line in enumerate(lines[first:], start=first + 1):
        if not (cells := line.split()) or cells[0].startswith("#"):
            continue
        if len(cells) != header.columns:
            raise ValueError(f"line {number}: expected {header.columns} values, got {len(cells)}")
        try:  # Microsoft's C library writes "-nan(ind)"
            values += [float(cells[axis.column].removesuffix("(ind)")) for axis in header.axes]
        except ValueError:
            raise ValueError(f'line {number}: expected numbers, got "{shortened(line)}"') from None
    if len(values) != 3 * header.points:
        raise ValueError(f"holds {len(values) // 3} points, but its header says {header.points}")
    return np.reshape(values, (-1, 3))


def _binary(header: _Header, data: bytes, max_bytes: int) -> Array:
    count, size = header.points, header.points * header.point_size
    if not count:
        return np.empty((0, 3))
    if size > max_bytes:
        raise ValueError(
            f"its {count:,} points take more than the limit of {max_bytes / 1e6:g} MB; thin them"
        )
    if header.layout == "binary":
        if len(data) < size:
            raise ValueError(f"cut short: it holds {len(data) // header.point_size} of {count} points")
        columns = [
            np.ndarray(count, axis.dtype, data, axis.offset, (header.point_size,)) for axis in header.axes
        ]
    else:
        packed, unpacked = struct.unpack_from("<II", data.ljust(8))
        if len(data) < 8 + packed:
            raise ValueError("cut short: part of its compressed points is missing")
        # One field of all points follows another here, so colour and normals are seldom unpacked.
        needed = count * max(axis.offset + axis.dtype.itemsize for axis in header.axes)
        if unpacked != size or len(fields := _unpack_lzf(data[8 : 8 + packed], needed)) < needed:
            raise ValueError("its compressed points are damaged, or do not match its header")
        columns = [np.frombuffer(fields, axis.dtype, count, count * axis.offset) for axis in header.axes]
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return np.column_stack(columns).astype(float)


def _unpack_lzf(data: bytes, needed: int) -> bytearray:
    """Return at least `needed` bytes of an LZF stream, or fewer if it is damaged."""
    out, at = bytearray(), 0
    while len(out) < needed and at + 1 < len(data):
        control = data[at]
        length = control >> 5
        if length == 0:  # bytes as they are
            out += data[at + 1 : at + control + 2]
            at += control + 2
            continue
        if length == 7 and at + 2 < len(data):  # a long copy of earlier output
            at += 1
            length += data[at]
        length, back = length + 2, ((control & 31) << 8) + data[at + 1] + 1
        at += 2
        if (start := len(out) - back) < 0:
            break
        out += (
            out[start : start + length] if length <= back else (out[start:] * (length // back + 1))[:length]
        )
    return out


def read_points(path: Path, units: str | None = None, up: str | None = None) -> Array:
    """Return a file's points, shape (n, 3), in metres with z up.

    Points without a value are left out: a depth camera writes them as NaN.

    Args:
        path: A file that ends in one of `CLOUD_SUFFIXES`.
        units: The unit of its coordinates, such as "mm". Default: what a header row says, otherwise metres.
        up: Its axis that points up. Default: z.
    """
    if (suffix := path.suffix.lower()) not in CLOUD_SUFFIXES:
        raise InputError(f"{path}: expected a file ending in {', '.join(CLOUD_SUFFIXES)}")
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
