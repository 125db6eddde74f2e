"""Which checks `tandem doctor` runs, and in what order."""

from collections.abc import Callable, Iterator
from functools import partial

from app.config import Overrides
from app.doctor import devices, installation, libraries
from app.doctor.findings import REINSTALL, Finding
from robot.errors import InputError

Check = Callable[[], Iterator[Finding]]


def installation_checks(overrides: Overrides) -> dict[str, Check]:
    """Return the checks of this machine by name, causes before their effects. A new check adds its line here."""
    return {
        "python": installation.check_python,
        "imports": installation.check_imports,
        "packages": installation.check_packages,
        "libraries": libraries.check_libraries,
        "display": libraries.check_display,
        "mujoco": installation.check_mujoco,
        "numba": installation.check_numba,
        "joysticks": devices.check_joysticks,
        "spacemouse": devices.check_spacemouse,
        "cameras": devices.check_cameras,
        "openxr": devices.check_headset,
        "voice": partial(devices.check_voice, overrides),
        "bindings": partial(installation.check_bindings, overrides),
        "built-ins": installation.check_built_ins,
    }


def rig_checks(name_or_path: str) -> dict[str, Check]:
    """Return the checks of a rig and of its real arms by name, or raise `InputError` if it cannot be loaded."""
    from app.doctor import rig as real
    from robot.files.rig_file import load_rig

    rig = load_rig(name_or_path)
    checks: dict[str, Check] = {"rig": partial(real.check_file, rig)}
    if real_arms := [arm for arm in rig.arms if arm.connection is not None]:
        checks["real time"] = partial(real.check_realtime, rig)
        checks |= {f"{arm.name} arm": partial(real.check_arm, rig, arm) for arm in real_arms}
    return checks


def run_check(check: Check) -> Iterator[Finding]:
    """Yield a check's findings. If it crashes, that is one more finding, so that the other checks still run."""
    try:
        yield from check()
    except InputError:
        raise  # A wrong argument, which the command line reports.
    except Exception as error:  # A broken install fails in any way, and the other checks still help.
        yield Finding("problem", f"{type(error).__name__}: {error}", REINSTALL)
