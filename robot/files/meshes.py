"""Loading an object's mesh: a built-in one by name, or a user's STL, OBJ, PLY, GLB, glTF or DAE file.

A user's mesh is converted to metres with z up, decimated and split into convex pieces. That takes seconds, so
the result is cached on disk.
"""

import io
import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

import resources
from robot.cache import disk_cached
from robot.errors import InputError, shortened, unknown
from robot.files.text import parse_json, read_bytes, read_text
from robot.geometry.convex_decomposition import decompose
from robot.geometry.pose import Array
from robot.geometry.shapes import Mesh, TriangleMesh, pack_geometry, unpack_geometry

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
"""The length of each unit."""


# Rotations, never mirror images. Those for x and y are the ones that COLLADA and glTF prescribe.
OBJECT_FROM_FILE = {
    "x": ((0, -1, 0), (0, 0, -1), (1, 0, 0)),
    "y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "-x": ((0, 1, 0), (0, 0, -1), (-1, 0, 0)),
    "-y": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "-z": ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
}
"""For each axis of a file that may point up, the rotation that turns it to +z."""


MESH_SUFFIXES = (".stl", ".obj", ".ply", ".glb", ".gltf", ".dae")
MAX_BYTES = 50_000_000
_MAX_DAE_PARTS, _MAX_DAE_FACES = 10_000, 5_000_000  # nodes that instance each other multiply
_GLB_JSON = 20  # where a GLB's JSON starts; its length stands 8 bytes before
_DAE_UP = {"X_UP": "x", "Y_UP": "y", "Z_UP": "z"}
# Removed before parsing, so that a missing texture is no error while missing geometry is one.
_DAE_LOOKS = {
    *(f"library_{kind}" for kind in ("images", "effects", "materials", "lights", "cameras", "animations")),
    *("bind_material", "instance_light", "instance_camera", "extra", "asset"),
}

MAX_FACES = 2000
"""A mesh with more faces is decimated to this many."""
_log = logging.getLogger(__name__)


def upright(points: Array, up: str) -> Array:
    """Return `points`, shape (n, 3), rotated so that their axis `up`, a key of `OBJECT_FROM_FILE`, becomes +z."""
    return points if up == "z" else points @ np.array(OBJECT_FROM_FILE[up], dtype=float).T


class MeshFile:
    """A mesh file, read but not yet parsed.

    Attributes:
        data: Its content.
        buffers: The content of each further file that holds a glTF's geometry, by its URI.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._kind = path, path.suffix[1:].lower()
        self.data = (
            read_text(path, MAX_BYTES).encode() if self._kind == "gltf" else read_bytes(path, MAX_BYTES)
        )
        self.buffers: dict[str, bytes] = {}
        self._hint = ""
        if self._kind in ("glb", "gltf"):
            with self._reported():
                self._read_gltf_header()

    def triangles(self, units: str | None = None, up: str | None = None) -> tuple[Array, Array]:
        """Return vertices (n, 3) in metres with z up, and faces (m, 3) that look outwards.

        Args:
            units: The file's unit, a key of `METRES`. Default: what a DAE file states, otherwise metres.
            up: The file's up axis. Default: what a DAE file states, y for `.gltf`, otherwise z. That
                includes `.glb`, against its standard, because scenes of format 1 mean it so.
        """
        import trimesh

        with self._reported():
            if self._kind == "dae":
                vertices, faces, own_metres, own_up = _collada(self.data)
            else:
                extra: dict[str, Any] = {"resolver": self.buffers} if self.buffers else {}
                loaded = trimesh.load_mesh(io.BytesIO(self.data), self._kind, skip_materials=True, **extra)
                vertices, faces = loaded.vertices, loaded.faces
                own_metres, own_up = 1.0, "y" if self._kind == "gltf" else "z"
            mesh = trimesh.Trimesh(vertices, faces)
        vertices = upright(np.array(mesh.vertices), up or own_up) * (METRES[units] if units else own_metres)
        faces = np.array(mesh.faces)
        if len(faces) < 4 or np.linalg.matrix_rank(vertices - vertices.mean(axis=0)) < 3:
            raise InputError(
                f"{self.path}: holds no solid shape: it is empty, flat or not a mesh{self._hint}"
            )
        return vertices, faces[:, ::-1].copy() if TriangleMesh(vertices, faces).volume < 0 else faces

    def _read_gltf_header(self) -> None:
        text = self.data
        if self._kind == "glb":
            if not text.startswith(b"glTF"):
                raise ValueError('it does not start with "glTF"')
            text = text[_GLB_JSON : _GLB_JSON + int.from_bytes(text[_GLB_JSON - 8 : _GLB_JSON - 4], "little")]
        header = parse_json(text.decode("utf-8", "replace").lstrip("\ufeff"))
        if any("compression" in name for name in header.get("extensionsRequired", ())):
            self._hint = "; export it without Draco or meshopt compression"
        room = MAX_BYTES - len(self.data)
        for uri in {buffer["uri"]: None for buffer in header.get("buffers", ()) if "uri" in buffer}:
            if not uri.startswith("data:"):
                self.buffers[uri] = read_bytes(self.path.parent / unquote(uri).replace("\\", "/"), MAX_BYTES)
                if (room := room - len(self.buffers[uri])) < 0:
                    raise ValueError(
                        f"with its buffers it is larger than the limit of {MAX_BYTES / 1e6:g} MB"
                    )

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each parser fails in its own way
            cause = str(error) if isinstance(error, InputError) else shortened(str(error))
            raise InputError(
                f"{self.path}: not a readable {self._kind.upper()} mesh ({cause}){self._hint}"
            ) from None


def _collada(data: bytes) -> tuple[Array, Array, float, str]:
    """Return the vertices and faces of a DAE file's scene, its unit in metres, and its up axis."""
    import collada

    root = ElementTree.fromstring(data)
    unit = root.find("{*}asset/{*}unit")
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    up = (root.findtext("{*}asset/{*}up_axis") or "Y_UP").strip().upper()
    if not 0 < metres < math.inf:
        raise ValueError(f"its unit is {metres:g} m")
    if up not in _DAE_UP:
        raise ValueError(f'its up_axis is "{up}", not one of {", ".join(_DAE_UP)}')
    if root.find(".//{*}instance_controller") is not None:
        raise ValueError("it is skinned or morphed; export it without its armature")
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag.rpartition("}")[2] not in _DAE_LOOKS]
    document = collada.Collada(io.BytesIO(ElementTree.tostring(root)))
    scene = document.scene or next(iter(document.scenes), None)
    parts, count = [np.empty((0, 3, 3))], 0
    for geometry in scene.objects("geometry") if scene else ():
        for primitive in geometry.primitives():
            triangles = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if not isinstance(triangles, collada.triangleset.BoundTriangleSet) or not len(triangles):
                continue
            corners = triangles.vertex[triangles.vertex_index]
            parts.append(corners[:, ::-1] if np.linalg.det(geometry.matrix) < 0 else corners)
            count += len(corners)
            if len(parts) > _MAX_DAE_PARTS or count > _MAX_DAE_FACES:
                raise ValueError(f"it has more than {_MAX_DAE_PARTS:,} parts or {_MAX_DAE_FACES:,} triangles")
    return np.concatenate(parts).reshape(-1, 3), np.arange(3 * count).reshape(-1, 3), metres, _DAE_UP[up]


def load_mesh(name_or_path: str, folder: Path, units: str | None = None, up: str | None = None) -> Mesh:
    """Return a mesh in metres with z up, centred on its bounding box.

    Args:
        name_or_path: A built-in mesh, or a file that ends in one of `MESH_SUFFIXES`.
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
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise InputError(
            f"{unknown('mesh', name_or_path, built_in)}, or a file ending in {', '.join(MESH_SUFFIXES)}"
        )
    file = MeshFile(path)

    def compute() -> dict[str, Array]:
        parsed = file.triangles(units, up)
        _log.warning("Preparing %s for collision checks; this takes a few seconds, once", path.name)
        mesh = prepare(*parsed)
        return pack_geometry("mesh", mesh.visual, mesh.pieces)

    inputs = [file.data, *file.buffers.values(), f"{path.suffix.lower()} {units} {up}".encode()]
    return _unpacked(disk_cached(compute, inputs, [prepare, decompose, MeshFile, upright]))


def prepare(vertices: Array, faces: Array) -> Mesh:
    """Return a mesh decimated, split into convex pieces and centred on its bounding box.

    Args:
        vertices: In metres, shape (n, 3).
        faces: Indices into them, anticlockwise as seen from outside, shape (m, 3).
    """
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
    """Save a prepared `mesh` as the `.npz` file `path`, in the form of the built-in ones."""
    arrays: dict[str, Any] = pack_geometry("mesh", mesh.visual, mesh.pieces)
    np.savez_compressed(path, **arrays)


@cache
def _shipped(name: str) -> Mesh:
    with np.load(resources.path("meshes", f"{name}.npz")) as arrays:
        return _unpacked(arrays)


def _unpacked(arrays: Mapping[str, Array]) -> Mesh:
    return Mesh(*unpack_geometry("mesh", arrays))
