"""A simulation that is run from its cameras alone, recorded, and run again."""

import json

import numpy as np
import pytest

from app.cli.main import main
from app.config import Config, Overrides
from app.recording.reader import Recording
from app.runtime.loop import ControlLoop
from app.runtime.rerun import rerun
from app.sensing.driver import STALE_SPEED
from app.sensing.feeds import LockstepFeed, in_lockstep
from app.sensing.options import WorldOptions
from app.trials.runner import Trials
from robot import Pose, WorldObject
from robot.geometry.shapes import Box
from tests.support import Bench, block

SCENE = """
format = 1
rig = "panda"
objects = [{ name = "tin", shape = "box", size = [0.04, 0.05, 0.06], position = [0.45, 0.1], color = "red" }]
tasks = [{ object = "tin", place = [0.45, -0.1] }]
"""


def seeing(*objects):
    bench = Bench(objects=objects)
    driver = in_lockstep(bench.rig, bench.simulation, (), WorldOptions(catalogue="none"), 0)
    bench.loop = ControlLoop(bench.rig, driver, bench.engine, bench)
    return bench


def test_a_trial_succeeds_on_perceived_objects_and_its_recording_runs_again_exactly(tmp_path):
    (tmp_path / "tin.toml").write_text(SCENE)
    overrides = Overrides(["world.source=cameras"])
    trials = Trials(
        Config(str(tmp_path / "tin.toml"), assist="pointing", overrides=overrides, record=tmp_path)
    )
    trial = trials.one(trials.scene.tasks[0], "vr", 0)
    assert trial.success and trial.collisions == 0
    with Recording(next(tmp_path.glob("*.mcap"))) as recording:
        pairs = [(tick.snapshot, again) for tick, again in rerun(recording)]
    assert {item.name for seen, _ in pairs for item in seen.world.objects} == {"red block"}
    assert {seen.arms["right"].holding for seen, _ in pairs} == {None, "red block"}
    tools = np.array([[each.arms["right"].world_from_tool.position for each in pair] for pair in pairs])
    assert np.array_equal(tools[:, 0], tools[:, 1])
    perceived, real = pairs[-1][0].world["red block"], trials.simulation.read()[1]["tin"]
    assert perceived.pose.position == pytest.approx(real.pose.position, abs=0.005)


def test_the_guard_keeps_the_arm_from_what_only_the_cameras_know():
    x, y, z = Bench().tool().position
    beam = WorldObject("beam", Box((0.06, 0.7, 0.04)), Pose.at([x, y, z - 0.14]), fixed=True)
    bench = seeing(beam)
    bench.push(2.0, right=(0, 0, -0.3))
    assert bench.simulation.collisions == [] and z - 0.12 < bench.tool().position[2] < z - 0.05
    assert any("unknown obstacle" in reason for reason in bench.reasons())


def test_stale_perception_is_shown_and_slows_the_arm_until_it_is_back(monkeypatch):
    bench = seeing(block())

    def speed(way):
        start = bench.push(0.4, right=(0, way, 0)).arms["right"].world_from_tool.position
        return np.linalg.norm(
            bench.push(0.2, right=(0, way, 0)).arms["right"].world_from_tool.position - start
        )

    usual = speed(0.2)
    with monkeypatch.context() as patch:
        patch.setattr(LockstepFeed, "tell", lambda self, moment: None)
        bench.push(WorldOptions.stale_after)
        assert bench.snapshot.world.sight.stale and "out of date" in bench.snapshot.cues.notice
        assert speed(-0.2) == pytest.approx(STALE_SPEED * usual, rel=0.15)
    bench.push(1.0)
    assert not bench.snapshot.world.sight.stale and bench.snapshot.cues.notice is None
    assert speed(-0.2) == pytest.approx(usual, rel=0.15)


def test_simulate_takes_the_option_and_refuses_a_wrong_one(capsys):
    words = ["simulate", "--scene", "random", "--time-limit", "0.2", "--json", "--set"]
    assert main([*words, "world.source=cameras"]) == 0
    assert json.loads(capsys.readouterr().out)["trials"][0]["failure"] == "time limit"
    assert main([*words, "world.source=camera"]) == 2
    assert "cameras" in capsys.readouterr().err
