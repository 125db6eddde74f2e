import csv
import json
import math
from dataclasses import replace

import pytest

from app.cli.main import main
from app.config import Config
from app.evaluation.plugin_measures import MEASURES, TrialMeasure
from app.runtime.live_trial import LiveTrial
from app.study.journal import measures_of
from app.trials.inputs_file import InputsFile
from app.trials.runner import Trials
from robot.scene.pick_and_place import LiftTask
from tests.plugins import install
from tests.support import SAMPLES, Bench, block

SCENE = SAMPLES / "study-scene.toml"
RISE = "t,arm,vx,vy,vz,wx,wy,wz,gripper\n0,right,0,0,0.1,0,0,0,0\n0.5,right,0,0,0,0,0,0,0\n1,right,0,0,0,0,0,0,0\n"
STUDY = f"""format = 1
name = "Paths"
scene = {json.dumps(str(SCENE))}
input = "vr"
time_limit = 2
attempts = 1
[[conditions]]
name = "slow"
assist = "manual"
options = {{ operator.hand_gain = 0.3 }}
[[conditions]]
name = "quick"
assist = "manual"
"""


class Duration(TrialMeasure):
    title, unit = "Duration", "s"
    total = 0.0

    def update(self, snapshot, dt):
        self.total += dt

    def value(self):
        return self.total


class RaisesAtStart(Duration):
    def __init__(self):
        raise RuntimeError("a bug")


class RaisesInTick(Duration):
    def update(self, snapshot, dt):
        raise RuntimeError("a bug")


class NotANumber(Duration):
    def value(self):
        return math.nan


class Text(Duration):
    def value(self):
        return "far"


@pytest.fixture
def registered(monkeypatch):
    for each in (Duration, RaisesAtStart, RaisesInTick, NotANumber, Text):
        monkeypatch.setitem(MEASURES._registered, each.__name__, each)


@pytest.fixture
def rise(tmp_path):
    (tmp_path / "rise.csv").write_text(RISE)
    return tmp_path / "rise.csv"


def test_the_example_is_in_simulate_and_in_a_report_made_without_it(tmp_path, rise):
    pytest.importorskip("pingouin")
    tandem = install("path_length", tmp_path)
    words = ["simulate", "--scene", SCENE, "--inputs", rise]
    (trial,) = json.loads(tandem(*words, "--json"))["trials"]
    assert trial["measures"] == {"path_length": pytest.approx(0.05, abs=0.005)}
    heading, row = tandem(*words).splitlines()[1:3]
    assert heading.endswith("path_length") and row.endswith(f"{trial['measures']['path_length']:.4g}")

    (tmp_path / "study.toml").write_text(STUDY)
    results = tmp_path / "results"
    tandem(
        "study", "simulate", tmp_path / "study.toml", "--out", results, "--participants", "2", "--jobs", "1"
    )
    assert "path_length" not in MEASURES.names() and main(["study", "report", str(results)]) == 0

    def rows(name):
        with (results / "report" / name).open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    key = "measure_path_length"
    assert [float(row[key]) > 0 for row in rows("trials.csv") + rows("attempts.csv")] == [True] * 8
    slow, quick = (float(row["mean"]) for row in rows("summary.csv") if row["measure"] == key)
    assert slow < quick and key in {row["measure"] for row in rows("tests.csv")}
    section = (results / "report" / "report.html").read_text("utf-8").partition(f'<section id="{key}">')[2]
    assert "<h3>Path length (m)</h3>" in section and "<svg" in section.partition("</section>")[0]


def test_a_broken_measure_loses_only_its_own_value(registered, rise):
    trial = Trials(Config(str(SCENE), assist="manual")).from_file(InputsFile(rise, ["right"]))
    broken = dict.fromkeys(("RaisesAtStart", "RaisesInTick", "NotANumber", "Text"))
    assert (trial.time_s, trial.measures) == (1.0, {"Duration": pytest.approx(1.0), **broken})


def test_a_live_trial_gives_the_journal_the_value_and_its_description(registered):
    bench = Bench(objects=[block("block")])
    trial = LiveTrial([LiftTask("lift", "block")], bench.simulation, bench.snapshot, 0.2, 0)
    while trial.ending is None:
        trial.observe(replace(bench.run(0.01), engine="manual"), ())
    trial.finish("aborted", "too late")
    measures = measures_of([trial.status.result])
    assert (measures["measure_Duration"], measures["measure_Text"]) == (pytest.approx(0.2), None)
    assert measures["plugin_measures"]["measure_Duration"]["unit"] == "s"
