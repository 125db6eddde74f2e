"""The Python API of a release, as a description that a later one can be checked against.

`python tests/released_api.py > tests/samples/api/COMMIT.json`, run on a release, describes it. Never describe an
old one again. A class is found by the way a program gets to it, not by its module or name, which may change.
"""

import dataclasses
import enum
import functools
import importlib
import inspect
import json
import sys
import typing
from collections.abc import Mapping

PACKAGES = ("robot", "assist", "perception")
DOCUMENTED = ("assist.sampler.engine:Sampler", "assist.sampler.learned.untrained:untrained_weights")


@functools.cache
def values():
    """Return what the offered functions give, since instances have attributes that their classes do not show."""
    from assist import Steering, engine_class, engine_names
    from assist.sampler.learned.untrained import untrained_weights
    from robot import CollisionModel, Kinematics, load_rig, load_scene

    rig = load_rig("dual-panda")
    found = {
        "rig": rig,
        "kinematics": Kinematics(rig),
        "steering": Steering(),
        "weights": untrained_weights(rig),
    }
    found |= {
        f"scene {name}": load_scene(name)
        for name in ("clear-table", "three-objects", "reach", "stack-clutter")
    }
    found |= {f"engine {name}": engine_class(name)(rig) for name in engine_names()}
    found["constraints"] = found["engine sampler"].constraints("right")
    found["model"] = CollisionModel(rig, found["scene clear-table"].world)
    return found


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.partition(".")[0] in PACKAGES


def classes_in(hint):
    if is_ours(hint):
        yield hint
    for part in typing.get_args(hint):
        yield from classes_in(part)


def annotated(owner, name):
    """Return our classes in the type of a field or property, or in what a function returns."""
    member = owner if name == "()" else inspect.getattr_static(owner, name, None)
    member = (
        getattr(member, "fget", None) or getattr(member, "func", None) or getattr(member, "__func__", member)
    )
    try:
        if inspect.isfunction(member):
            return list(classes_in(typing.get_type_hints(member).get("return")))
        return list(classes_in(typing.get_type_hints(owner).get(name)))
    except NameError:
        return []


def follow(path):
    """Return what a path leads to: from an import or a value, by attributes, items and annotations."""
    root, *steps = path
    module, _, name = root.partition(":")
    found = getattr(importlib.import_module(module), name) if name else values()[root]
    for kind, key in steps:
        if kind == "type of":
            owner = found if inspect.isclass(found) or key[0] == "()" else type(found)
            found = annotated(owner, key[0])[key[1]]
        else:
            found = getattr(found, key) if kind == "attribute" else found[key]
    return found


def parameters(function):
    """Return a callable's parameters, with = after one that has a default and * before a keyword-only one."""
    if not (inspect.isfunction(function) or is_ours(function)) or isinstance(function, enum.EnumType):
        return None
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return ["*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in found]


def members(value):
    """Return the public names of an instance or a class, and the parameters of those that are methods."""
    kind = value if inspect.isclass(value) else type(value)
    builtin = {name for base in kind.__mro__ if not is_ours(base) for name in dir(base)}
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {name for name in (*dir(value), *fields) if not name.startswith("_")} - builtin
    found = {name: getattr(kind, name, None) for name in sorted(names)}
    return {name: parameters(each) if inspect.isfunction(each) else None for name, each in found.items()}


def describe():
    roots = [f"{package}:{name}" for package in PACKAGES for name in importlib.import_module(package).__all__]
    queue, seen, entries = [[root] for root in (*roots, *DOCUMENTED, *values())], set(), []
    for path in queue:
        try:
            value = follow(path)
        except Exception:  # a property that does not apply to this instance
            continue
        if isinstance(value, Mapping | list) or type(value) is tuple:
            keys = (
                [key for key in value if isinstance(key, str)]
                if isinstance(value, Mapping)
                else range(len(value))
            )
            queue += [[*path, ["item", key]] for key in list(keys)[:12]]
        elif inspect.isfunction(value) and len(path) == 1:
            entries.append({"path": path, "call": parameters(value), "members": {}})
            queue += [[*path, ["type of", ["()", i]]] for i in range(len(annotated(value, "()")))]
        elif (
            is_ours(kind := value if inspect.isclass(value) else type(value))
            and (kind, kind is value) not in seen
        ):
            seen.add((kind, kind is value))
            call = parameters(kind) if kind is value and len(path) == 1 else None
            entries.append({"path": path, "call": call, "members": members(value)})
            for name in members(value):
                queue += [[*path, ["type of", [name, i]]] for i in range(len(annotated(kind, name)))]
                queue += [] if kind is value else [[*path, ["attribute", name]]]
    return entries


if __name__ == "__main__":
    sys.stdout.write("[\n" + ",\n".join(map(json.dumps, describe())) + "\n]\n")
