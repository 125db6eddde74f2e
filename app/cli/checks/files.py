"""The files that Tandem reads as it starts."""

from collections.abc import Iterator

import resources
from app.cli.checks.finding import REINSTALL, Finding
from app.config import Overrides
from robot.errors import InputError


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
