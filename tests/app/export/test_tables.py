import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from app.recording.reader import Recording
from app.recording.trials import trials_in
from robot import Pose
from robot.messages.cues import Cues, GoalBelief
from tests.app.export.recordings import TWIST, export, record, rows


def numbers(table, *columns):
    return np.array([[float(row[column]) for column in columns] for row in table])


def test_every_rig_fills_the_same_columns(tmp_path):
    two, six = record(tmp_path / "in" / "a", "dual-panda"), record(tmp_path / "in" / "b", "xarm6")
    six.path.rename(six.path.with_name(two.path.name))
    assert export(tmp_path / "in", two.path, "--to", "csv", "--out", tmp_path / "out") == 0
    table = rows(tmp_path / "out" / "ticks.csv")
    assert [row["recording"] for row in table] == [two.path.stem] * 65 + [f"{two.path.stem}-2"] * 65
    for made, part, dof in ((two, table[:65], 7), (six, table[65:], 6)):
        joints = [f"q{n + 1}" for n in range(dof)]
        for prefix, expected in (
            ("right_", [each.arms["right"].joints for each in made.snapshots]),
            ("right_command_", [each.commands["right"].joints for each in made.snapshots]),
        ):
            assert np.allclose(numbers(part, *(prefix + joint for joint in joints)), expected, atol=1e-4)
        assert np.allclose(numbers(part, "right_raw_vx", "right_input_wz"), TWIST[[0, 5]])
        targets = [each.targets["right"].position[1] for each in made.snapshots]
        assert np.allclose(numbers(part, "right_proposal_y").ravel(), targets, atol=1e-4)
        assert np.allclose(numbers(part, "time", "monotonic"), np.arange(65)[:, None] / 100 + [0, 100])
    assert table[0]["left_q7"] and not (table[-1]["left_q1"] or table[-1]["right_q7"])
    assert {(row["simulated_robot"], row["simulated_operator"]) for row in table} == {("true", "false")}


def test_belief_head_and_gaze(tmp_path):
    goals = tuple(GoalBelief("right", name, p, np.zeros(3)) for name, p in (("cup", 0.25), ("tin", 0.75)))
    seen = {"head": Pose.at([-1.0, 0, 0.5]), "gaze": (np.zeros(3), np.array([0, -1.0, 0]))}
    made = record(
        tmp_path,
        edit=lambda now: replace(now, cues=Cues(belief=goals), operator=replace(now.operator, **seen)),
    )
    assert export(made.path, "--to", "csv", "--out", tmp_path) == 0
    row = rows(tmp_path / "ticks.csv")[-1]
    assert row["right_belief_goal"] == "tin"
    assert np.allclose(
        numbers([row], "right_belief_probability", "head_x", "gaze_dy"), [0.75, -1, -1], atol=1e-4
    )
    assert [row["goal"] for row in rows(tmp_path / "belief.csv")] == ["cup", "tin"] * 7
    assert np.allclose(numbers(rows(tmp_path / "objects.csv"), "time", "x")[-1], [0.6, 0.45], atol=1e-3)


def test_trials_and_events_are_numbered_like_the_ticks(tmp_path):
    made = record(tmp_path, ticks=(30, 20), name="=cmd|' /C calc'!A0")
    assert export(made.path, "--to", "csv", "--out", tmp_path) == 0
    assert [row["trial"] for row in rows(tmp_path / "ticks.csv")] == ["0"] * 30 + ["1"] * 20
    events = {row["kind"]: row for row in rows(tmp_path / "events.csv")}
    assert (events["engine"]["trial"], events["reset"]["trial"]) == ("0", "1")
    assert events["marker"]["text"] == rows(tmp_path / "objects.csv")[0]["object"] == "'=cmd|' /C calc'!A0"
    with Recording(made.path) as recording:
        for row, trial in zip(rows(tmp_path / "trials.csv"), trials_in(recording), strict=True):
            for key, value in asdict(trial).items():
                assert (row[key] if isinstance(value, str) else json.loads(row[key] or "null")) == value
            assert float(row["final_right_y"]) == pytest.approx(trial.final_position["right"][1])


def test_a_cut_off_recording_is_exported_up_to_the_cut_and_marked(tmp_path, caplog):
    made = record(tmp_path, ticks=(160,))
    with Recording(made.path) as recording:
        cut = recording._offsets[-1] + 20
    made.path.write_bytes(made.path.read_bytes()[:cut])
    assert export(made.path, "--to", "csv", "--out", tmp_path) == 0
    assert len(rows(tmp_path / "ticks.csv")) == 150
    assert rows(tmp_path / "trials.csv")[0]["complete"] == "false" and "was cut off" in caplog.text
