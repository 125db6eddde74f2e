"""Noticing when a study's materials change: the scenes, rigs, meshes and other files that its trials depend on."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import resources
from app.access.profile import AccessOptions, find_profile
from app.config import RANDOM_SCENE, Overrides
from app.inputs.options import InputOptions
from app.sensing.options import WorldOptions
from app.study.design import VR, Condition, Study
from app.voice.settings import VoiceOptions
from assist.sampler.options import SamplerOptions
from perception.reconstruction.catalogue import mesh_sources
from robot.errors import InputError
from robot.files.meshes import MeshFile
from robot.files.point_clouds import read_points
from robot.files.random_scene import MESH_MASSES
from robot.files.rig_file import load_rig
from robot.files.table import Table
from robot.files.text import locate, parse_json, read_text
from robot.files.weights import find_weights
from robot.files.writing import write_bytes
from robot.scene.scene import DEFAULT_RIG

FORMAT = 1
_MAX_BYTES = 100_000_000
_MAX_NAMED, _MAX_SHOWN = 5, 60
_UNREADABLE = "unreadable"
_HASH = " sha256:"  # another file stands as its name, this mark and the hash of its content
_LARGE = 1_000_000  # bytes from which a hash is kept until the file is touched
_COMMENTS = {".obj": r"^[ \t]*#.*", ".ply": r"^comment\b.*", ".dae": r"<!--[\s\S]*?(?:-->|\Z)"}


@dataclass(frozen=True)
class Materials:
    """What a study's files held at one moment, without their folders, comments, layout and encoding.

    Attributes:
        contents: By a name such as "scene table.toml", the values of a TOML file or the hash of any other.
    """

    contents: Mapping[str, Any]

    @staticmethod
    def of(study: Study, simulated: bool) -> Materials:
        """Read what a study's trials would use now. A file that cannot be read is noted as such.

        Args:
            study: Names the scenes, rigs and options, which in turn name the other files.
            simulated: Whether the participants are, and so use nobody's key bindings.
        """
        reader = _Reader()
        cells = dict.fromkeys((task.scene, task.rig) for task in study.tasks)
        rigs = dict.fromkeys(reader.scene(scene, rig) for scene, rig in cells)
        for rig in rigs:
            reader.toml("rig", rig, lambda name: locate("rig", name))
        for condition in study.conditions:
            reader.options(condition, rigs, simulated)
        return Materials(json.loads(json.dumps(reader.contents, default=str)))

    @staticmethod
    def read(path: Path) -> Materials:
        """Return the materials that `write` saved, or raise `InputError`."""
        text = read_text(path, _MAX_BYTES)
        try:
            stored = parse_json(text)
            if stored["format"] <= FORMAT:
                return Materials(dict(stored["contents"]))
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: is damaged") from None
        raise InputError(f"{path}: has format {stored['format']}, from a newer Tandem. Upgrade to open it")

    def write(self, path: Path) -> None:
        """Save them as JSON, replacing the file atomically."""
        write_bytes(path, json.dumps({"format": FORMAT, "contents": self.contents}, indent=1).encode())

    @cached_property
    def version(self) -> str:
        """A short hash of the content. It begins with a letter, so that a spreadsheet does not take it for a
        number.
        """
        return "m" + _sha(json.dumps(_essence(self.contents), sort_keys=True).encode())[:8]

    def changes_since(self, before: Materials) -> str:
        """Return the first few differences from `before` in words, or "" if there are none."""
        changes = list(_differences((), before.contents, self.contents))
        rest = len(changes) - _MAX_NAMED
        return "; ".join(changes[:_MAX_NAMED]) + (f"; and {rest} more" if rest > 0 else "")


class _Reader:
    """Follows every name of a file, from the study down. It takes files as they are, valid or not."""

    def __init__(self) -> None:
        self.contents: dict[str, Any] = {}
        self._labels: dict[tuple[str, str], str] = {}

    def scene(self, name: str, rig: str | None) -> str:
        """Add a scene, and return the rig that it is used with."""
        if name == RANDOM_SCENE:
            self.contents["scene random"] = {mesh: _mesh(mesh, Path()) for mesh in MESH_MASSES}
            return rig or DEFAULT_RIG
        label = self.toml("scene", name, lambda name: locate("scene", name))
        if rig is None and self.contents[label] != _UNREADABLE:
            table = Table.read(locate("scene", name))
            rig = str(table.values.get("rig", DEFAULT_RIG)).strip()
            rig = str(_beside(table.path.parent, rig)) if Path(rig).suffix else rig.casefold()
            self.contents[label]["rig"] = Path(rig).name
        return rig or DEFAULT_RIG

    def toml(self, kind: str, name: str, find: Callable[[str], Path]) -> str:
        """Add a file once, and return its label. Files of one name in different folders are numbered."""
        key = (kind, os.path.realpath(name))
        if key not in self._labels:
            label = f"{kind} {Path(name).name}"
            label += f" ({len(self._labels) + 1})" if label in self.contents else ""
            self._labels[key], self.contents[label] = label, _UNREADABLE
            with contextlib.suppress(InputError):
                table = Table.read(find(name))
                values = {key: value for key, value in table.values.items() if key not in ("format", "rig")}
                self.contents[label] = self._followed("", values, table.path.parent)
        return self._labels[key]

    def options(self, condition: Condition, rigs: Iterable[str], simulated: bool) -> None:
        """Add the files that a condition's options name, and those that Tandem takes in their absence."""
        overrides, found = Overrides(condition.options), dict[str, Any]()
        for key, _, value in (each.partition("=") for each in overrides.assignments):
            path = Path(os.path.expanduser(value))  # noqa: PTH111  `Path`'s raises for an unknown user
            if key not in ("input.bindings", "access.profile") and path.suffix and os.path.isfile(path):  # noqa: PTH113
                found[key] = _file(path)
        world = overrides.apply("world", WorldOptions())
        if world.cameras:
            try:
                meshes = [
                    each for entry in world.catalogue.split(",") for each in mesh_sources(entry.strip())
                ]
                found["world.catalogue"] = {Path(each).stem: _mesh(each, Path()) for each in meshes}
            except InputError:
                found["world.catalogue"] = _UNREADABLE
        if "world.weights" in found and (classes := Path(world.weights).with_suffix(".txt")).is_file():
            found["class names"] = _file(classes)
        if (model := overrides.apply("voice", VoiceOptions()).recogniser) and os.path.isdir(model):  # noqa: PTH112
            found["voice.recogniser"] = {each.name: _file(each) for each in Path(model).glob("[!.]*.*")}
        if found:
            self.contents[f'condition "{condition.name}"'] = found
        if profile := overrides.apply("access", AccessOptions()).profile:
            self.contents[f'profile of "{condition.name}"'] = _profile(profile)
        controls = overrides.apply("input", InputOptions())
        if (
            controls.bindings or not (simulated or condition.input == VR)
        ) and controls.bindings_path.exists():
            self.toml("bindings", str(controls.bindings_path), Path)
        sampler = overrides.apply("sampler", SamplerOptions())
        if condition.assist == "sampler" and sampler.constraints == "learned" and not sampler.weights:
            for rig in rigs:
                self.contents[f"sampler weights for {self._labels['rig', os.path.realpath(rig)]}"] = _weights(
                    rig
                )

    def _followed(self, key: str, value: Any, folder: Path) -> Any:
        """Return a TOML value with each file that it names replaced by that file's hash."""
        if isinstance(value, dict):
            return {name: self._followed(name, each, folder) for name, each in value.items()}
        if isinstance(value, list):
            return [self._followed(key, each, folder) for each in value]
        if not isinstance(value, str):
            return value
        name = value.strip()
        if key == "mesh":
            return _mesh(name, folder)
        if key == "points":
            return _file(_beside(folder, name), cloud=True)
        if key in ("model", "gripper") and (name := name.casefold()) in resources.names("models"):
            label = self.toml("model", name, lambda name: resources.path("models", f"{name}.toml"))
            self.contents[f"{label}, geometry"] = _file(resources.path("models", f"{name}.npz"))
            return name
        return Path(name).name if key == "source" else value  # a study's cameras are simulated


def _beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def _mesh(name: str, folder: Path) -> str:
    built_in = name in resources.names("meshes", ".npz")
    return _file(resources.path("meshes", f"{name}.npz") if built_in else _beside(folder, name))


def _profile(name: str) -> Any:
    try:
        profile = find_profile(name)
    except InputError:
        return _UNREADABLE
    # A new option's default would read as an edit, so only what differs from the defaults is kept.
    options = dict(asdict(profile.options).items() - asdict(AccessOptions()).items())
    return {key: value for key, value in asdict(profile).items() if key != "at_start"} | {"options": options}


def _weights(rig: str) -> str:
    try:
        weights = find_weights(load_rig(rig))
    except InputError:
        return _UNREADABLE
    if weights is None:
        return "none"
    networks = {name: asdict(network) for name, network in weights.networks.items()}
    text = json.dumps(networks, sort_keys=True, default=lambda array: _sha(array.tobytes()))
    return f"the networks{_HASH}{_sha(text.encode())}"


def _file(path: Path, cloud: bool = False) -> str:
    try:
        if not path.is_file():
            return _UNREADABLE
        status, compute = path.stat(), _hash_points if cloud else _hash
        touched = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        digest = _kept(compute, path, touched) if status.st_size >= _LARGE else compute(path)
        if path.suffix.lower() in (".gltf", ".glb"):  # its vertices may lie in other files
            digest = _sha("".join([digest, *map(_sha, MeshFile(path).buffers.values())]).encode())
    except (OSError, ValueError, InputError, zipfile.BadZipFile):
        return _UNREADABLE
    return f"{path.name}{_HASH}{digest}"


@lru_cache(256)
def _kept(compute: Callable[[Path], str], path: Path, _touched: object) -> str:
    return compute(path)


def _hash_points(path: Path) -> str:
    """Of the points and not the text, in which a comment may give the columns and their unit."""
    return _sha(read_points(path).tobytes())


def _hash(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix == ".npz":  # an archive also holds the time at which it was written
        with zipfile.ZipFile(path) as archive:
            return _sha(repr(sorted((each.filename, each.CRC) for each in archive.infolist())).encode())
    with contextlib.suppress(InputError):  # not text
        if suffix == ".toml":
            return _sha(json.dumps(_essence(Table.read(path).values), sort_keys=True, default=str).encode())
    with contextlib.suppress(InputError):
        if "\0" not in (text := read_text(path, _MAX_BYTES)):
            text = re.sub(_COMMENTS[suffix], "", text, flags=re.MULTILINE) if suffix in _COMMENTS else text
            return _sha("\n".join(filter(None, (line.rstrip() for line in text.split("\n")))).encode())
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sha(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _essence(value: Any) -> Any:
    """Without the names of hashed files, and with 1.0 as 1."""
    if isinstance(value, Mapping):
        return {key: _essence(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_essence(each) for each in value]
    if isinstance(value, str):
        return value.rpartition(_HASH)[2]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _differences(place: tuple[str, ...], before: Any, now: Any) -> Iterator[str]:
    if _essence(before) == _essence(now):
        return
    where = ": ".join(place)
    if _are_sections(before) and _are_sections(now):
        found = list(_differences(place, _by_name(before), _by_name(now)))
        yield from found or [f"{where}: their order has changed"]
    elif isinstance(before, Mapping) and isinstance(now, Mapping):
        for key in {**before, **now}:
            yield from _differences((*place, key), before.get(key), now.get(key))
    elif now == _UNREADABLE:
        yield f"{where} cannot be read"
    elif (before is None or now is None) and not _is_setting(now if before is None else before):
        yield f"{where} is {'new' if before is None else 'gone'}"
    elif isinstance(now, str) and _HASH in now:
        yield f"{where}: the content of {now.rpartition(_HASH)[0]} has changed"
    else:
        yield f"{where} was {_shown(before)} and is {_shown(now)}"


def _is_setting(value: Any) -> bool:
    return not (isinstance(value, Mapping) or _are_sections(value) or _HASH in str(value))


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, Mapping) for each in value)


def _by_name(sections: list[Mapping[str, Any]]) -> dict[str, Any]:
    return {
        f'"{each["name"]}"' if "name" in each else f"number {number}": each
        for number, each in enumerate(sections, start=1)
    }


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _MAX_SHOWN else text[: _MAX_SHOWN - 3] + "..."
