"""Messages over a pipe between the application and its perception process."""

import io
import pickle
from typing import IO, Any

from robot.geometry.shapes import Shape


class Sender:
    """A shape crosses once, and stays one object on the other side for as long as sightings go on holding it."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._sent: dict[Shape, int] = {}
        self._count = 0

    def send(self, message: Any) -> None:
        """Write one message. It blocks while the other side does not read."""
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
        pickle.dump((shapes, body.getvalue()), self._pipe, pickle.HIGHEST_PROTOCOL)
        self._pipe.flush()


class Receiver:
    """The other end of a `Sender`."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._shapes: dict[int, Shape] = {}

    def receive(self) -> Any:
        """Wait for a message. Return None when the other side has gone."""
        try:
            shapes, body = pickle.load(self._pipe)
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
        if shapes:
            self._shapes = {number: shape or self._shapes[number] for number, shape in shapes.items()}
        unpickler = pickle.Unpickler(io.BytesIO(body))
        unpickler.persistent_load = self._shapes.__getitem__  # type: ignore[method-assign]
        return unpickler.load()
