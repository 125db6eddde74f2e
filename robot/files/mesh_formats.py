"""Getting bare triangles out of a user's STL, OBJ, PLY, GLB, glTF or DAE file."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

from robot.errors import InputError, shortened
from robot.files.axes import METRES, upright
from robot.files.parsing import parse_json
from robot.files.text import read_bytes, read_text
from robot.geometry.pose import Array
from robot.geometry.triangles import TriangleMesh

SUFFIXES = (".stl", ".obj", ".ply", ".glb", ".gltf", ".dae")
MAX_BYTES = 50_000_000
_MAX_DAE_PARTS, _MAX_DAE_FACES = 10_000, 5_000_000  # nodes that instance each other multiply
_GLB_JSON = 20  # where a GLB's JSON starts; its length stands 8 bytes before
_DAE_UP = {"X_UP": "x", "Y_UP": "y", "Z_UP": "z"}
# Removed before parsing, so that a missing texture is no error while missing geometry is one.
_DAE_LOOKS = {
    *(f"library_{kind}" for kind in ("images", "effects", "materials", "lights", "cameras", "animations")),
    *("bind_material", "instance_light", "instance_camera", "extra", "asset"),
}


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
