"""The decisions of ./run, in a copy where pip, apt and the like only log what they are asked."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from app.doctor import libraries

ROOT = Path(__file__).parent.parent
PACKAGES = libraries.WINDOW | libraries.SPACEMOUSE | libraries.CAMERAS | libraries.VOICE
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="apt and Xvfb are Linux's")

LOGGED = 'echo "${0##*/} $*" >>"$LOG"\n'
PYTHON = """
[[ $2 == "import torchvision" ]] && exit "${MISFIT:-0}"
[[ $1 == -c || $1 == -I ]] && exit "${TOO_OLD:-0}"
echo "python $*" >>"$LOG"
[[ $2 == "${FAIL:-}" ]] && exit 1
case $2 in
    venv) mkdir -p "$4/bin" && cp "$0" "$4/bin/python" ;;
    pip) echo "pip talks on stdout"; cp "$TOOLS/tandem" "${0%/*}/tandem" ;;
    pytest) echo "display $DISPLAY" >>"$LOG" ;;
esac
"""
TOOLS = {
    "python3.11": PYTHON,
    "tandem": 'echo "$PWD"; printf "[%s]" "$@"; exit "${STATUS:-0}"',
    "ldconfig": 'for name in $LIBRARIES; do echo "$name (libc6) => /lib/$name"; done',
    "apt-get": LOGGED + 'echo "apt talks on stdout"',
    "sudo": LOGGED + 'exit "${SUDO_STATUS:-0}"',
    "id": 'echo "${USER_ID:-0}"',
    "Xvfb": "echo 77 >&3",
}


class Checkout:
    def __init__(self, folder):
        self.folder, self.root, self.tools = folder, folder / "my checkout", folder / "tools"
        for name in ("run", "pyproject.toml", "constraints.txt", "app/doctor/libraries.py"):
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, self.root / name)
        self.tools.mkdir()
        for name, body in TOOLS.items():
            (self.tools / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
            (self.tools / name).chmod(0o755)

    def run(self, *arguments, **variables):
        log = self.folder / "log"
        log.write_text("")
        environment = {
            "PATH": f"{self.tools}:{os.defpath}",
            "TOOLS": str(self.tools),
            "LOG": str(log),
            "LIBRARIES": " ".join(PACKAGES),
        }
        result = subprocess.run(
            [self.root / "run", *arguments],
            cwd=self.folder,
            env=environment | variables,
            capture_output=True,
            text=True,
            timeout=60,
        )
        self.log = log.read_text()
        return result


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_the_first_run_sets_up_on_stderr_and_the_second_does_nothing(checkout):
    first = checkout.run("simulate", "my scene.toml")
    assert first.stdout == f"{checkout.folder}\n[simulate][my scene.toml]"
    assert "-m venv" in checkout.log and "-c constraints.txt -e .[spacemouse,voice,listen,vr]" in checkout.log
    second = checkout.run(STATUS="2")
    assert (second.returncode, second.stderr, checkout.log) == (2, "", "")


@pytest.mark.parametrize("name", ["pyproject.toml", "constraints.txt"])
def test_changed_requirements_are_installed_into_the_same_environment(checkout, name):
    checkout.run()
    with (checkout.root / name).open("a") as file:
        file.write("# changed\n")
    checkout.run()
    assert "-m pip" in checkout.log and "-m venv" not in checkout.log


def test_an_interrupted_install_is_finished_by_the_next_run(checkout):
    failed = checkout.run(FAIL="pip")
    assert failed.returncode == 1 and not failed.stdout and "run this again" in failed.stderr
    packages = checkout.root / ".venv/lib/python3.11/site-packages"
    for name in ("whole-1.dist-info/RECORD", "cut_off-1.dist-info/METADATA"):
        (packages / name).parent.mkdir(parents=True)
        (packages / name).touch()
    assert checkout.run().returncode == 0 and "-m pip" in checkout.log
    assert [path.name for path in packages.iterdir()] == ["whole-1.dist-info"]


def test_an_environment_whose_python_has_gone_is_rebuilt(checkout):
    checkout.run()
    (checkout.root / ".venv/bin/python").unlink()
    assert checkout.run().returncode == 0 and "-m venv --clear" in checkout.log


def test_an_old_python_is_refused(checkout):
    result = checkout.run(PYTHON="python3.11", TOO_OLD="1")
    assert result.returncode == 1 and "3.11 or newer" in result.stderr


def test_root_installs_every_library_that_doctor_knows_without_sudo(checkout):
    result = checkout.run(LIBRARIES="libc.so.6")
    assert f"--no-install-recommends {' '.join(PACKAGES.values())}\n" in checkout.log
    assert "sudo" not in checkout.log and "apt talks" not in result.stdout


@pytest.mark.parametrize(("variable", "asks_sudo"), [("SUDO_STATUS", True), ("TANDEM_NO_APT", False)])
def test_a_library_that_cannot_be_installed_is_named_and_tandem_still_runs(checkout, variable, asks_sudo):
    present = " ".join(name for name in PACKAGES if name != "libxcb-cursor.so.0")
    result = checkout.run(LIBRARIES=present, USER_ID="1000", **{variable: "1"})
    assert result.returncode == 0 and "(Debian's names): libxcb-cursor0\n" in result.stderr
    assert ("sudo" in checkout.log) == asks_sudo


def test_test_runs_every_check_and_fails_if_one_does(checkout):
    result = checkout.run("test", "-k", "grasp", FAIL="mypy")
    assert result.returncode == 1 and result.stderr.endswith("failed: mypy\n")
    steps = r"\[dev\].*ruff check.*ruff format --check.*mypy\n.*lint-imports.*pytest -k grasp\ndisplay :77"
    assert re.search(steps, checkout.log, re.DOTALL)
    checkout.run()
    assert checkout.log == ""


def test_only_train_installs_torch(checkout):
    checkout.run("simulate")
    assert "train" not in checkout.log.rpartition("-e ")[2]
    assert checkout.run("train").returncode == 0 and ",train]" in checkout.log


def test_only_export_installs_its_extra(checkout):
    checkout.run("simulate")
    assert "export" not in checkout.log.rpartition("-e ")[2]
    assert checkout.run("export").returncode == 0 and ",export]" in checkout.log


def test_a_recogniser_brings_the_whisper_extra(checkout):
    checkout.run("--set", "voice.recogniser=")
    assert "whisper" not in checkout.log
    assert checkout.run("--set=voice.recogniser=a/b").returncode == 0 and ",whisper]" in checkout.log


def test_weights_bring_the_segment_extra_and_earlier_extras_are_remembered(checkout):
    checkout.run("test", "--benchmarks")
    checkout.run("perceive", "frame", "--set", "world.weights=")
    assert checkout.log == ""
    assert checkout.run("perceive", "frame", "--set", "world.weights=coco").returncode == 0
    assert ",segment]" in checkout.log
    for words in (["--set=world.weights=lab.pth"], ["train"]):
        checkout.run(*words)
        assert checkout.log == ""


def test_a_torchvision_that_does_not_load_is_removed_and_tried_again(checkout):
    checkout.run("train")
    failed = checkout.run("--set", "world.weights=coco", MISFIT="1")
    assert failed.returncode == 1 and "PIP_EXTRA_INDEX_URL" in failed.stderr and "uninstall" in checkout.log
    assert checkout.run("train").returncode == 0 and checkout.log == ""
    assert checkout.run("--set", "world.weights=coco").returncode == 0 and ",segment]" in checkout.log


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_rig_file_brings_the_extras_of_its_drivers(checkout, encoding):
    rig = checkout.folder / "my lab.toml"
    rig.write_text('[[arms]]\nmodel = "xarm6"\ngripper = "franka-hand"\n', encoding)
    checkout.run("--rig", rig)
    assert "-e .[spacemouse,voice,listen,vr]" in checkout.log
    rig.write_text(
        '[[arms]]\ndriver = "pylibfranka"\ngripper_port = "COM3"\n[[arms]]\ndriver=\'xarm\'', encoding
    )
    assert checkout.run("doctor", f"--rig={rig}").returncode == 0
    assert "-e .[spacemouse,voice,listen,vr,pylibfranka,xarm,robotiq]" in checkout.log


def test_a_panda_needs_no_pylibfranka_and_a_computer_without_its_wheel_is_told_what_to_use(checkout):
    rig = checkout.folder / "lab.toml"
    rig.write_text('[[arms]]\ndriver = "franka-rs"\n')
    assert checkout.run("--rig", rig).returncode == 0 and "vr,franka]" in checkout.log
    rig.write_text('[[arms]]\ndriver = "pylibfranka"\n')
    assert 'driver = "franka-rs"' in checkout.run("--rig", rig, FAIL="pip").stderr


@pytest.mark.parametrize(
    ("python", "machine", "wheel"),
    [("3.12", "x86_64", True), ("3.13", "x86_64", False), ("3.11", "aarch64", False)],
)
def test_no_extra_asks_for_pylibfranka_where_it_has_no_wheel(python, machine, wheel):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert [Requirement(each).name for each in extras["franka"]] == ["franka-rs"]
    (requirement,) = map(Requirement, extras["pylibfranka"])
    assert requirement.marker.evaluate({"python_version": python, "platform_machine": machine}) == wheel


@pytest.mark.parametrize(
    ("arms", "headset", "status"), [(0, 0, 0), (0, 5, 0), (5, 0, 0), (5, 5, 1), (1, 0, 1), (0, 1, 1)]
)
def test_the_device_tests_of_arms_and_headset_both_run_and_both_count(checkout, arms, headset, status):
    for name in ("ip", "monado-service"):
        shutil.copy(checkout.tools / "id", checkout.tools / name)
    (checkout.root / "tests/devices/arms").mkdir(parents=True)
    for script, result in (("arms/with-franka-sim.sh", arms), ("with-monado.sh", headset)):
        (checkout.root / "tests/devices" / script).write_text(f"{LOGGED}exit {result}")
    assert checkout.run("test", "--devices", "-k", "stop").returncode == status
    assert re.search("with-franka-sim.sh .* -k stop\nwith-monado.sh .* -k stop\n", checkout.log)


def test_benchmarks_run_alone(checkout):
    assert checkout.run("test", "--benchmarks").returncode == 0
    assert "pytest -m benchmark -s tests/benchmarks\n" in checkout.log and "ruff" not in checkout.log
    assert checkout.run("test", "--benchmarks", FAIL="pytest").returncode == 1


def test_constraints_pin_everything_that_the_tests_install():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pending, seen = [f"{project['name']}[dev]", *project["dependencies"]], set()
    while pending:
        requirement = Requirement(pending.pop())
        name = canonicalize_name(requirement.name)
        if name == project["name"]:
            pending += [r for extra in requirement.extras for r in project["optional-dependencies"][extra]]
        elif name.startswith(("nvidia-", "cuda-", "triton")):
            continue  # only torch's GPU build has these, and it pins them itself
        elif requirement not in seen:
            seen.add(requirement)
            assert name in pins and requirement.specifier.contains(pins[name]), f"pin {requirement}"
            for child in map(Requirement, metadata.requires(name) or []):
                extras = ("", *requirement.extras)
                if not child.marker or any(child.marker.evaluate({"extra": extra}) for extra in extras):
                    pending.append(str(child))
