"""How messages between the application and its perception process are encoded, so that a shape crosses only once."""

import io
import pickle
from typing import Any

from robot.geometry.shapes import Shape


class ShapeCodec:
    """A `robot.channel.Codec` that sends a number in place of a shape that the other end already has.

    So a shape stays one object on the other side, with all that is cached for it, for as long as successive messages
    hold it. A message without any shape makes neither side forget. Each end of a channel needs a codec of its own.
    """

    def __init__(self) -> None:
        self._sent: dict[Shape, int] = {}
        self._received: dict[int, Shape] = {}
        self._count = 0

    def dumps(self, message: Any) -> bytes:
        """Return the bytes for a message, which the other end must decode in the order of sending.

        Args:
            message: Anything that can be pickled.
        """
        used: dict[Shape, int] = {}

        def number(value: Any) -> int | None:
            if not isinstance(value, Shape):
                return None
            if value not in used:
                self._count += 1
                used[value] = self._sent.get(value, self._count)
            return used[value]

        body = io.BytesIO()
        pickler = pickle.Pickler(body, pickle.HIGHEST_PROTOCOL)
        pickler.persistent_id = number  # type: ignore[method-assign]
        pickler.dump(message)
        shapes = {each: None if shape in self._sent else shape for shape, each in used.items()}
        self._sent = used or self._sent
        return pickle.dumps((shapes, body.getvalue()), pickle.HIGHEST_PROTOCOL)

    def loads(self, data: bytes) -> Any:
        """Return the next message from the other end.

        Args:
            data: What its `dumps` returned.
        """
        shapes, body = pickle.loads(data)
        if shapes:
            self._received = {number: shape or self._received[number] for number, shape in shapes.items()}
        unpickler = pickle.Unpickler(io.BytesIO(body))
        unpickler.persistent_load = self._received.__getitem__  # type: ignore[method-assign]
        return unpickler.load()
