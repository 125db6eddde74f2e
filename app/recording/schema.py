"""The Protobuf messages of a tick, made from one table so that schema, writing and reading cannot disagree.

A field's number is its place in its table. Add new fields at the end, and never remove or reorder one.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from app.recording.kinds import (
    COUNT,
    EXACT,
    EXACT_POSE,
    EXACT_RAY,
    EXACT_VECTOR,
    FLAG,
    POSE,
    SHARE,
    SINGLE,
    TEXT,
    TOOL_POSE,
    VECTOR,
    Kind,
    coarse,
    optional,
)
from app.recording.tick import View
from robot.messages.cues import Cues, Following, Ghost, GoalBelief, Path, Question, Ray
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import ArmCommand, ArmState, GuardState, Restraint
from robot.scene.world import Place, Sight

TABLES: dict[str, tuple[type | None, dict[str, Kind]]] = {}
_ANGLES, _SPEEDS, _POINT = coarse(18), coarse(12), coarse(13)
_MAYBE_TEXT = optional(TEXT)


def _converters(
    make: Callable[..., Any], fields: Mapping[str, Kind]
) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def pack(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: kind.pack(v) for name, kind in fields.items() if (v := values[name]) is not None}

    def unpack(stored: Any) -> Any:
        values = {}
        for name, kind in fields.items():
            value = getattr(stored, name)
            absent = kind.optional and not (value if kind.repeated else stored.HasField(name))
            values[name] = None if absent else kind.unpack(value)
        return make(**values)

    return pack, unpack


def _record(name: str, make: type, /, **fields: Kind) -> Kind:
    """A dataclass."""
    TABLES[name] = (make, fields)
    pack, unpack = _converters(make, fields)
    return Kind(name, False, lambda value: pack({key: getattr(value, key) for key in fields}), unpack)


def _group(name: str, /, **fields: Kind) -> Kind:
    """A tuple."""
    TABLES[name] = (None, fields)
    pack, unpack = _converters(lambda **values: tuple(values.values()), fields)
    return Kind(name, False, lambda values: pack(dict(zip(fields, values, strict=True))), unpack)


def _many(kind: Kind) -> Kind:
    return Kind(
        kind.type, True, lambda items: [kind.pack(i) for i in items], lambda s: tuple(map(kind.unpack, s))
    )


def _per_arm(name: str, kind: Kind) -> Kind:
    entries = _many(_group(name, arm=TEXT, value=kind))
    return Kind(name, True, lambda values: entries.pack(values.items()), lambda s: dict(entries.unpack(s)))


def _reading(name: str, vector: Kind, pose: Kind) -> Kind:
    arm = _record(
        f"{name}Arm", ArmInput,
        twist=vector, pose=optional(pose), gripper=optional(EXACT), engage=FLAG, pointer=optional(EXACT_RAY),
    )  # fmt: skip
    return _record(
        name, OperatorInput,
        time=EXACT, arms=_per_arm(f"{name}Entry", arm), mode=_MAYBE_TEXT, assist=FLAG, answer=optional(FLAG),
        gaze=optional(EXACT_RAY), stop=FLAG, resume=FLAG, fault=_MAYBE_TEXT, effort=EXACT, same_object=FLAG,
        head=optional(POSE),
    )  # fmt: skip


# fmt: off
_CUES = _record(
    "Cues", Cues,
    ghosts=_many(_record(
        "Ghost", Ghost,
        arm=TEXT, world_from_tool=POSE, closure=SHARE, strength=SHARE,
        carried=optional(_group("Carried", name=TEXT, pose=POSE)), offered=FLAG, snap=_MAYBE_TEXT,
        object_name=_MAYBE_TEXT,
    )),
    belief=_many(_record(
        "Belief", GoalBelief,
        arm=TEXT, label=TEXT, probability=SHARE, position=_POINT, object_name=_MAYBE_TEXT, grasp=_MAYBE_TEXT,
    )),
    paths=_many(_record("Path", Path, arm=TEXT, points=coarse(11, columns=3))),
    status=TEXT,
    question=optional(_record(
        "Question", Question, arm=TEXT, text=TEXT, object_name=_MAYBE_TEXT, world_from_tool=optional(POSE),
    )),
    rays=_many(_record("Ray", Ray, arm=TEXT, start=_POINT, end=_POINT, normal=optional(_POINT), refusal=_MAYBE_TEXT)),
    following=_many(_record(
        "Following", Following,
        arm=TEXT, world_from_target=POSE, phase=TEXT, object_name=_MAYBE_TEXT, binding=_MAYBE_TEXT, ready=FLAG,
    )),
    switched_on=optional(FLAG),
    notice=_MAYBE_TEXT,
)
SNAPSHOT_FIELDS = {
    "time": EXACT,
    "clock": EXACT,
    "requests": _many(_group("Request", name=TEXT, argument=TEXT)),
    "raw": optional(_reading("Raw", EXACT_VECTOR, EXACT_POSE)),
    "operator": _reading("Acted", VECTOR, POSE),
    "engine": TEXT,
    "targets": _per_arm("Target", POSE),
    "assistance": _per_arm("Assistance", VECTOR),
    "grippers": _per_arm("Gripper", SINGLE),
    "cues": _CUES,
    "commands": _per_arm("CommandEntry", _record(
        "Command", ArmCommand, joints=_ANGLES, velocities=_SPEEDS, gripper=SINGLE,
    )),
    "guard": _record(
        "Guard", GuardState,
        enabled=FLAG, halt=_MAYBE_TEXT,
        restraints=_many(_record("Restraint", Restraint, arm=TEXT, reason=TEXT, point=optional(_POINT))),
        remedy=_MAYBE_TEXT, real_speed=optional(SINGLE),
    ),
    "arms": _per_arm("StateEntry", _record(
        "State", ArmState,
        joints=_ANGLES, velocities=_SPEEDS, closure=SHARE, world_from_tool=TOOL_POSE, holding=_MAYBE_TEXT,
        setpoint=optional(_ANGLES),
    )),
    "tick_ms": EXACT,
}
_TICK = _group(
    "Tick",
    snapshot=_group("Snapshot", **SNAPSHOT_FIELDS),
    monotonic=EXACT,
    view=optional(_record("View", View, world_from_camera=POSE, fov=SINGLE, arm=_MAYBE_TEXT)),
    roster=optional(_group(
        "Roster", objects=_many(COUNT), places=_many(_record("Place", Place, name=TEXT, position=VECTOR)),
    )),
    moved=_many(_group("Moved", id=COUNT, pose=POSE)),
    sight=optional(_record("Sight", Sight, number=COUNT, stale=FLAG)),
)
# fmt: on


def fields_of(*values: Any) -> dict[str, Any]:
    """Return a tick as nested dicts and lists, from the values of the table `Tick` in order."""
    fields: dict[str, Any] = _TICK.pack(values)
    return fields


def pack(fields: Mapping[str, Any]) -> bytes:
    """Return a tick's bytes, from its `fields_of`."""
    data: bytes = tick_class()(**fields).SerializeToString()
    return data


def unpack(data: bytes) -> tuple[Any, ...]:
    """Undo `pack` and `fields_of`."""
    values: tuple[Any, ...] = _TICK.unpack(tick_class().FromString(data))
    return values


@cache
def tick_class() -> Any:
    """Return the Protobuf class of `tandem.Tick`."""
    field = descriptor_pb2.FieldDescriptorProto
    # In proto2 every field knows whether it is set, which is how None is told from zero.
    file = descriptor_pb2.FileDescriptorProto(name="tandem.proto", package="tandem", syntax="proto2")
    for name, (_, fields) in TABLES.items():
        message = file.message_type.add(name=name)
        for number, (key, kind) in enumerate(fields.items(), start=1):
            label = field.LABEL_REPEATED if kind.repeated else field.LABEL_OPTIONAL
            entry = message.field.add(name=key, number=number, label=label)
            if kind.type in TABLES:
                entry.type, entry.type_name = field.TYPE_MESSAGE, f".tandem.{kind.type}"
            else:
                entry.type = getattr(field, f"TYPE_{kind.type.upper()}")
                if kind.repeated:
                    entry.options.packed = True
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("tandem.Tick"))


def descriptor_set(message_class: Any) -> bytes:
    """Return a message's schema with all that it imports, as MCAP wants it."""
    files, seen = descriptor_pb2.FileDescriptorSet(), set()

    def add(file: Any) -> None:
        if file.name not in seen:
            seen.add(file.name)
            for dependency in file.dependencies:
                add(dependency)
            file.CopyToProto(files.file.add())

    add(message_class.DESCRIPTOR.file)
    data: bytes = files.SerializeToString()
    return data
