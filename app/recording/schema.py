"""The Protobuf messages of a tick, made from one table so that schema, writing and reading cannot disagree.

A field's number is its place in its table. Add new fields at the end, and never remove or reorder one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from app.recording.tick import View
from robot.geometry.pose import Pose, rotation_from_quaternion
from robot.messages.cues import Cues, Following, Ghost, GoalBelief, Path, Question, Ray
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import ArmCommand, ArmState, GuardState, Halt, Restraint, StopReason
from robot.scene.world import Place, Sight


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class FieldType:
    """How one kind of value is stored in a Protobuf field.

    Attributes:
        type: A Protobuf scalar type, or the name of a message in `TABLES`.
        repeated: Whether the field is a list.
        pack: Converts a value to what Protobuf takes.
        unpack: Converts the stored field back.
        optional: Whether the value may be None, which is stored as an unset field or an empty list.
    """

    type: str
    repeated: bool = False
    pack: Callable[[Any], Any] = _same
    unpack: Callable[[Any], Any] = _same
    optional: bool = False


def optional(kind: FieldType) -> FieldType:
    """Return the same field type with None allowed."""
    return FieldType(kind.type, kind.repeated, kind.pack, kind.unpack, optional=True)


def _array(values: Any) -> Any:
    return np.array(values[:], dtype=float)


def _listed(values: Any) -> Any:
    return np.asarray(values, dtype=float).ravel().tolist()


def coarse(bits: int, columns: int = 0) -> FieldType:
    """Return the field type of an array of floats that are rounded, so that their low bytes are zero and compress.

    Args:
        bits: Values are rounded to multiples of 2^-bits.
        columns: If not 0, the array is read back with shape (N, columns).
    """
    scale = float(2**bits)
    return FieldType(
        "float",
        True,
        lambda values: (np.rint(np.asarray(values, dtype=float).ravel() * scale) / scale).tolist(),
        (lambda values: _array(values).reshape(-1, columns)) if columns else _array,
    )


def _pose(values: Any) -> Pose:
    x, y, z, *quaternion = values
    return Pose(np.array([x, y, z]), rotation_from_quaternion(quaternion))


def _text(value: str) -> str:
    # A file name that is not UTF-8 can leave lone surrogates in a message, which Protobuf refuses.
    return value if value.isascii() else value.encode(errors="replace").decode()


TEXT, FLAG, COUNT = FieldType("string", pack=_text), FieldType("bool", pack=bool), FieldType("uint32")
EXACT, SINGLE = FieldType("double", pack=float), FieldType("float", pack=float)
EXACT_VECTOR, VECTOR = FieldType("double", True, _listed, _array), FieldType("float", True, _listed, _array)
SHARE = FieldType("float", pack=lambda value: float(np.rint(value * 65536) / 65536))
POSE = FieldType("float", True, lambda pose: pose.row, _pose)
"""x, y, z, then the quaternion w, x, y, z."""


TOOL_POSE = FieldType(
    "double", True, lambda p: [*p.position.tolist(), *np.array(p.quaternion, np.float32).tolist()], _pose
)
EXACT_POSE = FieldType(
    "double",
    True,
    lambda pose: [*_listed(pose.position), *_listed(pose.rotation)],
    lambda values: Pose(np.array(values[:3]), np.array(values[3:]).reshape(3, 3)),
)
"""x, y, z, then the rotation matrix row by row."""


EXACT_RAY = FieldType(
    "double",
    True,
    lambda ray: [*_listed(ray[0]), *_listed(ray[1])],
    lambda v: (np.array(v[:3]), np.array(v[3:])),
)


TABLES: dict[str, tuple[type | None, dict[str, FieldType]]] = {}
_ANGLES, _SPEEDS, _POINT = coarse(18), coarse(12), coarse(13)
_MAYBE_TEXT = optional(TEXT)
_REASONS = {reason.value: reason for reason in StopReason}  # a later version may know more
_STOP_REASON = FieldType(TEXT.type, False, str, lambda name: _REASONS.get(name, StopReason.REQUESTED))


def _converters(
    make: Callable[..., Any], fields: Mapping[str, FieldType]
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


def _record(name: str, make: type, /, **fields: FieldType) -> FieldType:
    """A dataclass."""
    TABLES[name] = (make, fields)
    pack, unpack = _converters(make, fields)
    return FieldType(name, False, lambda value: pack({key: getattr(value, key) for key in fields}), unpack)


def _group(name: str, /, **fields: FieldType) -> FieldType:
    """A tuple."""
    TABLES[name] = (None, fields)
    pack, unpack = _converters(lambda **values: tuple(values.values()), fields)
    return FieldType(name, False, lambda values: pack(dict(zip(fields, values, strict=True))), unpack)


def _many(kind: FieldType) -> FieldType:
    return FieldType(
        kind.type, True, lambda items: [kind.pack(i) for i in items], lambda s: tuple(map(kind.unpack, s))
    )


def _per_arm(name: str, kind: FieldType) -> FieldType:
    entries = _many(_group(name, arm=TEXT, value=kind))
    return FieldType(
        name, True, lambda values: entries.pack(values.items()), lambda s: dict(entries.unpack(s))
    )


def _reading(name: str, vector: FieldType, pose: FieldType) -> FieldType:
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
        cause=optional(_record("Halt", Halt, reason=_STOP_REASON, message=TEXT, controls_held=FLAG)),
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
    """Return the values of the table `Tick` in order, from a tick's bytes."""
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
    """Return a Protobuf class's schema with all that it imports, as the serialised `FileDescriptorSet` that MCAP
    stores.
    """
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
