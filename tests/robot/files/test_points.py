import numpy as np
import pytest

from robot import InputError, load_scene
from robot.files import point_clouds as reader
from robot.files.point_clouds import read_points
from robot.geometry.shapes import Box
from tests.clouds import scan_points

SIZE = (0.04, 0.06, 0.08)
POINTS = scan_points(Box(SIZE), 0, count=1500).round(5) + np.array([1.0, -2.0, 0.5])
PROPERTIES = "".join(f"property float {name}\n" for name in ("x", "y", "z", "intensity"))


def rows(pattern, points=POINTS):
    return "".join(pattern.format(*point) + "\n" for point in points)


def ply(kind):
    return f"ply\nformat {kind} 1.0\nelement vertex {len(POINTS)}\n{PROPERTIES}end_header\n"


def binary(order, kind):
    return ply(kind).encode() + np.pad(POINTS, ((0, 0), (0, 1))).astype(f"{order}f4").tobytes()


def load(tmp_path, name, content, keys=""):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    scene = f'format = 1\n[[objects]]\nname = "it"\nshape = "cloud"\npoints = "{name}"\nposition = [0.5, 0]\n'
    (tmp_path / "scene.toml").write_text(scene + keys)
    return load_scene(tmp_path / "scene.toml").world["it"]


FILES = {
    "plain.xyz": rows("{} {} {}").encode(),
    "colours.XYZ": rows("  {}\t{}\t{}\t255\t0\t0").encode("utf-8-sig"),
    "comment.txt": ("# x, y, z\n" + rows("{} {} {}")).encode(),
    "missing.csv": ("x,y,z\nnan,NaN,nan\n1,2,\n,,\n" + rows("{},{},{}") + "inf,0,0\n").encode(),
    "german.csv": ("Scan\nX;Y;Z\n" + rows("{};{};{}"))
    .replace(".", ",")
    .replace("\n", "\r\n")
    .encode("utf-16"),
    "quoted.csv": rows('"{}","{}","{}"').replace(".", ",").encode(),
    "indexed.csv": (",z,x,y\n" + rows("7,{2},{0},{1}")).encode(),
    "units.csv": ("x (mm),y (mm),z (mm)\n" + rows("{},{},{}", POINTS * 1000)).encode(),
    "slashes.txt": ("//X Y Z R\n" + rows("{} {} {} 9")).encode(),
    "ascii.ply": (ply("ascii") + rows("{} {} {} 1")).replace("\n", "\r\n").encode("utf-16"),
    "little.ply": binary("<", "binary_little_endian"),
    "big.ply": binary(">", "binary_big_endian"),
}


@pytest.mark.parametrize("name", FILES)
def test_every_spelling_gives_the_same_points(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    assert np.allclose(read_points(tmp_path / name), POINTS, atol=1e-6)


def test_a_cloud_rests_on_the_table_at_its_position(tmp_path):
    item = load(tmp_path, "it.xyz", FILES["plain.xyz"])
    assert np.allclose(item.bounds, [[0.48, -0.03, 0], [0.52, 0.03, 0.08]], atol=0.0015)


def test_a_size_stretches_a_cloud_in_any_unit_and_ignores_strays(tmp_path):
    content = rows("{} {} {}", POINTS * 1000) + "0 0 0\n"
    item = load(tmp_path, "it.xyz", content, "size = [0.05, 0.05, 0.1]\ncomplete = true")
    assert np.allclose(item.shape.extents, [0.05, 0.05, 0.1], atol=0.002) and item.shape.complete


BAD = {
    "millimetres.xyz": (rows("{} {} {}", POINTS * 1000), "80 m across; if it is in millimetres"),
    "few.xyz": (rows("{} {} {}", POINTS[:9]), "at least 50 points, got 9"),
    "flat.xyz": (rows("{} {} 0"), "flat"),
    "word.csv": ("x,y,z\n1,2,3\n1,two,3\n", 'line 3: expected a number, got "two"'),
    "broken.csv": ("x,y,z\n#REF!,2,3\n", "line 2: expected a number"),
    "short.xyz": ("1 2 3\n1 2\n", "line 2: expected 3 values, got 2"),
    "commas.csv": (rows("{},{},{}").replace(".", ","), "commas may be decimal"),
    "unnamed.csv": ("id,a,b,c\n" + rows("1,{},{},{}"), "line 1: name one column each x, y and z"),
    "empty.csv": ("", "expected x, y and z"),
    "cut.ply": (ply("ascii") + rows("{} {} {} 1", POINTS[:99]), "cut short|not a readable"),
    "cut-binary.ply": (FILES["little.ply"][:-99], "not a readable PLY"),
    "scan.las": ("", r"ending in \.ply"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_is_named_with_the_cause(tmp_path, name):
    content, cause = BAD[name]
    with pytest.raises(InputError, match=f"scene.toml.*points.*{name}.*({cause})"):
        load(tmp_path, name, content)


def test_too_many_points_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_POINTS", 1000)
    with pytest.raises(InputError, match="1,500 points; thin it to at most 1,000"):
        load(tmp_path, "it.xyz", FILES["plain.xyz"])
