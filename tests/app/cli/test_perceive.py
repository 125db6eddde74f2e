import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from app.cli.main import main
from app.config import Config
from app.runtime.loading import load_simulation
from app.trials.runner import Trials
from perception.cameras.folder import write_frame
from perception.cameras.simulated import SimulatedCamera, SimulationState
from perception.reconstruction.scene_export import resolve_overlaps
from perception.reconstruction.tracks import Track
from robot import Pose, World, WorldObject, load_rig
from robot.files.meshes import load_mesh
from robot.geometry.shapes import Cylinder
from robot.model.camera import CameraMount, looking_at
from tests.support import block

MUG = load_mesh("mug", Path())
OBJECTS = (
    block("red box", 0.8, 0.15, (0.05, 0.1, 0.08), color=(0.84, 0.24, 0.2)),
    WorldObject("blue cylinder", Cylinder(0.02, 0.1), Pose.at([0.9, -0.02, 0.05]), (0.22, 0.47, 0.8)),
    WorldObject("mug", MUG, Pose.at([0.78, -0.16, MUG.extents[2] / 2], yaw=1.5), (0.95, 0.79, 0.22)),
)
EYE = looking_at([0.4, 0.0, 0.55], [0.82, 0.0, 0.0])
RIG = """
format = 1
arms = [{ name = "right", model = "panda", gripper = "franka-hand", position = [0.3, 0.0, 0.0] }]
cameras = [{ name = "over", position = [0.4, 0.0, 0.55], look_at = [0.82, 0.0, 0.0] }]
"""


def photograph(objects):
    rig = load_rig("panda")
    aside = rig.posture() + np.pi / 1.2 * (np.arange(rig.dof + 1) == 0)
    truth = SimulationState(0.0, aside, World(objects))
    return SimulatedCamera(rig, CameraMount("over", EYE), lambda: truth, np.random.default_rng(0)).read()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_frame(folder := tmp_path_factory.mktemp("frame"), photograph(OBJECTS))
    return folder


def perceive(capsys, *words):
    assert main(["perceive", *map(str, words), "--json"]) == 0
    return {each["name"]: each for each in json.loads(capsys.readouterr().out)["objects"]}


def test_a_frame_gives_labels_objects_grasps_and_a_scene_that_can_be_practised_on(folder, tmp_path, capsys):
    found = perceive(capsys, folder, "--labels", tmp_path / "l.png", "--scene-out", tmp_path / "table.toml")
    assert {name: each["shape"] for name, each in found.items()} == {
        "red box": "box",
        "blue cylinder": "cylinder",
        "mug": "mesh",
    }
    labels, color = np.array(Image.open(tmp_path / "l.png")), np.array(Image.open(folder / "color.png"))
    assert (
        np.unique(labels).tolist() == [0, *sorted(each["label"] for each in found.values())] == [0, 1, 2, 3]
    )
    assert np.median(color[labels == found["blue cylinder"]["label"]], axis=0).argmax() == 2
    shifts = [found[real.name]["position"] - real.pose.position for real in OBJECTS]
    assert np.ptp(shifts, axis=0).max() < 0.005 and all(each["grasps"] for each in found.values())
    trials = Trials(Config(str(tmp_path / "table.toml"), assist="manual"))
    tasks = {task.object_name: task for task in trials.scene.tasks}
    assert tasks.keys() == found.keys() and trials.one(tasks["red box"], "vr", 0).success


def test_a_calibrated_camera_gives_positions_in_the_rig(folder, tmp_path, capsys):
    (tmp_path / "rig.toml").write_text(RIG)
    found = perceive(capsys, folder, "--rig", tmp_path / "rig.toml", "--camera", "over")
    for real in OBJECTS:
        assert found[real.name]["position"] == pytest.approx(real.pose.position, abs=0.004)


def test_a_bare_table_is_an_empty_scene(tmp_path, capsys):
    write_frame(tmp_path, photograph(()))
    assert main(["perceive", str(tmp_path), "--scene-out", str(tmp_path / "s.toml")]) == 0
    assert "Nothing stands" in capsys.readouterr().out
    assert load_simulation(Config(str(tmp_path / "s.toml")))[1].world.objects == ()


def test_objects_that_overlap_are_moved_apart_or_left_out(caplog):
    big = block("big", size=(0.2, 0.2, 0.2), mass=0.5)
    items = big, block("beside", y=0.11), block("within"), block("on the arm", 0.0, 0.35)
    placed, world = resolve_overlaps(
        [Track(n, item) for n, item in enumerate(items)], load_rig("dual-panda"), {}
    )
    assert [track.item.name for track in placed] == ["big", "beside"]
    assert world["beside"].pose.position == pytest.approx([0.45, 0.12, 0.03], abs=0.003)
    assert "inside another" in caplog.text and "where the arms start" in caplog.text


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (["--labels", "l.jpg"], "must end in .png"),
        (["--labels", "{}/depth.png"], "the frame's own picture"),
        (["--frame", "2"], "no frame 2; it has 1"),
        (["--camera", "over"], "run tandem calibrate"),
        (["--set", "world.catalog=none"], "world.catalogue"),
    ],
)
def test_bad_arguments_are_named(folder, capsys, words, why):
    assert main(["perceive", str(folder), *(word.format(folder) for word in words)]) == 2
    assert why in capsys.readouterr().err


def test_a_scene_never_takes_the_place_of_a_rig_file(folder, tmp_path, capsys):
    (rig := tmp_path / "lab.toml").write_text(RIG)
    assert main(["perceive", str(folder), "--scene-out", str(rig)]) == 2
    assert "this is a rig file" in capsys.readouterr().err and rig.read_text() == RIG


def test_a_frame_without_a_table_is_named(tmp_path, capsys):
    frame = photograph(())
    depth = np.random.default_rng(0).uniform(0.5, 3, frame.depth.shape).astype(np.float32)
    write_frame(tmp_path, replace(frame, depth=depth))
    assert main(["perceive", str(tmp_path), "--json"]) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and f"{tmp_path}: no table in view" in printed.err
