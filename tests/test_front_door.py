"""The module `tandem`."""

import json
import os
import subprocess
import sys

import pytest

import assist
import perception
import robot
import tandem
from tests.plugins import ROOT


def python(folder, *words):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}
    environment.pop("DISPLAY", None)
    command = [sys.executable, *words]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", check=False
    )


def test_it_offers_what_the_packages_export_and_no_name_twice():
    for package in (robot, assist, perception):
        assert all(getattr(tandem, name) is getattr(package, name) for name in package.__all__)
    assert all(getattr(tandem, name) is not None for name in tandem.__all__)
    assert len(set(tandem.__all__)) == len(tandem.__all__) == len(dir(tandem))
    assert not hasattr(tandem, "Nothing")


def test_importing_it_loads_nothing_heavy(tmp_path):
    assert python(tmp_path, "-c", "import sys, tandem; print('numpy' in sys.modules)").stdout == "False\n"


@pytest.mark.parametrize(("file", "named"), [("robot.py", "robot.py"), ("app/__init__.py", "app")])
def test_a_users_module_that_hides_ours_is_named_with_the_remedy(tmp_path, file, named):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('this must not be run')")
    error = python(tmp_path, "-c", "import tandem").stderr
    assert f"ImportError: {tmp_path.resolve() / named} hides" in error and f"my_{named}" in error


def test_doctor_runs_beside_such_a_module_and_names_it(tmp_path):
    (tmp_path / "robot.py").touch()
    done = python(tmp_path, "-m", "tandem", "doctor", "--json")
    (found,) = [each for each in json.loads(done.stdout)["findings"] if each["check"] == "imports"]
    assert done.returncode == 1 and "robot.py hides" in found["detail"] and "my_robot.py" in found["remedy"]


def test_a_data_folder_with_one_of_our_names_hides_nothing(tmp_path):
    (tmp_path / "resources").mkdir()
    assert python(tmp_path, "-c", "import tandem; print(tandem.load_rig('panda').dof)").stdout == "7\n"


def test_the_manuals_first_script_stops_above_the_table_and_every_name_in_it_exists(capsys):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.endswith("['Too close to the table'] []\n")
    rows = [line.split("|")[2] for line in page.splitlines() if line.startswith("| ")]
    assert {name for row in rows for name in row.split("`")[1::2]} <= set(tandem.__all__)
