import argparse
import json
import sys

import pytest

from app.cli import doctor
from app.config import Overrides
from app.doctor import installation, libraries
from app.doctor.findings import ProbeError, probe

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


@pytest.fixture
def no_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)


def run(*argv):
    parser = argparse.ArgumentParser()
    doctor.add_arguments(parser)
    return doctor.run(parser.parse_args(argv))


@linux_only
def test_a_sound_install_without_a_display_passes(no_display, tmp_path, capsys):
    assert run("--json", "--set", f"input.bindings={tmp_path / 'none.toml'}") == 0
    report = json.loads(capsys.readouterr().out)
    statuses = {finding["check"]: finding["status"] for finding in report["findings"]}
    assert report["ok"] and statuses["display"] == "note"
    assert [statuses[name] for name in ("mujoco", "numba", "bindings", "built-ins")] == ["ok"] * 4


def test_a_check_that_crashes_is_a_problem_and_the_rest_still_run(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "robot.files.rig_file", None)
    checks = {"built-ins": installation.check_built_ins, "python": installation.check_python}
    monkeypatch.setattr(doctor, "installation_checks", lambda overrides: checks)
    assert run() == 1
    problem, remedy, python, *_ = capsys.readouterr().out.splitlines()
    assert problem.startswith("problem") and "./run" in remedy and python.startswith("ok")


def test_a_broken_bindings_file_is_named(tmp_path):
    path = tmp_path / "bindings.toml"
    path.write_text("format = 7")
    (finding,) = installation.check_bindings(Overrides([f"input.bindings={path}"]))
    assert finding.status == "problem" and str(path) in finding.detail


def test_a_missing_or_old_package_is_a_problem_but_a_missing_extra_a_note(monkeypatch):
    required = ["numpy>=999.1", "scipy>=1.2", "not-installed", 'not-installed>=1; extra == "vr"']
    monkeypatch.setattr(installation.metadata, "requires", lambda name: required)
    core, extra = installation.check_packages()
    assert core.status == "problem" and "scipy" not in core.detail
    assert "older than 999.1" in core.detail and "not-installed is missing" in core.detail
    assert extra.status == "note" and '".[vr]"' in extra.remedy and sys.executable in extra.remedy


def test_a_rigs_uncalibrated_camera_is_named(tmp_path, capsys):
    rig = tmp_path / "lab.toml"
    arms = 'arms = [{model = "panda", gripper = "franka-hand"}]'
    rig.write_text(f'format = 1\n{arms}\ncameras = [{{name = "hand"}}]')
    assert run("--rig", str(rig)) == 0 and '"hand" is not calibrated' in capsys.readouterr().out


@linux_only
def test_a_missing_library_only_matters_with_a_display(no_display, monkeypatch):
    monkeypatch.setitem(libraries.WINDOW, "libabsent.so.9", "libabsent9")
    assert next(libraries.check_libraries()).status == "note"
    monkeypatch.setenv("DISPLAY", ":0")
    finding = next(libraries.check_libraries())
    assert finding.status == "problem" and finding.remedy.endswith("install libabsent9")


def test_qt_aborting_is_a_note(monkeypatch):
    monkeypatch.setattr(libraries, "has_display", lambda: True)
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    (finding,) = libraries.check_display()
    assert finding.status == "note" and '"absent"' in finding.detail


@pytest.mark.skipif(not libraries.has_display(), reason="needs a display")
def test_the_renderer_is_named():
    (finding,) = libraries.check_display()
    assert finding.detail.startswith("OpenGL ")


def test_a_probe_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr("app.doctor.findings.TIME_LIMIT", 0.1)
    with pytest.raises(ProbeError, match="no answer"):
        probe("import time; time.sleep(60)")


def test_it_starts_without_numpy():
    assert (
        probe("import sys; sys.modules['numpy'] = None; import app.cli.main, app.cli.doctor; print('up')")
        == "up"
    )
