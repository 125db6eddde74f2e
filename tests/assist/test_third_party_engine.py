import json

import pytest

from tests.plugins import EXAMPLES, install


def test_the_documented_engine_installs_and_runs_under_the_guard(tmp_path):
    tandem = install("gentle", tmp_path)
    (tmp_path / "down.csv").write_text(
        "t,arm,vx,vy,vz,wx,wy,wz,gripper\n0,right,0,0,-0.1,0,0,0,0\n1,right,0,0,0,0,0,0,0\n"
    )

    def height(*words):
        setting = ["--rig", "panda", "--scene", "random", "--inputs", tmp_path / "down.csv"]
        output = tandem("simulate", *setting, "--json", *words)
        return json.loads(output)["trials"][0]["final_position"]["right"][2]

    assert height("--assist", "gentle", "--set", "gentle.radius=5") > height("--assist", "gentle") + 0.05


def test_an_engine_with_its_own_evidence_installs_and_completes_a_task(tmp_path):
    tandem = install("aimed", tmp_path)
    setting = ["--rig", "panda", "--scene", "random", "--operator", "vr", "--seed", "1"]
    (trial,) = json.loads(tandem("simulate", *setting, "--assist", "aimed", "--json"))["trials"]
    assert trial["success"]


@pytest.mark.parametrize("name", ["gentle", "aimed"])
def test_the_manual_shows_the_engine_that_is_tested(name):
    source = (EXAMPLES / name / f"{name}.py").read_text(encoding="utf-8")
    assert source in (EXAMPLES.parent / "engines.md").read_text(encoding="utf-8")
