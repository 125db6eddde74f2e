"""The kinds of value in a tick, and how each is stored in a Protobuf field."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robot.geometry.pose import Pose, rotation_from_quaternion


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Kind:
    """A Protobuf scalar type or a message's name, with the conversions to and from it."""

    type: str
    repeated: bool = False
    pack: Callable[[Any], Any] = _same
    unpack: Callable[[Any], Any] = _same
    optional: bool = False
    """Whether the value may be None, which is then an unset field or an empty list."""


def optional(kind: Kind) -> Kind:
    """Return the kind with None allowed."""
    return Kind(kind.type, kind.repeated, kind.pack, kind.unpack, optional=True)


def _array(values: Any) -> Any:
    return np.array(values[:], dtype=float)


def _listed(values: Any) -> Any:
    return np.asarray(values, dtype=float).ravel().tolist()


def coarse(bits: int, columns: int = 0) -> Kind:
    """Return floats rounded to multiples of 2^-bits. Their low bytes are then zero, and compress."""
    scale = float(2**bits)
    return Kind(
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


TEXT, FLAG, COUNT = Kind("string", pack=_text), Kind("bool", pack=bool), Kind("uint32")
EXACT, SINGLE = Kind("double", pack=float), Kind("float", pack=float)
EXACT_VECTOR, VECTOR = Kind("double", True, _listed, _array), Kind("float", True, _listed, _array)
SHARE = Kind("float", pack=lambda value: float(np.rint(value * 65536) / 65536))
POSE = Kind("float", True, lambda pose: pose.row, _pose)
"""x, y, z, then the quaternion w, x, y, z."""

TOOL_POSE = Kind(
    "double", True, lambda p: [*p.position.tolist(), *np.array(p.quaternion, np.float32).tolist()], _pose
)
EXACT_POSE = Kind(
    "double",
    True,
    lambda pose: [*_listed(pose.position), *_listed(pose.rotation)],
    lambda values: Pose(np.array(values[:3]), np.array(values[3:]).reshape(3, 3)),
)
"""x, y, z, then the rotation matrix row by row."""

EXACT_RAY = Kind(
    "double",
    True,
    lambda ray: [*_listed(ray[0]), *_listed(ray[1])],
    lambda v: (np.array(v[:3]), np.array(v[3:])),
)
