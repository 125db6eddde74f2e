import json
import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from app.cli.main import main
from app.export.video import decode_jpeg
from app.recording.reader import Recording
from robot import Pose, load_rig
from robot.messages.cues import Cues, Ghost
from tests.app.export.recordings import CAMERAS, TWIST, colour, command, export, pictures, record, rows, state

# Episodes of 60 and 45 ticks at 10 frames a second: the tick of each frame, and the one that ends its period.
TICKS = [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
ENDS = [10, 20, 30, 40, 50, 59, 70, 80, 90, 100, 104]
EPISODES = [0] * 6 + [1] * 5


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lerobot")
    made = record(folder, ticks=(60, 45), pictures=True)
    assert export(made.path, "--to", "lerobot", "--out", folder / "out") == 0
    return folder / "out", made.snapshots


def video(root, camera, episode=0):
    return pictures(root / f"videos/observation.images.{camera}/chunk-000/file-{episode:03d}.mp4")


def assert_frames(data, snapshots):
    assert data["episode_index"] == EPISODES and data["index"] == list(range(11))
    assert data["frame_index"] == [*range(6), *range(5)]
    assert np.allclose(data["timestamp"], np.array(data["frame_index"]) / 10)
    assert np.allclose(data["observation.state"], [state(snapshots[tick]) for tick in TICKS], atol=1e-4)
    assert np.allclose(data["action"], [command(snapshots[tick]) for tick in ENDS], atol=1e-4)
    wished = np.array(data["operator.action"])
    assert np.allclose(wished[:, :6], [TWIST * (-1) ** episode for episode in EPISODES])
    assert wished[:, 6].round().tolist() == [0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 1]


def test_states_actions_and_recorded_pictures_line_up(exported):
    root, snapshots = exported
    data = pq.read_table(root / "data").to_pydict()
    assert_frames(data, snapshots)
    assert np.allclose(data["tool.twist"][4], TWIST, atol=0.03)
    for camera in CAMERAS:
        shown = np.concatenate([video(root, camera, episode) for episode in (0, 1)])
        assert np.allclose(shown.mean(axis=(1, 2)), [colour(camera, tick) for tick in TICKS], atol=4)


def test_metadata_and_statistics(exported):
    root, _ = exported
    info, stats = (json.loads((root / f"meta/{name}.json").read_text()) for name in ("info", "stats"))
    assert [info[key] for key in ("total_episodes", "total_frames", "total_tasks", "fps")] == [2, 11, 1, 10]
    assert set(stats) == set(info["features"])
    episodes = pq.read_table(root / "meta/episodes").to_pydict()
    assert (episodes["dataset_from_index"], episodes["dataset_to_index"]) == ([0, 6], [6, 11])
    assert episodes["tasks"] == [["Pick up the block"]] * 2
    actions = np.array(pq.read_table(root / "data")["action"].to_pylist())
    colours = np.array([colour("scene", tick) for tick in TICKS]) / 255
    for name, reduce in (
        ("min", np.min),
        ("max", np.max),
        ("mean", np.mean),
        ("std", np.std),
        ("q50", np.median),
    ):
        assert np.allclose(stats["action"][name], reduce(actions, axis=0))
        assert np.allclose(episodes[f"stats/action/{name}"][1], reduce(actions[6:], axis=0))
        found = np.array(stats["observation.images.scene"][name])
        assert found.shape == (3, 1, 1) and np.allclose(found.ravel(), reduce(colours, axis=0), atol=0.012)
    origins = [
        (row["trial"], row["simulated_robot"], row["pictures"]) for row in rows(root / "meta/tandem.csv")
    ]
    assert origins == [("0", "true", "recorded"), ("1", "true", "recorded")]


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("real", [True, False])
def test_drawings_of_a_real_robot_are_called_rendered_with_a_warning(qapp, tmp_path, caplog, real, stored):
    made = record(tmp_path, ticks=(5,), pictures=stored, real=real)
    for kind in ("csv", "mp4", "lerobot"):
        caplog.clear()
        size = () if kind == "csv" else ("--size", "64x48")
        assert export(made.path, "--to", kind, "--out", tmp_path / kind, *size) == 0
        assert (f"{made.path} is of a real robot" in caplog.text) == (real and kind != "csv")
    (episode,) = rows(tmp_path / "lerobot/meta/tandem.csv")
    assert episode["pictures"] == ("recorded" if stored and not real else "rendered")


def test_an_episode_does_not_begin_with_a_picture_from_before_its_reset(tmp_path):
    made = record(tmp_path, ticks=(15, 20), pictures=True)
    assert export(made.path, "--to", "lerobot", "--out", tmp_path) == 0
    assert np.allclose(video(tmp_path, "scene", 1)[0].mean(axis=(0, 1)), colour("scene", 20), atol=4)


def test_a_damaged_stretch_ends_an_episode(tmp_path):
    made = record(tmp_path, ticks=(150,), pictures=True)
    with Recording(made.path) as recording:
        middle = sum(recording._offsets[1:3]) // 2
    with made.path.open("r+b") as file:
        file.seek(middle)
        file.write(bytes(40))
    assert export(made.path, "--to", "lerobot", "--out", tmp_path, "--task", "Wave") == 0
    assert [(row["trial"], row["time"]) for row in rows(tmp_path / "meta/tandem.csv")] == [
        ("0", "0.0"),
        ("0", "1.0"),
    ]
    assert np.allclose(video(tmp_path, "scene", 1)[0].mean(axis=(0, 1)), colour("scene", 100), atol=4)
    assert pq.read_table(tmp_path / "meta/tasks.parquet")["task"].to_pylist() == ["Wave"]
    assert export(made.path, "--to", "csv", "--out", tmp_path) == 0
    assert [row["complete"] for row in rows(tmp_path / "trials.csv")] == ["false"]


def test_rendered_pictures_hold_no_cues(qapp, tmp_path):
    cues = Cues(ghosts=(Ghost("right", Pose.at([0.45, 0, 0.1], roll=np.pi)),))
    record(tmp_path / "in" / "a", "dual-xarm6", (15,))
    record(tmp_path / "in" / "b", "dual-xarm6", (15,), "cup", edit=lambda now: replace(now, cues=cues))
    assert export(tmp_path / "in", "--to", "lerobot", "--out", tmp_path, "--size", "160x120") == 0
    for camera in ("wrist-left", "wrist-right", "scene"):
        plain = video(tmp_path, camera)
        assert plain.shape == (2, 120, 160, 3) and plain.std() > 10
        assert np.array_equal(plain, video(tmp_path, camera, 1))
    data = pq.read_table(tmp_path / "data").to_pydict()
    assert data["task_index"] == [0, 0, 1, 1] and np.shape(data["action"]) == (4, 14)


@pytest.mark.parametrize("difference", ["different arms", "mounted differently"])
def test_different_rigs_are_refused(tmp_path, capsys, difference):
    rig = load_rig("panda")
    moved = replace(rig, arms=(replace(rig.arms[0], world_from_base=Pose.at([0, 0.1, 0])),))
    made = [record(tmp_path, each, (2,)) for each in (rig, "fr3" if "arms" in difference else moved)]
    assert export(tmp_path, "--to", "lerobot", "--out", tmp_path / "out") == 2
    message = capsys.readouterr().err
    assert difference in message and all(str(each.path) in message for each in made)
    assert not (tmp_path / "out").exists()


def test_simulate_stores_the_pictures_that_an_export_would_render(qapp, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(
        "t,arm,vx,vy,vz,wx,wy,wz,gripper\n0,right,0,0.2,0,0,0,0.8,0\n0.5,right,0,0,0,0,0,0,0\n"
    )
    simulate = ["simulate", "--inputs", str(tmp_path / "in.csv")]
    cameras = [f"--set=record.{each}" for each in ("cameras=true", "width=160", "height=120", "fps=30")]
    assert main([*simulate, *cameras]) == 2 and "needs --record" in capsys.readouterr().err
    assert main([*simulate, *cameras, "--record", str(tmp_path / "with")]) == 0
    assert main([*simulate, "--record", str(tmp_path / "without")]) == 0
    out = tmp_path / "out"
    assert export(tmp_path / "with", tmp_path / "without", "--to", "lerobot", "--out", out) == 0
    assert [row["pictures"] for row in rows(out / "meta/tandem.csv")] == ["recorded", "rendered"]
    stored, rendered = video(out, "wrist-right"), video(out, "wrist-right", 1)
    assert stored.shape == (15, 120, 160, 3)
    assert [np.abs(rendered - each).mean(axis=(1, 2, 3)).argmin() for each in stored[6:]] == [*range(6, 15)]
    with Recording(next((tmp_path / "with").iterdir())) as recording:
        assert sorted(recording.cameras) == ["scene", "wrist-left", "wrist-right"]
        boxed = decode_jpeg(recording.picture("scene", 0.0), (200, 120))
    assert not boxed[:, :20].any() and np.abs(boxed[:, 20:180] - video(out, "scene", 1)[0]).mean() < 6


@pytest.mark.skipif(
    not os.environ.get("TANDEM_LEROBOT_PYTHON"),
    reason="set TANDEM_LEROBOT_PYTHON to the Python of an environment that has lerobot",
)
def test_the_real_loader_returns_the_right_frames(exported, tmp_path):
    root, snapshots = exported
    script = Path(__file__).with_name("load_with_lerobot.py")
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_HOME": str(tmp_path)}
    done = subprocess.run(
        [os.environ["TANDEM_LEROBOT_PYTHON"], script, root], env=offline, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    loaded = json.loads(done.stdout.splitlines()[-1])
    print("lerobot", loaded["version"])
    data = loaded["frames"]
    assert_frames(data, snapshots)
    assert set(data["task"]) == {"Pick up the block"}
    for camera in CAMERAS:
        assert np.allclose(data[f"observation.images.{camera}"], [colour(camera, t) for t in TICKS], atol=4)
    assert loaded["second_episode"] == data["observation.state"][6:]
    assert loaded["padded_at_the_end_of_the_first"] == [False, True]
    assert np.allclose(loaded["mean_action"], np.mean(data["action"], axis=0))
    assert loaded["policy"] == [
        "action",
        *sorted(f"observation.images.{c}" for c in CAMERAS),
        "observation.state",
    ]
