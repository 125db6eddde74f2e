"""`python -m robot.derive FOLDER [NAME...]`: rebuild shipped meshes from unpacked upstream packages."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import resources
from robot.derive.approximation import decimate, decimate_each, enclose, skin
from robot.derive.sources import MODELS, OBJECTS, Source
from robot.errors import InputError, TandemError
from robot.files import meshes
from robot.files.table import Table
from robot.geometry.convex_decomposition import extreme_points
from robot.geometry.pose import Array
from robot.geometry.shapes import Box, TriangleMesh, pack_geometry

_PAD_PROUD = (
    0.0015  # the rest of a finger stays this far behind the pad's face, so that the pad does the gripping
)


def derive_model(folder: Path, name: str) -> None:
    """Write the visual meshes, convex pieces and spheres of the arm or gripper `name`, from packages in `folder`."""
    table = Table.read(resources.path("models", f"{name}.toml"))
    arrays: dict[str, Any] = {}
    for link, part in MODELS[name].items():
        patches = [patch for source in part.sources for patch in _patches(folder, source)]
        hulls = _slabs(TriangleMesh.join(patches), part.slabs)
        if link == "finger":
            pad = Box(tuple(table.numbers("pad_size", [3]))).hull_points + table.numbers("pad_centre", [3])
            hulls = [np.maximum(hull, [-1, pad[:, 1].min() + _PAD_PROUD, -1]) for hull in hulls] + [pad]
        arrays |= pack_geometry(
            link, skin(patches, part.faces) if part.wrap else decimate_each(patches, part.faces), hulls
        )
        arrays[f"{link}.spheres"] = enclose(hulls, part.overshoot)
        print(name, link, len(arrays[f"{link}.faces"]), "faces,", len(arrays[f"{link}.spheres"]), "spheres")
    np.savez_compressed(resources.path("models", f"{name}.npz"), **arrays)


def derive_object(folder: Path, name: str) -> None:
    """Write the decimated mesh and convex pieces of the YCB object `name`, from its scan below `folder`."""
    scan, pose = OBJECTS[name]
    (patch,) = _patches(folder, Source(f"**/stl_files/{scan}.stl", (1, 1, 1), pose))
    small = decimate(patch, 1200)
    mesh = meshes.prepare(small.vertices, small.faces)
    meshes.write(resources.path("meshes", f"{name}.npz"), mesh)
    print(name, len(mesh.pieces), "pieces", mesh.extents.round(3))


def _patches(folder: Path, source: Source) -> list[TriangleMesh]:
    """Return a file's geometry as one mesh per colour."""
    import trimesh

    path = next(folder.glob(source.pattern), None)
    if path is None:
        raise InputError(f"{folder}: holds no {source.pattern}")
    by_color: dict[tuple[float, ...], list[TriangleMesh]] = {}
    for piece in trimesh.load_scene(path).dump():
        color = source.color or tuple(piece.visual.material.main_color[:3] / 255)
        by_color.setdefault(color, []).append(TriangleMesh(piece.vertices * source.scale, piece.faces))
    patches = []
    for color, pieces in by_color.items():
        joined = TriangleMesh.join(pieces).transformed(source.pose)
        welded = trimesh.Trimesh(joined.vertices.round(6), joined.faces)
        welded.update_faces(welded.nondegenerate_faces())
        patches.append(TriangleMesh(welded.vertices, welded.faces, np.tile(color, (len(welded.faces), 1))))
    return patches


def _slabs(mesh: TriangleMesh, count: int) -> list[Array]:
    """Cut a mesh across its longest direction and return each slab's hull."""
    samples = mesh.sample(0.0005, 200_000)[0]
    axis = np.linalg.eigh(np.cov(samples.T))[1][:, -1]
    points = np.concatenate([samples, mesh.vertices])
    along = points @ axis
    cuts = np.linspace(along.min(), along.max(), count + 1)
    inside = [(along >= cuts[i] - 0.001) & (along <= cuts[i + 1] + 0.001) for i in range(count)]
    return [extreme_points(TriangleMesh.hull(points[mask]).vertices, 150) for mask in inside]


def main() -> None:
    """Rebuild the named models and objects, or all of them."""
    parser = argparse.ArgumentParser(prog="python -m robot.derive")
    parser.add_argument("folder", type=Path, help="where the upstream packages are unpacked")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join([*MODELS, *OBJECTS])}")
    arguments = parser.parse_args()
    try:
        for name in arguments.names or [*MODELS, *OBJECTS]:
            if name not in MODELS and name not in OBJECTS:
                parser.error(f"unknown name {name}")
            (derive_model if name in MODELS else derive_object)(arguments.folder, name)
    except TandemError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
