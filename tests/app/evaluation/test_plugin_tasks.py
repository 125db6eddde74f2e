import json
import subprocess
import sys
from dataclasses import dataclass

import pytest

from app.cli.main import main
from app.config import Config
from app.recording.reader import Recording
from app.runtime.live_trial import LiveTrial
from app.trials.inputs_file import InputsFile
from app.trials.runner import Trials
from robot import InputError, Place, Task, TaskCheck, load_scene
from robot.scene.task import COMMON_ATTRIBUTES
from robot.scene.task_kinds import TASK_KINDS, task_from_json, task_to_json
from tests.plugins import install
from tests.support import Bench, block

SCENE = """format = 1
rig = "panda"
[[objects]]
name = "block"
shape = "box"
size = [0.04, 0.04, 0.06]
position = [0.4465, 0.1]
[[tasks]]
"""
HEADER = "t,arm,vx,vy,vz,wx,wy,wz,gripper\n"
PUSH = (
    "0,right,0,0,-0.177,0,0,0,1\n2,right,0,0,0,0,0,0,1\n2.5,right,0,0.05,0,0,0,0,1\n6,right,0,0,0,0,0,0,1\n"
)


@dataclass(frozen=True)
class Waiting(Task):
    """Done once its script has marked a place, after some seconds. It raises in the part named by `broken`."""

    seconds: float = 0.05
    broken: str = "none"

    kind, keys, scripted = "waiting", ("seconds", "broken"), True

    @classmethod
    def read(cls, entry, world):
        task = cls("wait", entry.number("seconds", 0.05, (0, 9), "seconds"), entry.text("broken", "none"))
        task.raise_in("read")
        return task

    def raise_in(self, part):
        if self.broken == part:
            raise RuntimeError("a bug")

    def check(self, world):
        task = self

        class Check(TaskCheck):
            def update(self, state):
                task.raise_in("check")
                if state.world.places and self.done_at is None:
                    self.done_at = state.time

        return Check()

    def script(self, physics):
        steps = []

        def step(dt):
            steps.append(dt)
            if sum(steps) >= self.seconds:
                self.raise_in("script")
                physics.mark_places([Place("now", physics.read()[1]["block"].pose.position)])

        return step


@pytest.fixture
def scene(tmp_path, monkeypatch):
    monkeypatch.setitem(TASK_KINDS._registered, "waiting", Waiting)

    def write(lines):
        (tmp_path / "scene.toml").write_text(SCENE + lines)
        return tmp_path / "scene.toml"

    return write


def test_the_example_is_judged_and_its_recording_opens_without_it(tmp_path, scene, capsys):
    tandem = install("push_task", tmp_path)
    path = scene('kind = "push"\nobject = "block"\ndistance = 0.05\n')
    (tmp_path / "push.csv").write_text(HEADER + PUSH)
    words = ["simulate", "--scene", str(path), "--json"]
    printed = tandem(*words, "--inputs", tmp_path / "push.csv", "--record", tmp_path / "takes")
    (trial,) = json.loads(printed)["trials"]
    assert (trial["task"], trial["success"], trial["failed_picks"]) == ("push block", True, 0)

    refused = subprocess.run(
        [sys.executable, "-m", "app", *words], env=tandem.environment, capture_output=True, text=True
    )
    assert refused.returncode == 2 and "the simulated operator cannot do" in refused.stderr

    (take,) = (tmp_path / "takes").glob("*.mcap")
    with Recording(take) as recording:
        (task,) = recording.header.scene.tasks
    assert (task.name, task.caption()) == ("push block", "Push the block 5 cm, without grasping it")
    assert main(["simulate", "--inputs", str(take), "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert again["largest_deviation_m"] < 1e-9 and again["trials"][0]["success"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('kind = "wating"', r'number 1: kind: unknown value "wating".*lift.*waiting'),
        ('kind = "waiting"\nsecs = 1', r'number 1: unknown key "secs".*seconds'),
        ('kind = "waiting"\nseconds = 10', "number 1: seconds: 10 is not within 0 to 9 seconds"),
        ('kind = "waiting"\nbroken = "read"', r'number 1: kind: "waiting" failed to read it.*a bug'),
        ('kind = "lift"\nobject = "block"\non = "block"', 'unknown key "on"'),
        ('kind = "place"\nobject = "block"', 'give either "place" or "on"'),
    ],
)
def test_a_bad_entry_is_explained(scene, lines, message):
    with pytest.raises(InputError, match=message):
        load_scene(scene(lines))


@pytest.mark.parametrize(
    ("broken", "failure"),
    [
        ("none", None),
        ("check", "the task's check failed: RuntimeError: a bug"),
        ("script", "The task's script failed: RuntimeError: a bug"),
    ],
)
def test_a_script_runs_and_a_task_that_raises_only_fails_its_trial(tmp_path, scene, broken, failure):
    (tmp_path / "rest.csv").write_text(HEADER + "0.2,right,0,0,0,0,0,0,0\n")
    trials = Trials(Config(str(scene(f'kind = "waiting"\nbroken = "{broken}"')), assist="manual"))
    trial = trials.from_file(InputsFile(tmp_path / "rest.csv", ["right"]))
    assert (trial.success, trial.failure) == (failure is None, failure)


def test_a_person_can_do_it_in_a_study():
    bench = Bench(objects=[block("block")])
    trial = LiveTrial([Waiting("wait")], bench.simulation, bench.snapshot, 60.0, 0)
    trial.observe(bench.run(0.05), ())
    assert trial.ending is None
    bench.simulation.mark_places([Place("now", bench.tool().position)])
    trial.observe(bench.run(0.05), ())
    assert (trial.ending.outcome, trial.ending.time) == ("success", pytest.approx(0.1))


def test_a_plug_in_task_comes_back_from_json_as_it_was(scene):
    (task,) = load_scene(scene('kind = "waiting"\nname = "mine"\nseconds = 2\ntime_limit = 9')).tasks
    assert task_from_json(json.loads(json.dumps(task_to_json(task)))) == Waiting("mine", 2, time_limit=9)
    assert {key: getattr(task, key) for key in COMMON_ATTRIBUTES} == COMMON_ATTRIBUTES


@pytest.mark.parametrize("name", ["three-objects", "clear-table", "reach", "stack-clutter"])
def test_a_built_in_task_is_stored_as_its_common_attributes(name):
    for task in load_scene(name).tasks:
        stored = json.loads(json.dumps(task_to_json(task)))
        assert list(stored) == ["name", *COMMON_ATTRIBUTES, "time_limit"]
        assert repr(task_from_json(stored)) == repr(task)
