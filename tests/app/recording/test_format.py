"""What goes in comes out, for our reader and for the `mcap` package's."""

import dataclasses
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from mcap.reader import NonSeekingReader, make_reader
from mcap_protobuf.decoder import DecoderFactory

from app.cli.main import main
from app.config import Config, Overrides
from app.recording import schema
from app.recording.header import Header
from app.recording.reader import Recording
from app.recording.tick import View
from app.recording.trials import trials_in
from app.recording.writer import RecordingWriter, create
from app.runtime.loading import create_engine, load_simulation
from app.runtime.loop import ControlLoop
from app.runtime.rerun import rerun
from app.trials.runner import Trials
from robot import (
    ArmInput,
    Cues,
    Ghost,
    GoalBelief,
    InputError,
    OperatorInput,
    Path,
    Pose,
    Question,
    Ray,
    Snapshot,
    World,
    WorldObject,
)
from robot.geometry.shapes import Box, Compound, Cylinder, Sphere
from robot.messages.cues import Following
from robot.messages.snapshot import ArmCommand, GuardState, Restraint
from robot.scene.scene import Scene
from robot.scene.world import Place, Sight
from tests.clouds import scan
from tests.support import SAMPLES, Bench, block

NASTY = '=cmd|"<b>é😀\n\0'


def assert_alike(ours, theirs, where="", tolerance=3e-4):
    if isinstance(ours, WorldObject):
        assert (ours.name, ours.color, ours.mass, ours.fixed) == (
            theirs.name,
            theirs.color,
            theirs.mass,
            theirs.fixed,
        )
        assert_alike((ours.pose, ours.shape.mesh.vertices), (theirs.pose, theirs.shape.mesh.vertices), where)
    elif dataclasses.is_dataclass(ours):
        for field in dataclasses.fields(ours):
            exact = 0 if field.name == "raw" else tolerance
            exact = 1e-6 if field.name == "head" else exact
            assert_alike(
                getattr(ours, field.name), getattr(theirs, field.name), f"{where}.{field.name}", exact
            )
    elif isinstance(ours, dict):
        assert list(ours) == list(theirs), where
        assert_alike(list(ours.values()), list(theirs.values()), where, tolerance)
    elif isinstance(ours, tuple | list):
        for a, b in zip(ours, theirs, strict=True):
            assert_alike(a, b, where, tolerance)
    elif isinstance(ours, float | np.ndarray):
        assert np.shape(ours) == np.shape(theirs), where
        np.testing.assert_allclose(theirs, ours, rtol=0, atol=tolerance, err_msg=where)
    else:
        assert ours == theirs, where


def written(folder, snapshots, view=None):
    rig, scene, _ = load_simulation(Config("three-objects", "panda"))
    header = Header(Config(), rig, scene)
    writer = RecordingWriter(create(folder, header), header)
    writer.start()
    for index, snapshot in enumerate(snapshots):
        writer.add(dataclasses.replace(snapshot, clock=index / 100), 7.0 + index, view)
        if index % 20 == 5:
            writer.frame("wrist", b"jpeg %d" % index)
    writer.event("marker", NASTY)
    writer.close()
    return Recording(writer.path)


def test_every_field_of_a_snapshot_is_stored():
    assert {*schema.SNAPSHOT_FIELDS, "world"} == {field.name for field in dataclasses.fields(Snapshot)}
    left_out = {Sight: {"points", "colors"}}  # as docs/recordings.md says
    for kind, stored in schema.TABLES.values():
        if kind is not None:
            assert {*stored, *left_out.get(kind, ())} == {field.name for field in dataclasses.fields(kind)}


def test_a_tick_with_everything_in_it_comes_back(tmp_path):
    bench, pose, point = Bench(), Pose.at([0.1, 0.2, 0.3], 3.0, 0.5, -2.0), np.array([0.3, -0.1, 0.7])
    arm = ArmInput(np.arange(6) / 7, pose, 0.0, False, (point, -point))
    reading = OperatorInput(
        0.1, {"right": arm}, "rotate", True, False, (point, point / 3), True, True, NASTY, 1 / 3, True, pose
    )
    shapes = [
        Cylinder(0.02, 0.1),
        Sphere(0.03),
        Compound(((Box((0.1, 0.1, 0.1)), pose),)),
        scan(Sphere(0.03), 0),
    ]
    cues = Cues(
        (Ghost("right", pose, 0.3, 0.7, (NASTY, pose), True, "snap", "a"), Ghost("right", pose)),
        (GoalBelief("right", NASTY, 0.25, point, "a", "top"),),
        (Path("right", np.array([point, 2 * point])), Path("right", np.empty((0, 3)))),
        NASTY,
        Question("right", NASTY, "a", pose),
        (Ray("right", point, -point, point, "no"), Ray("right", point, point)),
        (Following("right", pose, "grasped", "a", "the table", True),),
        False,
        "notice",
    )
    full = dataclasses.replace(
        bench.snapshot,
        world=World(
            tuple(WorldObject(f"{NASTY} {i}", s, pose) for i, s in enumerate(shapes)), (Place(NASTY, point),)
        ),
        operator=reading,
        raw=reading,
        engine="mine",
        targets={"right": pose},
        assistance={"right": np.ones(6)},
        grippers={"right": 0.5},
        cues=cues,
        commands={"right": ArmCommand(np.ones(7), -np.ones(7), 0.4)},
        guard=GuardState(False, NASTY, (Restraint("right", NASTY, point), Restraint("right", "far"))),
        requests=(("stop", NASTY),),
    )
    with written(tmp_path, [full], View(pose, 0.8)) as recording:
        tick = recording.at(0)
        assert_alike(full, tick.snapshot)
        assert_alike(View(pose, 0.8), tick.view)
        assert tick.monotonic == 7.0 and recording.events[-1].text == NASTY


def test_objects_move_appear_and_vanish_and_any_tick_can_be_found(tmp_path):
    bench, still = Bench(), block("still")
    worlds = [
        World((still, *[block("mover", y=i / 1000)] * (i < 70), *[block("new")] * (i >= 120)))
        for i in range(160)
    ]
    with written(
        tmp_path, [dataclasses.replace(bench.snapshot, world=world) for world in worlds]
    ) as recording:
        for index in np.random.default_rng(0).permutation(160).tolist():
            assert_alike(worlds[index], recording.at(index / 100 + 0.004).snapshot.world)
            for count in (-60, -1, 1, 60):
                assert recording.step(index / 100, count).time == pytest.approx(
                    np.clip(index + count, 0, 159) / 100
                )
        assert (recording.at(-1).time, recording.at(99).time, recording.duration) == pytest.approx(
            (0, 1.59, 1.59)
        )
        assert [round(100 * tick.time) for tick in recording.ticks(0.48)] == list(range(48, 160))
        assert recording.cameras == ["wrist"] and recording.picture("other", 0) is None
        assert [recording.picture("wrist", time) for time in (0, 0.51, 0.65, 9)] == [
            b"jpeg %d" % n for n in (5, 45, 65, 145)
        ]


@pytest.mark.parametrize("indexed", [True, False])
def test_the_mcap_package_reads_it(recorded, indexed):
    with recorded[0].open("rb") as file, Recording(recorded[0]) as ours:
        factories = {"decoder_factories": [DecoderFactory()], "validate_crcs": True}
        reader = make_reader(file, **factories) if indexed else NonSeekingReader(file, **factories)
        found = {}
        for kind, channel, _, message in reader.iter_decoded_messages(
            topics=["/tandem/ticks", "/tf", "/scene"]
        ):
            found.setdefault((channel.topic, kind.name), []).append(message)
        ticks, (scene,) = found["/tandem/ticks", "tandem.Tick"], found["/scene", "foxglove.SceneUpdate"]
        assert [tick.snapshot.time for tick in ticks] == [tick.snapshot.time for tick in ours.ticks()]
        frames = {
            t.child_frame_id: t for each in found["/tf", "foxglove.FrameTransforms"] for t in each.transforms
        }
        assert {entity.frame_id for entity in scene.entities} - {"world"} <= set(frames)
        cup = frames["object/cup"].translation
        assert np.allclose([cup.x, cup.y, cup.z], ours.at(1e9).snapshot.world["cup"].pose.position, atol=0.02)
        file.seek(0)
        events = [json.loads(m.data)["kind"] for _, _, m in make_reader(file).iter_messages("/tandem/events")]
        assert events == [event.kind for event in ours.events] and {"question", "answer", "grasp"} <= set(
            events
        )


def test_measures_from_the_recording_equal_the_live_ones(recorded):
    with Recording(recorded[0]) as recording:
        assert list(trials_in(recording)) == [recorded[1]] and recorded[1].questions > 0
        overview = recording.overview
        assert len(overview.times) == int(recording.duration * 10 + 1e-6) + 1 and overview.inputs.max() == 1
        assert max(overview.belief(goal).max() for goal in overview.goals if goal[1].startswith("cup")) > 0.9
        totals = [overview.belief(goal).sum() for goal in overview.goals]
        assert totals[0] == max(totals)


def test_mode_changes_are_counted_and_run_again_from_the_recording(tmp_path):
    bench = Bench()
    rig, scene = bench.rig, Scene("Empty", World())
    header = Header(Config(assist="manual"), rig, scene, from_start=True)
    writer = RecordingWriter(create(tmp_path, header), header)
    writer.start()
    for mode in ("translate", "rotate", "translate"):
        bench.reading = OperatorInput(0.0, {"right": ArmInput(np.full(6, 0.05))}, mode)
        for _ in range(10):
            writer.add(bench.run(0.01), 0.0, None)
    writer.close()
    with Recording(writer.path) as recording:
        assert_reproduced(recording)
        assert [trial.mode_changes for trial in trials_in(recording)] == [2]


def assert_reproduced(recording):
    for tick, again in rerun(recording):
        for name, arm in again.arms.items():
            assert np.array_equal(
                arm.world_from_tool.position, tick.snapshot.arms[name].world_from_tool.position
            )
    assert_alike(again.world, tick.snapshot.world, tolerance=1e-6)


def test_running_the_inputs_again_reproduces_the_trajectory(recorded):
    with Recording(recorded[0]) as recording:
        assert_reproduced(recording)


@pytest.mark.parametrize(
    ("scene", "engine"), [("obstacles", "pbp"), ("stack-clutter", "pointing"), ("random", "sampler")]
)
def test_other_scenes_and_engines_are_reproduced_and_measured_alike(tmp_path, scene, engine):
    trial = next(Trials(Config(scene, assist=engine, seed=3, record=tmp_path)).by_operator("vr", 1, 4.0))
    with Recording(next(tmp_path.iterdir())) as recording:
        assert_reproduced(recording)
        assert list(trials_in(recording)) == [trial]


def test_a_users_mesh_and_rig_travel_with_the_recording(tmp_path, capsys):
    home = tmp_path / "home"
    home.mkdir()
    trimesh.creation.cone(0.03, 0.08).export(home / "cone.stl")
    shutil.copy(SAMPLES / "rig.toml", home)
    (home / "scene.toml").write_text(
        'format = 1\nname = "../<my> table"\n[[objects]]\nname = "cone"\nmesh = "cone.stl"\nposition = [0.45, 0]\n'
    )
    words = ["--scene", home / "scene.toml", "--rig", home / "rig.toml", "--inputs", SAMPLES / "inputs.csv"]
    for _ in range(2):
        assert main(["simulate", *map(str, words), "--record", str(tmp_path / "out"), "--json"]) == 0
    live = capsys.readouterr().out
    shutil.rmtree(home)
    first, second = sorted((tmp_path / "out").iterdir(), key=lambda path: path.stat().st_mtime_ns)
    assert "my-table-manual" in first.name
    with Recording(second) as recording:
        assert recording.at(0).snapshot.world["cone"].shape.extents[2] == pytest.approx(0.08, abs=1e-3)
        assert_reproduced(recording)
    assert main(["simulate", "--inputs", str(second), "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert again["largest_deviation_m"] == 0
    assert (
        again["trials"][0]["final_position"]
        == json.loads(live[: live.index("\n}\n") + 2])["trials"][0]["final_position"]
    )


def test_flags_that_a_recording_overrules_are_named(tmp_path, caplog):
    assert main(["simulate", "--inputs", str(tmp_path / "none.mcap"), "--assist", "pbp", "--seed", "3"]) == 2
    assert "--assist, --seed had no effect" in caplog.text


def test_a_recording_is_the_demonstration_for_pbp(recorded):
    def path(*options):
        setup = Config("three-objects", assist="pbp", overrides=Overrides(options))
        rig, _, simulation = load_simulation(setup)
        engine = create_engine(setup, rig)
        engine.prepare(*simulation.read())
        still = SimpleNamespace(read=lambda now, _: OperatorInput(now, {"right": ArmInput()}))
        return ControlLoop(rig, simulation, engine, still).step().cues.paths[0].points

    plain, shaped = path(), path(f"pbp.demonstration={recorded[0]}")
    assert np.allclose(plain[-1], shaped[-1])
    assert np.linalg.norm(shaped[:, None] - plain[None], axis=2).min(axis=1).max() > 0.02
    with pytest.raises(InputError, match=r"nowhere\.mcap: cannot be read"):
        path("pbp.demonstration=nowhere.mcap")


def test_the_sample_of_format_1_opens_whole():
    with Recording(SAMPLES / "recording.mcap") as recording:
        ticks = list(recording.ticks())
        assert recording.complete and recording.header.rig.arm_names == ("right",) and not recording.damaged
        expected = json.loads((SAMPLES / "recording.json").read_text())
        assert (
            len(ticks) == expected["ticks"]
            and [event.kind for event in recording.events] == expected["events"]
        )
        (trial,) = trials_in(recording)
        assert {key: getattr(trial, key) for key in expected["trial"]} == expected["trial"]
        assert ticks[-1].snapshot.world["block"].pose.position.round(4).tolist() == expected["block"]


def test_a_released_recording_that_runs_again_differently_is_judged_afresh(capsys, monkeypatch):
    def trial():
        assert main(["simulate", "--inputs", str(SAMPLES / "recording.mcap"), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["trials"][0]

    assert (found := trial())["success"] is True and found["collisions"] == 0
    monkeypatch.setattr("app.runtime.loop.ControlLoop._solve", lambda self, *_: (np.zeros(self.rig.dof), []))
    assert trial()["failure"] == "the task was not done"
