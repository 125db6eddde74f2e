"""Loading an object's mesh: a shipped one by name, or a user's file."""

import logging
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import resources
from robot.cache import remembered
from robot.errors import InputError, unknown
from robot.files.axes import upright
from robot.files.mesh_formats import SUFFIXES, MeshFile
from robot.geometry.convex import decompose
from robot.geometry.pose import Array
from robot.geometry.shapes import Mesh
from robot.geometry.triangles import TriangleMesh, pack_geometry, unpack_geometry

MAX_FACES = 2000
_log = logging.getLogger(__name__)


def load_mesh(name_or_path: str, folder: Path, units: str | None = None, up: str | None = None) -> Mesh:
    """Return a mesh in metres with z up, centred on its bounding box.

    Args:
        name_or_path: A built-in mesh, or a file that ends in one of `SUFFIXES`.
        folder: Where a relative path starts.
        units: The unit of a file's coordinates, such as "mm", instead of the default of `MeshFile.triangles`.
        up: The axis of a file that points up, such as "y", likewise.
    """
    built_in = resources.names("meshes", ".npz")
    if name_or_path in built_in:
        if units not in (None, "m") or up not in (None, "z"):
            raise InputError(f'"{name_or_path}" is built in, in metres with z up; leave out "units" and "up"')
        return _shipped(name_or_path)
    path = folder / name_or_path.replace("\\", "/")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{unknown('mesh', name_or_path, built_in)}, or a file ending in {', '.join(SUFFIXES)}"
        )
    file = MeshFile(path)

    def compute() -> dict[str, Array]:
        parsed = file.triangles(units, up)
        _log.warning("Preparing %s for collision checks; this takes a few seconds, once", path.name)
        mesh = prepare(*parsed)
        return pack_geometry("mesh", mesh.visual, mesh.pieces)

    inputs = [file.data, *file.buffers.values(), f"{path.suffix.lower()} {units} {up}".encode()]
    return _unpacked(remembered(compute, inputs, [prepare, decompose, MeshFile, upright]))


def prepare(vertices: Array, faces: Array) -> Mesh:
    """Return a raw mesh decimated, split into convex pieces and centred."""
    import fast_simplification

    if len(faces) > MAX_FACES:
        vertices, faces = fast_simplification.simplify(vertices, faces, target_count=MAX_FACES)
    visual = TriangleMesh(np.asarray(vertices, dtype=float), np.asarray(faces))
    pieces = decompose(visual)
    corners = np.concatenate(pieces)
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return Mesh(
        TriangleMesh(visual.vertices - centre, visual.faces), tuple(piece - centre for piece in pieces)
    )


def write(path: Path, mesh: Mesh) -> None:
    """Save a prepared mesh."""
    arrays: dict[str, Any] = pack_geometry("mesh", mesh.visual, mesh.pieces)
    np.savez_compressed(path, **arrays)


@cache
def _shipped(name: str) -> Mesh:
    with np.load(resources.path("meshes", f"{name}.npz")) as arrays:
        return _unpacked(arrays)


def _unpacked(arrays: Mapping[str, Array]) -> Mesh:
    return Mesh(*unpack_geometry("mesh", arrays))
