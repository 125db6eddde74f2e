"""Tandem for scripts and plug-ins: everything public, under one name.

    import tandem

    sim = tandem.Simulator(scene="clear-table", assist="hindsight")
    snapshot = sim.step(tandem.OperatorInput(0.0, {"right": tandem.ArmInput(twist)}))

It offers all that `robot`, `assist` and `perception` export, and the names in `_FROM_APP`. Each is imported on
first use.
"""

import importlib
import pathlib  # not its Path, which would hide ours
import sys
from collections.abc import Sequence
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from assist import *  # noqa: F403
    from perception import *  # noqa: F403
    from robot import *  # noqa: F403

_HOME = pathlib.Path(__file__).resolve().parent
_PACKAGES = ("app", "assist", "perception", "resources", "robot", "vr")
_EXPORTING = ("robot", "perception", "assist")
_FROM_APP: dict[str, str] = {
    "ControlLayout": "app.inputs.layouts",
    "DeviceReading": "app.inputs.device",
    "InputDevice": "app.inputs.device",
    "InputDeviceError": "app.inputs.device",
    "InputOptions": "app.inputs.options",
    "TrialMeasure": "app.evaluation.plugin_measures",
    "axis_controls": "app.inputs.controls",
    "Recording": "app.recording.reader",
    "Simulator": "app.runtime.simulator",
}
"""The module of each name that `app` offers."""


def hidden_packages(folders: Sequence[str]) -> list[tuple[str, str]]:
    """Find the files and folders of a user's that Python would import in place of Tandem's packages.

    Args:
        folders: A module search path, such as `sys.path`.

    Returns:
        For each, a sentence that names it, and the remedy.
    """
    found = []
    for name in _PACKAGES:
        spec = PathFinder.find_spec(name, [*folders, str(_HOME)])
        if spec is None or spec.origin is None:
            continue
        place = pathlib.Path(spec.origin).resolve()
        place = place.parent if spec.submodule_search_locations else place
        if place != _HOME / name:
            remedy = f"Rename it, for example to my_{place.name}, or move it into a folder of its own"
            found.append((f'{place} hides Tandem\'s package "{name}"', remedy))
    return found


def main() -> int:
    """Run the `tandem` command, and return its exit status."""
    status: int = importlib.import_module("app.cli.main").main()
    return status


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return [*(each for p in _EXPORTING for each in importlib.import_module(p).__all__), *_FROM_APP]
    if name in _FROM_APP:
        return getattr(importlib.import_module(_FROM_APP[name]), name)
    for package in map(importlib.import_module, () if name.startswith("_") else _EXPORTING):
        if name in package.__all__:
            return getattr(package, name)
    raise AttributeError(f"module 'tandem' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__getattr__("__all__"))


def _find_our_packages() -> None:
    """Make sure that our packages are the ones that get imported, or raise `ImportError` with the remedy."""
    hidden = hidden_packages(sys.path)
    if hidden and pathlib.Path(sys.argv[0] if sys.argv else "").stem != "tandem":
        raise ImportError("; ".join(f"{what}. {remedy}" for what, remedy in hidden))
    if hidden:  # the command needs none of the user's modules, and `tandem doctor` must get to name them
        sys.path.insert(0, str(_HOME))
    elif (
        str(_HOME) not in sys.path
    ):  # or in an editable install, a mere data folder named resources would win
        sys.path.append(str(_HOME))


_find_our_packages()
if __name__ == "__main__":
    sys.exit(main())
