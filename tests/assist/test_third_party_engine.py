import json

from tests.plugins import EXAMPLES, install

EXAMPLE = EXAMPLES / "gentle"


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


def test_the_manual_shows_the_engine_that_is_tested():
    assert (EXAMPLE / "gentle.py").read_text() in (EXAMPLE.parents[1] / "engines.md").read_text(
        encoding="utf-8"
    )
