"""No quaternion that Tandem writes as part of a series changes sign."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory
from scipy.spatial.transform import Rotation

from app.cli.main import main
from app.recording.quaternions import QuaternionSigns
from app.recording.reader import Recording
from app.recording.tick import View
from robot import ArmInput, Pose, World, load_rig
from robot.messages.cues import Cues, Following, Ghost, Question
from tests.app.export.recordings import export, record, rows

DOWN = [0, 1, 0, 0]
TICKS = 60  # a trial spans two chunks
AXES = ("qw", "qx", "qy", "qz")


def spun(snapshot):
    """Everything starts within noise of a half turn, to one side in each trial, and then turns by 300°."""
    trial = round(snapshot.clock * 100) // TICKS
    angle = np.radians(300) * (snapshot.time - 0.01) / 0.59 + 1e-3 * (-1) ** trial
    pose, behind = (Pose.at([0.4, 0, 0.3], roll=np.pi + angle - lag) for lag in (0.0, 2e-3 * (-1) ** trial))
    reading = replace(snapshot.operator, head=pose, arms={"right": ArmInput(np.zeros(6), pose=pose)})
    cues = Cues(
        ghosts=(Ghost("right", behind, carried=("block", pose)),),
        question=Question("right", "This?", world_from_tool=behind),
        following=(Following("right", behind, "free"),),
    )
    return replace(
        snapshot,
        raw=reading,
        operator=reading,
        cues=cues,
        targets={"right": behind},
        arms={"right": replace(snapshot.arms["right"], world_from_tool=pose)},
        world=World(tuple(replace(item, pose=pose) for item in snapshot.world.objects)),
    )


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    view = View(Pose.at([0, 0, 1], roll=np.pi + 0.1), 1.0)
    return record(tmp_path_factory.mktemp("spun"), ticks=(TICKS, TICKS), pictures=True, view=view, edit=spun)


def assert_follows_the_spin(quaternions, every=1):
    """Both trials trace the one continuous curve that starts at "gripper down"."""
    half = (np.pi + np.radians(300) * np.arange(0, TICKS, every) / (TICKS - 1)) / 2
    expected = np.column_stack([np.cos(half), np.sin(half), 0 * half, 0 * half])
    assert np.allclose(quaternions, np.tile(expected, (2, 1)), atol=0.01)


def columns(table, prefix):
    return np.array([[float(row[prefix + axis]) for axis in AXES] for row in table])


def messages(path, topic):
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        return [message for *_, message in reader.iter_decoded_messages(topics=[topic])]


def transforms(path):
    frames = defaultdict(list)
    for each in (each for message in messages(path, "/tf") for each in message.transforms):
        frames[each.child_frame_id].append([getattr(each.rotation, axis) for axis in "wxyz"])
    return {frame: np.array(series) for frame, series in frames.items()}


def test_tables(made, tmp_path):
    assert export(made.path, "--to", "csv", "--out", tmp_path) == 0
    ticks = rows(tmp_path / "ticks.csv")
    for prefix in ("right_tool_", "right_proposal_", "right_raw_hand_", "head_"):
        assert_follows_the_spin(columns(ticks, prefix))
    assert_follows_the_spin(columns(rows(tmp_path / "objects.csv"), ""), every=10)


@pytest.mark.parametrize("fps", [5, 50])
def test_data_sets(made, tmp_path, fps):
    assert export(made.path, "--to", "lerobot", "--out", tmp_path, "--fps", fps) == 0
    poses = np.array(pq.read_table(tmp_path / "data")["tool.pose"].to_pylist())
    assert_follows_the_spin(poses[:, 3:], every=100 // fps)


def test_the_messages_of_a_recording(made):
    def poses(tick):
        now, (ghost,) = tick.snapshot, tick.snapshot.cues.ghosts
        yield from (now.arms[0].value.world_from_tool, now.targets[0].value, tick.moved[0].pose)
        yield from (now.raw.head, now.operator.head, now.operator.arms[0].value.pose)
        yield from (ghost.world_from_tool, ghost.carried.pose, now.cues.question.world_from_tool)
        yield now.cues.following[0].world_from_target

    ticks = messages(made.path, "/tandem/ticks")
    for series in np.array([[pose[3:] for pose in poses(tick)] for tick in ticks]).swapaxes(0, 1):
        assert_follows_the_spin(series)
    assert np.allclose(ticks[0].view.world_from_camera[3:], DOWN, atol=0.06)
    assert_follows_the_spin(transforms(made.path)["object/block"], every=10)
    with Recording(made.path) as recording:
        for tick, written in zip(recording.ticks(), made.snapshots, strict=True):
            assert tick.snapshot.targets["right"].distance_to(written.targets["right"])[1] < 1e-5


def test_a_simulated_tool_that_never_turns_has_one_quaternion(tmp_path):
    (tmp_path / "scene.toml").write_text('format = 1\nrig = "panda"\n')
    (tmp_path / "line.csv").write_text(
        "t,arm,vx,vy,vz,wx,wy,wz,gripper\n0,right,0.05,0,0,0,0,0,0\n"
        "0.5,right,0,0.05,0,0,0,0,0\n1,right,0,-0.05,0,0,0,0,0\n1.5,right,0,0,0,0,0,0,0\n"
    )
    files = ["--scene", tmp_path / "scene.toml", "--inputs", tmp_path / "line.csv", "--record", tmp_path]
    assert main(["simulate", *map(str, files)]) == 0
    (path,) = tmp_path.glob("*.mcap")
    assert export(path, "--to", "csv", "--out", tmp_path) == 0
    ticks, frames = rows(tmp_path / "ticks.csv"), transforms(path)
    for series in (columns(ticks, "right_tool_"), columns(ticks, "right_proposal_")):
        assert np.allclose(series, DOWN, atol=0.01)
    for frame in ("right/palm", "right/target"):
        assert np.allclose(frames[frame], DOWN, atol=0.01)
    assert all((series @ series[0] > 0.9).all() for series in frames.values())


@pytest.mark.parametrize("base_yaw", np.radians([0, 90, 180, -90, -126.87]))
def test_gripper_down_has_one_value_wherever_a_trial_starts(base_yaw):
    arm = replace(load_rig("panda").arms[0], world_from_base=Pose.at([0, 0, 0], yaw=base_yaw))
    signs, down, ends = QuaternionSigns([arm]), Pose.at([0, 0, 0], roll=np.pi, yaw=base_yaw), []
    for turn in Rotation.random(50, rng=0).as_rotvec():
        signs.restart()
        way = [signs.tool("right", down.moved(np.r_[0, 0, 0, turn * s]).row) for s in np.linspace(1, 0, 9)]
        ends.append(way[-1])
    assert np.allclose(ends, ends[0])


def test_noise_never_decides_the_sign_of_an_object_on_any_of_its_faces():
    noise = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.02, (20, 3)))
    for face in Rotation.create_group("O"):
        poses = [Pose(rotation=matrix) for matrix in (noise * face).as_matrix()]
        starts = np.array([QuaternionSigns(()).follow("block", pose.row)[3:] for pose in poses])
        assert (starts @ starts[0] > 0.99).all()
