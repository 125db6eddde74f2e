"""The catalogue: the meshes that objects can be recognised as."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import resources
from perception.reconstruction.icp import solids_of
from perception.reconstruction.registration import start_rotations
from robot.errors import InputError
from robot.files.meshes import MESH_SUFFIXES, load_mesh
from robot.geometry.shapes import Mesh

BUILT_IN, NONE = "built-in", "none"
MAX_MESHES = 200
_SIZES = (0.01, 1.0)  # metres; the range of a mesh's longest side


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Known meshes, keyed by the name that an object gets when it is recognised, such as "soup can".

    Attributes:
        meshes: The shapes.
        sources: What a scene file's `mesh` key would be for each: a built-in name or an absolute path.
    """

    meshes: dict[str, Mesh] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)


def load_catalogue(entries: Iterable[str] = (BUILT_IN,)) -> Catalogue:
    """Load meshes, and prepare them for registration.

    Args:
        entries: Each is "built-in" for all built-in meshes, "none", one built-in mesh, a mesh file or a
            folder of mesh files.

    Raises:
        InputError: A mesh cannot be read or is not the size of an object, or there are more than
            `MAX_MESHES`.
    """
    catalogue = Catalogue()
    sources = [source for entry in entries for source in mesh_sources(entry.strip())]
    if len(sources) > MAX_MESHES:
        raise InputError(f"the catalogue has {len(sources)} meshes; at most {MAX_MESHES} can be searched")
    for source in sources:
        mesh = load_mesh(source, Path())
        if not _SIZES[0] <= mesh.extents.max() <= _SIZES[1]:
            raise InputError(
                f"{source}: is {mesh.extents.max():.4g} m across; a mesh to recognise must be in metres, "
                f"and {_SIZES[0]:g} to {_SIZES[1]:g} m across"
            )
        solids_of(mesh)
        start_rotations(mesh)
        name = " ".join(Path(source).stem.replace("-", " ").replace("_", " ").split()) or "object"
        catalogue.meshes[name] = mesh
        catalogue.sources[name] = str(Path(source).absolute()) if Path(source).suffix else source
    return catalogue


def mesh_sources(entry: str) -> list[str]:
    """Return the built-in names and the files that one entry of a catalogue stands for."""
    built_in = list(resources.names("meshes", ".npz"))
    if entry in (BUILT_IN, NONE, ""):
        return built_in if entry == BUILT_IN else []
    if entry in built_in or not Path(entry).is_dir():
        return [entry]
    try:
        files = sorted(str(path) for path in Path(entry).iterdir() if path.suffix.lower() in MESH_SUFFIXES)
    except OSError as error:
        raise InputError(f"{entry}: cannot be read: {error.strerror}") from None
    if not files:
        raise InputError(f"{entry}: holds no mesh; expected files ending in {', '.join(MESH_SUFFIXES)}")
    return files
