import numpy as np
import pytest
import trimesh

from robot import InputError, Pose, WorldObject
from robot.collision.solids import SolidSet
from robot.files import meshes
from robot.files.meshes import load_mesh


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def test_a_ring_keeps_its_hole_and_is_prepared_only_once(tmp_path, monkeypatch):
    trimesh.creation.torus(0.05, 0.012).apply_translation([1, 2, 3]).export(tmp_path / "ring.stl")
    ring = load_mesh("ring.stl", tmp_path)
    assert np.allclose(ring.extents, [0.124, 0.124, 0.024], atol=0.001)
    hole, rim = SolidSet([WorldObject("ring", ring, Pose())]).distances(
        np.array([[0, 0, 0], [0.05, 0, 0.011]])
    )
    assert hole > 0.03 and rim < 0
    monkeypatch.setattr(meshes.MeshFile, "triangles", None)
    assert len(load_mesh("ring.stl", tmp_path).pieces) == len(ring.pieces)


def test_a_convex_mesh_that_is_inside_out_becomes_one_piece_facing_outwards(tmp_path):
    box = trimesh.creation.box([0.04, 0.05, 0.06])
    box.invert()
    box.export(tmp_path / "box.obj")
    mesh = load_mesh("box.obj", tmp_path)
    assert len(mesh.pieces) == 1
    assert mesh.visual.volume == pytest.approx(0.04 * 0.05 * 0.06)


@pytest.mark.parametrize("content", [b"", b"not a mesh", bytes(range(256)) * 3])
@pytest.mark.parametrize("name", ["bad.stl", "bad.obj", "bad.ply", "bad.glb"])
def test_a_file_that_is_no_mesh_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        load_mesh(name, tmp_path)
