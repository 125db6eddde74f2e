"""Checks of the installation: Python, its packages, MuJoCo and numba, and the files that Tandem reads at start."""

import os
import platform
import re
import sys
from collections.abc import Iterator
from importlib import metadata

import resources
from app.config import Overrides
from app.doctor.findings import REINSTALL, Finding, ProbeError, probe
from robot.errors import InputError
from tandem import hidden_packages

DISTRIBUTION = "tandem-teleop"
DEVELOPERS_EXTRAS = ("dev", "derive")

_MUJOCO = """
import mujoco
model = mujoco.MjModel.from_xml_string(
    "<mujoco><worldbody><body><freejoint/><geom size='0.1'/></body></worldbody></mujoco>"
)
data = mujoco.MjData(model)
mujoco.mj_step(model, data)
if not data.qvel[2] < 0:
    raise SystemExit("a dropped ball did not fall")
print(mujoco.__version__)
"""
_NUMBA = """
import numba, robot.geometry.pose
numba.njit(lambda x: x + 1)(1)
print(numba.njit(cache=True)(robot.geometry.pose.norm).stats.cache_path)
"""


def check_python() -> Iterator[Finding]:
    """Report the interpreter. Installing has already refused one that is too old."""
    yield Finding("ok", f"{platform.python_version()} on {platform.system()}, {sys.executable}")


def check_imports() -> Iterator[Finding]:
    """Look in the working folder and on PYTHONPATH for a user's `robot.py`, `app/` or the like, which hides ours."""
    hidden = hidden_packages([os.curdir, *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))])
    for what, remedy in hidden:
        yield Finding("problem", f"{what}, so a script here cannot import tandem", remedy)
    if not hidden:
        yield Finding("ok", "Nothing here hides Tandem's packages")


def check_packages() -> Iterator[Finding]:
    """Compare what is installed with what Tandem and each of its extras require."""
    try:
        requirements = metadata.requires(DISTRIBUTION) or []
    except metadata.PackageNotFoundError:
        yield Finding("note", "Tandem runs from its source folder, so versions are not compared", "Use ./run")
        return
    groups: dict[str, list[str]] = {}
    for requirement in requirements:
        extra = re.search(r"""extra == ['"]([\w-]+)""", requirement)
        groups.setdefault(extra[1] if extra else "", []).append(requirement.partition(";")[0].strip())
    for name, group in groups.items():
        if name in DEVELOPERS_EXTRAS:
            continue
        states = [_installed(requirement) for requirement in group]
        found = ", ".join(text for _, text in states)
        unmet = ", ".join(text for met, text in states if not met)
        if not name:
            yield Finding("problem", unmet, REINSTALL) if unmet else Finding("ok", found)
        elif unmet:
            install = f'"{sys.executable}" -m pip install ".[{name}]"'
            yield Finding("note", f'extra "{name}": {unmet}', f"In the Tandem folder, run {install}")
        else:
            yield Finding("ok", f'extra "{name}": {found}')


def check_mujoco() -> Iterator[Finding]:
    """Step a small model."""
    try:
        yield Finding("ok", f"{probe(_MUJOCO)} simulates")
    except ProbeError as error:
        yield Finding("problem", f"cannot simulate: {error}", REINSTALL)


def check_numba() -> Iterator[Finding]:
    """Compile a function, and ask numba where it would keep Tandem's kernels."""
    try:
        yield Finding("ok", f"compiles, and can write its cache to {probe(_NUMBA)}")
    except ProbeError as error:
        no_cache = "cannot cache" in str(error)
        remedy = "Set NUMBA_CACHE_DIR to a folder that you can write to" if no_cache else REINSTALL
        yield Finding("problem", str(error), remedy)


def _installed(requirement: str) -> tuple[bool, str]:
    name = re.split(r"[^\w.-]", requirement)[0]
    try:
        version = metadata.version(name)
    except metadata.PackageNotFoundError:
        return False, f"{name} is missing"
    oldest = re.search(r">=\s*([\d.]+)", requirement)
    if oldest and _release(version) < _release(oldest[1]):
        return False, f"{name} {version} is older than {oldest[1]}"
    return True, f"{name} {version}"


def _release(version: str) -> list[int]:
    return [*map(int, re.findall(r"\d+", version)), 0, 0][:3]


def check_bindings(overrides: Overrides) -> Iterator[Finding]:
    """Read the bindings file that the window would."""
    from app.inputs.bindings import load_bindings
    from app.inputs.options import InputOptions

    path = overrides.apply("input", InputOptions()).bindings_path
    try:
        load_bindings(path)
    except InputError as error:
        yield Finding("problem", str(error), "Mend the file, or remove it to get the default controls")
    else:
        yield Finding("ok", str(path) if path.exists() else f"the defaults; changes will be saved to {path}")


def check_built_ins() -> Iterator[Finding]:
    """Load every rig and scene that ships with Tandem, with its meshes."""
    from robot.files.rig_file import load_rig
    from robot.files.scene_file import load_scene

    for kind, load in (("rigs", load_rig), ("scenes", load_scene)):
        names, loaded = resources.names(kind), []
        for name in names:
            try:
                load(name)
            except InputError as error:
                yield Finding("problem", str(error), REINSTALL)
            else:
                loaded.append(name)
        if loaded:
            yield Finding("ok", f"{kind}: {', '.join(loaded)}")
        if not names:
            yield Finding("problem", f"there are no built-in {kind}", REINSTALL)
