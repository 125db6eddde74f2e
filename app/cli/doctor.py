"""`tandem doctor`: what is installed, what is missing and how to mend it."""

import argparse
import dataclasses
import json
from collections.abc import Callable, Iterator
from functools import partial

from app.config import Overrides
from app.doctor import devices, libraries
from app.doctor import devices as cameras
from app.doctor import devices as headset
from app.doctor import devices as voice
from app.doctor import installation as files
from app.doctor import installation as packages
from app.doctor import libraries as display
from app.doctor.findings import REINSTALL, Finding
from robot.errors import InputError

Check = Callable[[], Iterator[Finding]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "--rig", metavar="FILE", help="check this rig's real arms instead, without moving them"
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="such as input.bindings=FILE"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the findings, and return 1 if any of them keeps Tandem from running."""
    rows = []
    checks = _checks(Overrides(arguments.set)) if arguments.rig is None else _rig_checks(arguments.rig)
    for name, check in checks.items():
        for finding in _findings(check):
            rows.append({"check": name, **dataclasses.asdict(finding)})
            if not arguments.json:
                print(f"{finding.status:<8}{name:<12}{finding.detail}", flush=True)
                if finding.remedy:
                    print(f"{'':<20}-> {finding.remedy}", flush=True)
    problems = sum(row["status"] == "problem" for row in rows)
    if arguments.json:
        print(json.dumps({"ok": not problems, "findings": rows}, indent=2))
    else:
        well = (
            "Tandem is installed correctly." if arguments.rig is None else "No problems. Nothing was moved."
        )
        print(f"\nProblems to mend: {problems}" if problems else f"\n{well}")
    return 1 if problems else 0


def _checks(overrides: Overrides) -> dict[str, Check]:
    """Return every check by name, causes before their effects. A new feature adds its line here."""
    return {
        "python": packages.check_python,
        "imports": packages.check_imports,
        "packages": packages.check_packages,
        "libraries": libraries.check_libraries,
        "display": display.check_display,
        "mujoco": packages.check_mujoco,
        "numba": packages.check_numba,
        "joysticks": devices.check_joysticks,
        "spacemouse": devices.check_spacemouse,
        "cameras": cameras.check_cameras,
        "openxr": headset.check_headset,
        "voice": partial(voice.check_voice, overrides),
        "bindings": partial(files.check_bindings, overrides),
        "built-ins": files.check_built_ins,
    }


def _rig_checks(name_or_path: str) -> dict[str, Check]:
    from app.doctor import rig as real
    from robot.files.rig_file import load_rig

    rig = load_rig(name_or_path)
    checks: dict[str, Check] = {"rig": partial(real.check_file, rig)}
    if real_arms := [arm for arm in rig.arms if arm.connection is not None]:
        checks["real time"] = partial(real.check_realtime, rig)
        checks |= {f"{arm.name} arm": partial(real.check_arm, rig, arm) for arm in real_arms}
    return checks


def _findings(check: Check) -> Iterator[Finding]:
    try:
        yield from check()
    except InputError:
        raise  # A wrong argument, which the command line reports.
    except Exception as error:  # A broken install fails in any way, and the other checks still help.
        yield Finding("problem", f"{type(error).__name__}: {error}", REINSTALL)
