import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tandem
from app.recording import columns
from app.recording.container import scan
from robot import Pose
from robot.errors import MissingExtraError
from robot.messages.cues import Cues
from tests.app.export.recordings import export, record
from tests.support import SAMPLES

RELEASED = SAMPLES / "recording.mcap"
FORMULA = "=cmd|' /C calc'!A0"


@pytest.mark.parametrize("path", [RELEASED, str(RELEASED)])
def test_the_releases_recording_opens(path):
    expected = json.loads((SAMPLES / "recording.json").read_text())
    with tandem.Recording(path) as recording:
        snapshots, table = list(recording.snapshots()), recording.to_pandas()
        assert [event.kind for event in recording.events] == expected["events"]
        assert len(list(recording.snapshots(start=7.0))) == expected["ticks"] - 700
    assert len(snapshots) == len(table) == expected["ticks"]
    assert isinstance(snapshots[0], tandem.Snapshot)
    assert table["right_tool_z"].iloc[-1] == snapshots[-1].arms["right"].world_from_tool.position[2]


def test_the_data_frame_holds_what_the_exported_table_does(tmp_path, monkeypatch, recorded):
    monkeypatch.setattr(columns, "_BATCH", 64)
    for number, path in enumerate([recorded[0], record(tmp_path, "xarm6", ticks=(40, 30)).path]):
        table = tandem.Recording(path).to_pandas()
        assert export(path, "--to", "csv", "--out", tmp_path / str(number)) == 0
        written = pd.read_csv(tmp_path / str(number) / "ticks.csv", dtype=dict(table.dtypes))
        pd.testing.assert_frame_equal(table, written, atol=1e-8)
    assert table["trial"].tolist() == [0] * 40 + [1] * 30
    types = table.dtypes[["trial", "left_q1", "right_input_engage", "raw_answer", "question"]]
    assert list(map(str, types)) == ["int64", "float64", "boolean", "boolean", "string"]


def test_text_is_not_escaped_and_quaternions_never_jump(tmp_path):
    def turning(now):
        arm = replace(now.arms["right"], world_from_tool=Pose.at([0.4, 0, 0.3], yaw=20 * now.time))
        return replace(now, arms={"right": arm}, cues=Cues(status=FORMULA))

    table = tandem.Recording(record(tmp_path, edit=turning).path).to_pandas()
    quaternions = table[[f"right_tool_q{part}" for part in "wxyz"]].to_numpy()
    assert (table["status"] == FORMULA).all()
    assert np.abs(np.diff(quaternions, axis=0)).max() < 0.11 and quaternions[:, 0].min() < -0.99


def test_a_cut_off_recording_is_read_up_to_the_cut(tmp_path):
    with RELEASED.open("rb") as file:
        offset, digest = [entry for entry in scan(file) if entry][4]
    (tmp_path / "cut.mcap").write_bytes(RELEASED.read_bytes()[: offset + 20])
    recording = tandem.Recording(tmp_path / "cut.mcap")
    assert not recording.complete and "cut off" in repr(recording)
    assert len(recording.to_pandas()) == len(list(recording.snapshots())) == round(100 * digest["start"])


def test_snapshots_are_read_as_they_are_asked_for_and_a_closed_file_is_no_damage():
    with tandem.Recording(RELEASED) as recording:
        snapshots = recording.snapshots()
        next(snapshots)
    with pytest.raises(tandem.TandemError, match="has been closed"):
        list(snapshots)
    assert not recording.damaged


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none.mcap", "cannot be read"), ("frame", "cannot be read"), ("rig.toml", "not an MCAP")],
)
def test_what_is_no_recording_is_named(name, cause):
    with pytest.raises(tandem.InputError, match=f"{name}: .*{cause}"):
        tandem.Recording(SAMPLES / name)


def test_the_pandas_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(MissingExtraError, match=r"\.\[pandas\]"):
        tandem.Recording(RELEASED).to_pandas()


def test_reading_imports_no_qt_mujoco_or_pandas():
    code = (
        "import sys, tandem; list(tandem.Recording(sys.argv[1]).snapshots());"
        "print(*{'PyQt6', 'mujoco', 'pandas', 'vispy'} & set(sys.modules))"
    )
    child = subprocess.run([sys.executable, "-c", code, RELEASED], capture_output=True, text=True)
    assert (child.returncode, child.stdout.strip(), child.stderr) == (0, "", "")
