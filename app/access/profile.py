"""A person's profile: their controls, measured ranges and `access.*` options, and the file that keeps them."""

import argparse
import dataclasses
import hashlib
import logging
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from app.access.schemes import CONTROLS, SCHEMES, input_names, input_title, is_control
from app.config import Overrides
from app.inputs.bindings import read_controls
from app.inputs.layouts import MAX_AXES
from assist import engine_names
from robot.errors import InputError, require_within, unknown
from robot.files.table import Table
from robot.files.writing import write_toml

RANGES = {
    "speed": (0.05, 1.0),
    "dead_zone": (0.02, 0.6),
    "curve": (1.0, 3.0),
    "tremor_filter": (0.0, 0.4),
    "debounce": (0.0, 1.0),
    "least_press": (0.0, 1.0),
    "long_press": (1.0, 10.0),
    "time_out": (1.0, 10.0),
    "assist_time_out": (2.0, 30.0),
    "scan_time": (0.3, 10.0),
    "dwell_time": (0.3, 5.0),
    "text_size": (100, 200),
}
CHOICES = {"holds": ("auto", "hold", "latch"), "announce": ("auto", "speech", "tones", "captions")}

FORMAT = 1
MAX_NAME = 60
_STEM = 40
_log = logging.getLogger(__name__)

_OPTION = "access.profile="


@dataclass(frozen=True, slots=True)
class AccessOptions:
    """How one person's signals are read, and how the window looks and sounds. Times are in seconds.

    Attributes:
        profile: A saved profile's name or file. The other options win over it.
        speed: The share of `input.speed` and `input.turn_speed` that a scheme may reach.
        dead_zone: The share of the person's own travel that counts as rest.
        curve: Speed is the deflection to this power, so more than 1 is gentler near rest.
        tremor_filter: The time constant of each of two low-pass stages. 0.1 leaves 9% of a 5 Hz tremor.
        debounce: A switch that closes again within this time has not been released.
        least_press: The acceptance time: a shorter press chooses nothing. It still ends a latched move.
        long_press: Holding the switch for this long is Stop.
        holds: "hold" if a move lasts while its signal does, or "latch". "auto" latches for sip-and-puff.
        time_out: The longest that one move lasts, held or latched. A gentle push of a stick may last longer.
        assist_time_out: The longest that one assist lasts.
        scan_time: How long a scan stays on each item.
        dwell_time: How long the pointer must rest on a key to choose it.
        turning: False leaves the turning keys off the board.
        text_size: In percent.
        high_contrast: Whether the window uses its high-contrast colours.
        announce: "speech", "tones" or "captions". "auto" is speech with a scheme, and nothing with the other inputs.
    """

    profile: str = ""
    speed: float = 0.5
    dead_zone: float = 0.15
    curve: float = 1.5
    tremor_filter: float = 0.0
    debounce: float = 0.05
    least_press: float = 0.0
    long_press: float = 2.0
    holds: str = "auto"
    time_out: float = 5.0
    assist_time_out: float = 12.0
    scan_time: float = 1.2
    dwell_time: float = 1.0
    turning: bool = True
    text_size: int = 100
    high_contrast: bool = False
    announce: str = "auto"

    def __post_init__(self) -> None:
        require_within(self, **RANGES)
        for key, choices in CHOICES.items():
            if getattr(self, key) not in choices:
                raise InputError(f"{key}: {unknown('value', getattr(self, key), choices)}")
        if self.long_press < self.least_press + 0.5:
            raise InputError("long_press: must be at least 0.5 s more than least_press")


_SAVED = [each.name for each in dataclasses.fields(AccessOptions) if each.name != "profile"]


class AxisRange(NamedTuple):
    """A person's range of motion on one axis, in the device's own values from -1 to 1.

    Attributes:
        low: The value that gives full speed in the negative direction.
        rest: Where the axis lies when they do nothing.
        high: The value that gives full speed in the positive direction.
    """

    low: float = -1.0
    rest: float = 0.0
    high: float = 1.0


@dataclass(frozen=True)
class Profile:
    """One person's settings.

    Attributes:
        name: Whose they are; empty for the defaults.
        input: Their device or scheme, as for `--input`.
        assist: The engine to start with; empty for the usual one.
        at_start: Whether to use it when the command line names neither a profile nor an input.
        options: How their signals are read.
        controls: The controls of each signal of `input`, where these are not the defaults.
        reaches: Their range on each measured axis, such as "axis1".
    """

    name: str = ""
    input: str = "keyboard"
    assist: str = ""
    at_start: bool = False
    options: AccessOptions = field(default_factory=AccessOptions)
    controls: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    reaches: Mapping[str, AxisRange] = field(default_factory=dict)

    def controls_for(self, scheme: str) -> dict[str, tuple[str, ...]]:
        """Return each signal's controls. What is left out keeps its default, less what was given to another."""
        own = self.controls if scheme == self.input else {}
        taken = {control for controls in own.values() for control in controls}
        return {
            signal: own.get(signal, tuple(c for c in SCHEMES[scheme].defaults[signal] if c not in taken))
            for signal in SCHEMES[scheme].signals
        }


def profile_folder() -> Path:
    """Return where profiles are kept. The folder need not exist."""
    return platformdirs.user_config_path("tandem", appauthor=False) / "profiles"


def path_of(name: str) -> Path:
    """Return the file for a person. The digest keeps apart names that differ only in what a file name cannot hold."""
    folded = _folded(name)
    stem = "-".join(re.findall(r"[^\W_]+", folded))[:_STEM]
    digest = hashlib.sha256(folded.encode(errors="replace")).hexdigest()[:6]
    return profile_folder() / f"{stem or 'profile'}-{digest}.toml"


def saved_profiles() -> list[Profile]:
    """Return the profiles that can be read, the latest saved first. The others give a warning."""
    found = []
    for path in profile_folder().glob("*.toml"):
        try:
            profile = load_profile(path)
            # A hand-written file may have any name. Once the wizard has saved that person, its file counts.
            if path == path_of(profile.name) or not path_of(profile.name).is_file():
                found.append((profile, path.stat().st_mtime))
        except (InputError, OSError) as error:
            _log.warning("%s. That profile is left out", error)
    return [profile for profile, _ in sorted(found, key=lambda each: -each[1])]


def find_profile(name: str) -> Profile:
    """Return a saved person's profile, or the one in a file."""
    if path_of(name).is_file():
        return load_profile(path_of(name))
    if name.lower().endswith(".toml"):
        return load_profile(Path(name).expanduser())
    saved = saved_profiles()
    for profile in saved:
        if _folded(profile.name) == _folded(name):
            return profile
    raise InputError(f"{unknown('profile', name, [each.name for each in saved])}, or a .toml file")


def chosen_profile(overrides: Overrides) -> Profile:
    """Return the profile that `access.profile` names, if any, with the other `access` options on top."""
    name = overrides.apply("access", AccessOptions()).profile
    profile = find_profile(name) if name else Profile()
    return replace(profile, options=overrides.apply("access", profile.options))


def load_profile(path: Path) -> Profile:
    """Read a profile."""
    file = Table.read(path, FORMAT)
    file.allow("format", "name", "input", "assist", "at_start", "options", "controls", "reach")
    device = file.choice("input", input_names())
    profile = Profile(
        file.text("name", max_length=MAX_NAME),
        device,
        file.choice("assist", engine_names()) if "assist" in file else "",
        file.flag("at_start"),
        _options(file.table("options")),
        _controls(file.table("controls"), device),
        _reaches(file.table("reach")),
    )
    for signal, controls in profile.controls_for(device).items() if device in SCHEMES else ():
        if not controls and signal not in SCHEMES[device].optional:
            raise file.table("controls").error(signal, f"needs a control, such as {CONTROLS.examples}")
    return profile


def save_profile(profile: Profile) -> Path:
    """Write a person's file in one step. One that cannot be read may be hand-written work, and is kept."""
    name = Table({"name": profile.name}, Path("The profile")).text("name", max_length=MAX_NAME)
    path = path_of(name)
    try:
        if path.exists():
            load_profile(path)
    except (InputError, OSError) as error:
        raise InputError(f"{error}. The profile was not saved: mend or remove that file first") from None
    values: dict[str, Any] = {"format": FORMAT, "name": name, "input": profile.input}
    values |= {"assist": profile.assist} if profile.assist else {}
    values |= {
        "at_start": profile.at_start,
        "options": {key: getattr(profile.options, key) for key in _SAVED},
        "controls": {signal: list(controls) for signal, controls in profile.controls.items()},
        "reach": {axis: [round(value, 3) for value in reach] for axis, reach in profile.reaches.items()},
    }
    write_toml(path, values)
    return path


def overwrite_warning(profile: Profile, origin: Profile) -> str | None:
    """Return a warning if saving would replace another saved profile, or the device of this one; otherwise None.

    Args:
        profile: What is about to be saved.
        origin: The profile from which it was edited.
    """
    saved = next((each for each in saved_profiles() if _folded(each.name) == _folded(profile.name)), None)
    if saved is None:
        return None
    if _folded(origin.name) != _folded(saved.name) or origin.options.profile.lower().endswith(".toml"):
        return f"There is a profile for {saved.name} already. Save again to replace it."
    if saved.input != profile.input:
        return (
            f"The profile of {saved.name} is for “{input_title(saved.input)}”. "
            f"Save again to replace that device and its controls with “{input_title(profile.input)}”."
        )
    return None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def _options(table: Table) -> AccessOptions:
    table.allow(*_SAVED)
    values: dict[str, Any] = {}
    for key in table.values:
        if key in CHOICES:
            values[key] = table.choice(key, CHOICES[key])
        elif key in RANGES:
            value = table.number(key, within=RANGES[key])
            values[key] = round(value) if key == "text_size" else value
        else:
            values[key] = table.flag(key)
    try:
        return AccessOptions(**values)
    except InputError as error:
        raise table.error(None, str(error)) from None


def _controls(table: Table, device: str) -> dict[str, tuple[str, ...]]:
    table.allow(*(SCHEMES[device].signals if device in SCHEMES else ()))
    bound: dict[str, tuple[str, ...]] = {}
    for signal in table.values:
        controls = read_controls(table, signal)
        for control in controls:
            if not is_control(control):
                raise table.error(
                    signal, f"unknown control {control[:40]!r}; use such as {CONTROLS.examples}"
                )
            if control == "escape" and signal != "stop":
                raise table.error(signal, '"escape" is kept for stop')
            if other := next((each for each in bound if control in bound[each]), None):
                raise table.error(signal, f'"{control}" is also bound to {other}; give each its own control')
        bound[signal] = controls
    return bound


def _reaches(table: Table) -> dict[str, AxisRange]:
    table.allow(*(f"axis{number}" for number in range(1, MAX_AXES + 1)))
    reaches = {axis: AxisRange(*table.numbers(axis, [3], (-1, 1)).tolist()) for axis in table.values}
    for axis, reach in reaches.items():
        if not reach.low <= reach.rest <= reach.high:
            raise table.error(axis, "expected the lowest, the resting and the highest value, in that order")
    return reaches


def profile_at_start() -> Profile | None:
    """Return the latest profile that was saved for use at every start."""
    return next((profile for profile in saved_profiles() if profile.at_start), None)


def apply_startup_profile(arguments: argparse.Namespace, usual_input: str, usual_engine: str) -> None:
    """Fill in the input and engine that the command line leaves open, and pass the profile on as an option.

    If it names neither a profile nor an input, the profile is the latest one saved for use at every start.

    Args:
        arguments: The parsed command line. Its `input`, `assist` and `set` are changed in place.
        usual_input: The input if no profile gives one.
        usual_engine: The engine if no profile gives one.
    """
    name = arguments.profile
    if name is None and arguments.input is None and not any(_OPTION in each for each in arguments.set):
        name = usual.name if (usual := profile_at_start()) else None
    if name:
        arguments.set = [*arguments.set, _OPTION + name]
    profile = chosen_profile(Overrides(arguments.set))
    arguments.input = arguments.input or (profile.input if profile.name else usual_input)
    arguments.assist = arguments.assist or profile.assist or usual_engine
