"""Tandem for scripts and plug-ins: everything public, under one name.

    import tandem

    sim = tandem.Simulator(scene="clear-table", assist="hindsight")
    snapshot = sim.step(tandem.OperatorInput(0.0, {"right": tandem.ArmInput(twist)}))

It offers all that `robot`, `assist` and `perception` export, and the names in `_FROM_APP`. Each is imported on
first use.
"""

import importlib
import importlib.machinery
import importlib.util
import sys
from pathlib import Path
from typing import Any

_PACKAGES = ("app", "assist", "perception", "resources", "robot", "vr")
_EXPORTING = ("robot", "perception", "assist")
_FROM_APP: dict[str, str] = {
    "Recording": "app.recording.reader",
}
"""The module of each name that `app` offers."""


def hidden_packages(folder: Path | None = None) -> list[str]:
    """Return a message, with the remedy, for each of Tandem's packages that a user's file or folder hides.

    Args:
        folder: Where a script would be run from, which puts that folder first on its path. By default, the check
            is of what this process imports.
    """
    home, messages = Path(__file__).resolve().parent, []
    for name in _PACKAGES:
        if folder is not None:
            spec = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
            spec = spec if spec and spec.origin else None  # a folder without __init__.py gives way to ours
        else:
            module = sys.modules.get(name)
            spec = module.__spec__ if module else importlib.util.find_spec(name)
        places = [*(spec.submodule_search_locations or [spec.origin or ""])] if spec else []
        if places and home / name not in [Path(place).resolve() for place in places]:
            messages.append(
                f'{places[0]} hides Tandem\'s package "{name}". Rename it, for example to '
                f"my_{Path(places[0]).name}, or move it out of the script's folder and off PYTHONPATH"
            )
    return messages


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
