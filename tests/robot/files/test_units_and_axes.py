"""Meshes and clouds come out in metres with z up, whatever their format."""

import json
import struct

import numpy as np
import pytest
import trimesh

from robot import load_scene
from robot.errors import NOTES, InputError
from robot.files.meshes import OBJECT_FROM_FILE, MeshFile, upright
from robot.geometry.shapes import Box

SIZE = [0.02, 0.12, 0.06]
UPRIGHT = [0.02, 0.06, 0.12]
# A box of four-sided faces, moved by two nested nodes, with a material whose texture is missing.
DAE = """<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset>{asset}</asset>
<library_materials><material id="m"><instance_effect url="#missing"/></material></library_materials>
<library_geometries><geometry id="box"><mesh>
  <source id="p"><float_array id="a" count="24">0 0 0 0 0 6 0 12 0 0 12 6 1 0 0 1 0 6 1 12 0 1 12 6</float_array>
    <technique_common><accessor source="#a" count="8" stride="3">
      <param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
    </accessor></technique_common></source>
  <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
  <polylist count="6" material="s"><input semantic="VERTEX" source="#v" offset="0"/>
    <vcount>4 4 4 4 4 4</vcount><p>0 1 3 2 4 6 7 5 0 4 5 1 2 3 7 6 0 2 6 4 1 5 7 3</p></polylist>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="scene">
  <node id="outer"><translate>5 0 0</translate><node id="inner"><scale>2 1 1</scale>
    <instance_geometry url="#box"><bind_material><technique_common>
      <instance_material symbol="s" target="#m"/></technique_common></bind_material></instance_geometry>
  </node></node>
</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene>
</COLLADA>"""
CENTIMETRES = '<unit name="centimeter" meter="0.01"/>'


@pytest.fixture
def extents(tmp_path):
    def extents(keys):
        (path := tmp_path / "scene.toml").write_text(
            f'format = 1\n[[objects]]\nname = "a"\nposition = [0.5, 0]\n{keys}'
        )
        return load_scene(path).world["a"].shape.extents

    return extents


def notes(caplog):
    return [record.getMessage() for record in caplog.records if record.name == NOTES.name]


@pytest.mark.parametrize("up", OBJECT_FROM_FILE)
def test_each_up_axis_is_turned_to_z_and_never_mirrored(up):
    axis = np.eye(3)["xyz".index(up[-1])] * (-1 if up[0] == "-" else 1)
    assert upright(axis[None], up).tolist() == [[0, 0, 1]]
    assert np.linalg.det(upright(np.eye(3), up)) == pytest.approx(1)


def test_a_glb_keeps_its_meaning_with_a_note_until_the_scene_names_its_axis(tmp_path, extents, caplog):
    trimesh.creation.box(SIZE).export(tmp_path / "can.GLB", "glb")
    assert extents('mesh = "can.GLB"\nup = "y"') == pytest.approx(UPRIGHT, abs=1e-3)
    assert extents('mesh = "can.GLB"\nup = "z"') == pytest.approx(SIZE, abs=1e-3)
    assert extents('mesh = "can.GLB"\nup = "Y"\nsize = [0.1, 0.2, 0.3]') == pytest.approx([0.1, 0.2, 0.3])
    assert not notes(caplog)
    assert extents('mesh = "can.GLB"') == pytest.approx(SIZE, abs=1e-3)
    assert len(notes(caplog)) == 1 and 'up = "y"' in notes(caplog)[0]


@pytest.mark.parametrize("embedded", [False, True])
def test_a_gltf_stands_up_and_follows_its_buffers(tmp_path, extents, caplog, embedded):
    for scale in (1, 2):
        files = trimesh.exchange.gltf.export_gltf(
            trimesh.creation.box(SIZE).apply_scale(scale), embed_buffers=embedded
        )
        for name, data in files.items():
            if name.endswith(".bin"):
                (tmp_path / name.replace("gltf_", "my ")).write_bytes(data)
            elif scale == 1 or embedded:
                (tmp_path / name).write_bytes(data.replace(b'"gltf_buffer', b'"my%20buffer'))
        assert extents('mesh = "model.gltf"') == pytest.approx(scale * np.array(UPRIGHT), abs=1e-3)
    assert not notes(caplog)


@pytest.mark.parametrize(
    ("asset", "keys", "expected"),
    [
        (CENTIMETRES + "<up_axis>Z_UP</up_axis>", "", SIZE),
        (CENTIMETRES + "<up_axis> Y_UP </up_axis>", "", UPRIGHT),
        (CENTIMETRES + "<up_axis>X_UP</up_axis>", "", [0.12, 0.06, 0.02]),
        (CENTIMETRES, "", UPRIGHT),
        ('<unit meter="0.0254"/><up_axis>Y_UP</up_axis>', 'units = "cm"\nup = "z"', SIZE),
    ],
)
def test_a_dae_has_its_own_unit_and_axis_unless_the_scene_overrules_it(
    tmp_path, extents, asset, keys, expected
):
    (tmp_path / "a.dae").write_text(DAE.format(asset=asset))
    assert extents(f'mesh = "a.dae"\n{keys}') == pytest.approx(expected, abs=1e-3)


def test_millimetres(tmp_path, extents):
    trimesh.creation.box(SIZE).apply_scale(1000).export(tmp_path / "a.stl")
    points = 1000 * Box(tuple(SIZE)).surface(0.004)[0]
    np.savetxt(tmp_path / "a.xyz", points)
    np.savetxt(tmp_path / "a.csv", points, delimiter=",", header="x (mm),y (mm),z (mm)", comments="")
    for keys in ('mesh = "a.stl"', 'points = "a.xyz"', 'points = "a.csv"'):
        assert extents(f'{keys}\nunits = "mm"\nup = "y"') == pytest.approx(UPRIGHT, abs=0.004)
    with pytest.raises(InputError, match=r'120 m across.*units = "mm"'):
        extents('mesh = "a.stl"')


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('mesh = "a.stl"\nunits = "feet"', "units: unknown value .*m, cm, mm, in"),
        ('points = "a.xyz"\nup = "w"', "up: unknown value .*x, y, z"),
        (
            'shape = "box"\nsize = [1, 1, 1]\nunits = "mm"',
            "units: only goes with the file of a mesh or a cloud",
        ),
        ('mesh = "mug"\nunits = "mm"', "built in"),
    ],
)
def test_misplaced_keys_are_refused(extents, keys, message):
    with pytest.raises(InputError, match=message):
        extents(keys)


DEEP = b"[" * 100_000
BROKEN = {
    "deep.gltf": (DEEP, "levels deep"),
    "deep.glb": (b"glTF" + struct.pack("<III", 2, len(DEEP) + 20, len(DEEP)) + b"JSON" + DEEP, "levels deep"),
    "alone.gltf": (json.dumps({"buffers": [{"uri": "gone.bin"}]}).encode(), r"gone\.bin: cannot be read"),
    "draco.gltf": (b'{"extensionsRequired": ["KHR_draco_mesh_compression"]}', "without Draco"),
    "cut.dae": (DAE[:500].encode(), "not a readable DAE mesh .*line"),
    "gap.dae": (DAE.replace('url="#box"', 'url="#gone"').encode(), "gone"),
    "unit.dae": (DAE.format(asset='<unit meter="0"/>').encode(), "its unit is 0 m"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_mesh_names_its_cause(tmp_path, name):
    data, message = BROKEN[name]
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        MeshFile(tmp_path / name).triangles()
