"""Encoding ticks as Protobuf messages, and decoding them.

The first tick of a chunk holds the whole world, and the others only what has changed, so each chunk can be decoded
without those before it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from app.recording import schema
from app.recording.header import ObjectTable
from app.recording.quaternions import QuaternionSigns
from app.recording.tick import Tick
from robot.messages.snapshot import Snapshot
from robot.scene.world import World, WorldObject


class TickEncoder:
    """Encodes the ticks of one recording, which must be given in order.

    Args:
        object_table: Numbers the objects, so that a tick holds only their numbers and poses.
        signs: Keeps the quaternions continuous.
    """

    def __init__(self, object_table: ObjectTable, signs: QuaternionSigns) -> None:
        self._object_table, self._signs, self._time = object_table, signs, 0.0
        self._world: World | None = None
        self._numbers: list[int] = []

    def begin_chunk(self) -> None:
        """Put the whole world into the next tick."""
        self._world = None

    def encode(self, tick: Tick) -> bytes:
        """Return a tick's Protobuf message. Objects that are new are entered in the object table."""
        world, before = tick.snapshot.world, self._world
        roster: Any = None
        changed: list[int] = []
        if world is not before:
            old = before.objects if before is not None and len(before.objects) == len(world.objects) else None
            changed = [
                index for index, item in enumerate(world.objects) if old is None or item is not old[index]
            ]
            numbers = self._numbers.copy() if old is not None else [0] * len(changed)
            for index in changed:
                numbers[index] = self._object_table.number(world.objects[index])
            if before is None or numbers != self._numbers or world.places != before.places:
                roster, changed = (numbers, world.places), list(range(len(numbers)))
            self._world, self._numbers = world, numbers
        values = [getattr(tick.snapshot, name) for name in schema.SNAPSHOT_FIELDS]
        moved = [(self._numbers[index], world.objects[index].pose) for index in changed]
        fields = schema.fields_of(values, tick.monotonic, tick.view, roster, moved, world.sight)
        self._sign(fields, [world.objects[index].name for index in changed])
        return schema.pack(fields)

    def _sign(self, fields: dict[str, Any], moved_names: list[str]) -> None:
        """Make each quaternion continuous, for the tools that plot the messages as they are."""
        signs, snapshot, cues = self._signs, fields["snapshot"], fields["snapshot"]["cues"]
        if snapshot["time"] <= self._time:  # a reset
            signs.restart()
        self._time = snapshot["time"]

        def sign(owner: Any, key: str, rule: Callable[[Any, list[float]], list[float]], series: Any) -> None:
            if key in owner:
                owner[key] = rule(series, owner[key])

        for each in snapshot["arms"]:
            sign(each["value"], "world_from_tool", signs.tool, each["arm"])
        for each in snapshot["targets"]:
            sign(each, "value", signs.target, each["arm"])
        for each in (*cues["ghosts"], *cues["following"], *filter(None, [cues.get("question")])):
            sign(each, "world_from_tool", signs.target, each["arm"])
            sign(each, "world_from_target", signs.target, each["arm"])
            sign(each.get("carried", ()), "pose", signs.follow, ("carried", each["arm"]))
        for each in snapshot["operator"]["arms"]:
            sign(each["value"], "pose", signs.follow, ("hand", each["arm"]))
        for reading in ("raw", "operator"):
            sign(snapshot.get(reading, ()), "head", signs.follow, "head")
        sign(fields.get("view", ()), "world_from_camera", signs.follow, "view")
        for each, name in zip(fields["moved"], moved_names, strict=True):
            sign(each, "pose", signs.follow, ("object", name))


class TickDecoder:
    """Decodes the ticks of one chunk, which must be given in order.

    Args:
        object_table: The recording's objects. One that it lacks, because of damage, is left out of the world.
    """

    def __init__(self, object_table: ObjectTable) -> None:
        self._object_table = object_table
        self._world = World()
        self._objects: dict[int, WorldObject] = {}

    def decode(self, time: float, data: bytes) -> Tick:
        """Return the tick in a message.

        Args:
            time: The message's time, in seconds since the recording's first tick.
            data: The Protobuf message.
        """
        values, monotonic, view, roster, moved, sight = schema.unpack(data)
        if roster is not None or moved:
            self._objects |= {
                number: self._object_table.at(number, pose)
                for number, pose in moved
                if number in self._object_table
            }
            if roster is not None:
                self._objects = {
                    number: self._objects[number] for number in roster[0] if number in self._object_table
                }
            self._world = World(
                tuple(self._objects.values()), self._world.places if roster is None else roster[1]
            )
        if sight is not None:
            self._world = replace(self._world, sight=sight)
        snapshot = Snapshot(world=self._world, **dict(zip(schema.SNAPSHOT_FIELDS, values, strict=True)))
        return Tick(time, snapshot, monotonic, view)
