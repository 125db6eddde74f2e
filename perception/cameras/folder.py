"""Frames on disk. A frame folder holds `color.png`, a 16-bit `depth.png`, and the intrinsics in `camera.json`."""

import io
import json
import re
import time
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from perception.cameras.frame import Frame, depth_problem
from robot.errors import InputError
from robot.files.table import Table
from robot.files.text import parse_json, read_bytes, read_text
from robot.files.writing import write_bytes
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

FILES = ("color.png", "depth.png", "camera.json")
MAX_SIDE = 4096
"""The most pixels that an image may have along either side."""
_MAX_BYTES = 100_000_000
_SCALES = (0.0001, 0.001)  # metres per count; the finer one reaches 6.5 m


def read_frame(path: str | Path) -> Frame:
    """Return the frame that is stored in a folder.

    Raises:
        InputError: A file is missing or damaged, the sizes disagree, or the depth is implausible.
    """
    folder = Path(path)
    if not folder.is_dir():
        cause = "this is not a folder" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}; a frame folder holds {', '.join(FILES)}")
    if missing := [name for name in FILES if not (folder / name).exists()]:
        raise InputError(
            f"{folder}: {' and '.join(missing)} missing; a frame folder holds {', '.join(FILES)}"
        )
    intrinsics, scale = _read_camera(folder / "camera.json")
    color, depth = _read_picture(folder / "color.png"), _read_picture(folder / "depth.png")
    for name, picture in (("depth.png", depth), ("color.png", color)):
        if picture.size != (intrinsics.width, intrinsics.height):
            sizes = "color.png is {}×{}, depth.png is {}×{}".format(*color.size, *depth.size)
            raise InputError(
                f"{folder / name}: mismatched sizes: {sizes} and camera.json says "
                f"{intrinsics.width}×{intrinsics.height}; depth must be aligned to colour, at the same size"
            )
    if not depth.mode.startswith("I"):
        raise InputError(
            f"{folder / 'depth.png'}: expected one 16-bit channel (uint16), got an 8-bit or colour picture; "
            "save the raw depth rather than a view of it"
        )
    counts = np.asarray(depth)
    # Some drivers mark a pixel without a measurement by the largest count.
    metres = np.where(counts < 65535, counts * scale, 0.0).astype(np.float32)
    if problem := depth_problem(metres, scale):
        raise InputError(f"{folder}: {problem}")
    if color.mode.startswith("I"):
        raise InputError(f"{folder / 'color.png'}: expected 8-bit colour, got one 16-bit channel like depth")
    return Frame(np.array(color.convert("RGB")), metres, intrinsics)


def write_frame(path: str | Path, frame: Frame) -> None:
    """Save a frame. Depth is stored in steps of 0.1 mm, or of 1 mm if any is beyond 6.5 m.

    Args:
        path: The frame folder, which is made if need be.
        frame: What to save. Its time is not stored.
    """
    if not isinstance(frame, Frame):
        raise TypeError("expected write_frame(path, frame)")
    folder = Path(path)
    depth = np.nan_to_num(frame.depth, posinf=0.0, neginf=0.0)
    scale = next((scale for scale in _SCALES if depth.max() < 65534 * scale), _SCALES[-1])
    counts = np.rint(depth / scale)
    write_png(folder / "color.png", frame.color)
    write_png(folder / "depth.png", np.where((counts > 0) & (counts < 65535), counts, 0).astype(np.uint16))
    intrinsics = {key: np.asarray(value).item() for key, value in asdict(frame.intrinsics).items()}
    write_json(folder / "camera.json", {"format": 1, **intrinsics, "depth_scale": scale})


def write_png(path: Path, pixels: Array) -> None:
    """Save an image atomically.

    Args:
        path: The file to make or replace.
        pixels: uint8 of shape (height, width, 3), or uint8 or uint16 of shape (height, width).
    """
    data = io.BytesIO()
    Image.fromarray(pixels).save(data, "PNG", compress_level=3)
    write_bytes(path, data.getvalue())


def write_json(path: Path, values: Mapping[str, Any]) -> None:
    """Save `values` as the JSON file `path`, atomically."""
    write_bytes(path, (json.dumps(values, indent=2) + "\n").encode())


def read_json(path: Path) -> Table:
    """Return a JSON object, having checked its `format`, which is 1 if it is left out."""
    text = read_text(path)
    try:
        values = parse_json(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: expected a JSON object, in curly brackets")
    table = Table(values, path)
    if (version := table.number("format", 1)) != 1:
        raise table.error("format", f"{version:g} is not known; this Tandem reads format 1")
    return table


def frame_folders(path: Path) -> list[Path]:
    """Return a frame folder alone, or the frame folders in a folder, with 2 before 10."""

    def holds_frame(folder: Path) -> bool:
        return any((folder / name).exists() for name in FILES)

    def order(folder: Path) -> list[str]:
        return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", folder.name)]

    try:
        if holds_frame(path):
            return [path]
        found = sorted((child for child in path.iterdir() if holds_frame(child)), key=order)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not found:
        raise InputError(f"{path}: no frame here or one folder down; a frame folder holds {', '.join(FILES)}")
    return found


class FolderSource:
    """A `FrameSource` that gives each stored frame once.

    Args:
        path: A frame folder, or a folder of them. They are read in natural order, with 2 before 10.
    """

    def __init__(self, path: str | Path) -> None:
        self._folders = iter(frame_folders(Path(path)))

    def read(self) -> Frame | None:
        """Return the next frame, as if it had been taken now."""
        folder = next(self._folders, None)
        return None if folder is None else replace(read_frame(folder), time=time.perf_counter())

    def close(self) -> None:
        """Give no more frames."""
        self._folders = iter(())


def _read_camera(path: Path) -> tuple[Intrinsics, float]:
    table = read_json(path)
    table.allow("format", "fx", "fy", "cx", "cy", "width", "height", "depth_scale")
    width, height = (table.whole(key, None, (16, MAX_SIDE)) for key in ("width", "height"))
    # From 157° across to 1°. A focal length in millimetres, or as a share of the width, falls outside.
    fx, fy = (table.number(key, within=(0.1 * width, 50 * width), unit="pixels") for key in ("fx", "fy"))
    cx = table.number("cx", within=(-width, 2 * width), unit="pixels")
    cy = table.number("cy", within=(-height, 2 * height), unit="pixels")
    scale = table.number("depth_scale", within=(1e-9, 1e9), unit="metres per count, such as 0.001")
    return Intrinsics(fx, fy, cx, cy, width, height), scale


def _read_picture(path: Path) -> Image.Image:
    data = read_bytes(path, _MAX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            picture = Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "TIFF", "BMP"))
        fits = max(picture.size) <= MAX_SIDE
        if fits:
            picture.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise InputError(f"{path}: not a PNG picture, or a damaged one") from None
    if not fits:
        raise InputError(f"{path}: {picture.width}×{picture.height} is over the limit of {MAX_SIDE} a side")
    return picture
