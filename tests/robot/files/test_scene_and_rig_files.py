import numpy as np
import pytest

from robot import InputError, load_rig, load_scene
from robot.geometry.shapes import Compound, Cylinder, Mesh, Sphere
from tests.support import SAMPLES

SCENE, RIG = ((SAMPLES / f"{name}.toml").read_text(encoding="utf-8") for name in ("scene", "rig"))


def test_the_format_1_scene_opens_whole():
    scene = load_scene(SAMPLES / "scene.toml")
    tin, tray, egg, cup = scene.world.objects
    assert (scene.name, scene.rig, scene.start) == ("Breakfast", str(SAMPLES / "rig.toml"), "down")
    assert (tin.name, tin.shape, tin.mass, tin.grasps) == (
        "thé tin",
        Cylinder(0.03, 0.1),
        0.2,
        ("top", "side"),
    )
    assert np.allclose(tin.pose.position, [0.5, 0.1, 0.05]) and np.allclose(tin.color, [0.2, 0.4, 0.6])
    assert isinstance(tray.shape, Compound) and tray.fixed
    assert np.allclose(tray.bounds, [[0.35, -0.32, 0], [0.49, -0.12, 0.02]])
    assert egg.shape == Sphere(0.0225) and isinstance(cup.shape, Mesh)
    assert [(t.name, t.object_name, t.grasp, t.on) for t in scene.tasks] == [
        ("thé tin, top, on tray", "thé tin", "top", "tray"),
        ("move the egg", "egg", None, None),
    ]
    assert np.allclose(scene.world.places[0].position, [0.3, 0, 0])


def test_the_format_1_rig_opens_whole():
    rig = load_rig(SAMPLES / "rig.toml")
    (arm,) = rig.arms
    assert (rig.name, arm.name, arm.model.name, arm.gripper.name) == (
        "Café bench",
        "right",
        "fr3",
        "robotiq-2f85",
    )
    assert (rig.limits.tool_speed, rig.limits.margin, rig.fixtures[0].name) == (0.3, 0.005, "wall")
    assert rig.table.tolist() == [[-0.2, -0.6], [0.9, 0.6]]
    assert np.allclose(arm.world_from_base.rotation[:2, 0], [np.cos(np.radians(10)), np.sin(np.radians(10))])
    assert np.allclose(np.degrees(rig.posture()[:7]), [-10, -20, 0, -130, 0, 110, 0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_by_a_windows_editor_reads_the_same(tmp_path, encoding):
    path = tmp_path / "scene.toml"
    path.write_bytes(SCENE.replace("\n", "\r\n").encode(encoding))
    assert [item.name for item in load_scene(path).world.objects] == ["thé tin", "tray", "egg", "cup"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format: 2 is not known"),
        ("format = 1", "", 'missing key "format"'),
        ("mass = 0.2", "mas = 0.2", r'number 1 \("thé tin"\): unknown key "mas" \(did you mean "mass"'),
        ("mass = 0.2", "mass = nan", "mass: nan is not within"),
        ("mass = 0.2", "mass = true", "mass: expected a number"),
        ("mass = 0.2", "mass = 0,2", r"not valid TOML.*line 11"),
        ("mass = 0.2", "mass =\u00a00.2", r"line 11.*is a no-break space"),
        ('"cylinder"', '"cilinder"', "did you mean .cylinder.*box, cylinder, sphere, mesh"),
        ("[0.06, 0.06, 0.10]", "[60, 60, 100]", "size: 60 is not within 0.002 to 5 metres"),
        ("[0.06, 0.06, 0.10]", "[0.06, 0.07, 0.10]", r"\[diameter, diameter, height\]"),
        ("[0.50, 0.10]", "[0.50, 0.10, 0.0]", "is in the table; use at least 0.05"),
        ('name = "egg"', 'name = "Tray"', "used twice"),
        ('object = "egg"', 'object = "eg"', r'\[\[tasks\]\] number 2.*did you mean "egg"'),
        ('object = "egg"', 'object = "tray"', "is fixed"),
        ('on = "tray"', 'on = "tray"\nplace = [0, 0]', "not both"),
        ('mesh = "mug"', 'mesh = "gone.stl"', "gone.stl: cannot be read"),
        ('mesh = "mug"', 'mesh = "mugg"', 'did you mean "mug"'),
        ('rig = "rig.toml"', 'rig = "pnda"', 'did you mean "panda"'),
        ('"#336699"', '"teal-ish"', "unknown colour"),
    ],
)
def test_a_broken_scene_names_file_place_and_cause(tmp_path, old, new, message):
    path = tmp_path / "broken.toml"
    path.write_text(SCENE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"broken.toml: .*{message}"):
        load_scene(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"fr3"', '"ur5"', "valid choices: panda, fr3, xarm6"),
        ('name = "right"', 'name = "left"', 'named "right"'),
        ("[[arms]]", "[arms]", "double brackets"),
        ("-130", "10", "home_deg: joint 4: 10 is not within"),
        ("tool_speed = 0.3", "tool_speed = 30", r"\[limits\]: tool_speed: 30 is not within"),
        ("[-0.2, 0.9]", "[0.9, -0.2]", "lowest, highest"),
    ],
)
def test_a_broken_rig_names_file_place_and_cause(tmp_path, old, new, message):
    path = tmp_path / "broken.toml"
    path.write_text(RIG.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"broken.toml: .*{message}"):
        load_rig(path)


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "scene.toml").write_bytes(SCENE.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 7: not UTF-8 text.*save the file as UTF-8"):
        load_scene(tmp_path / "scene.toml")


def test_too_many_objects_are_refused_before_any_is_built(tmp_path):
    (tmp_path / "big.toml").write_text("format = 1\n" + "[[objects]]\n" * 501)
    with pytest.raises(InputError, match="limit of 500"):
        load_scene(tmp_path / "big.toml")
