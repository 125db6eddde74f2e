"""Classes by name: the built-in ones, and those that installed packages add through an entry-point group."""

from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Generic, TypeVar, cast

from robot.errors import InputError, TandemError, unknown

T = TypeVar("T")


class Registry(Generic[T]):
    """The classes of one kind, such as engines. Each is imported when it is first asked for.

    So a broken plug-in spoils only itself, and none can replace a built-in class.

    Args:
        kind: What to call one in a message, such as "engine".
        group: The entry-point group, such as "tandem.engines".
        base: The class that each must derive from.
        built_in: For each built-in name, "module:Class".
    """

    def __init__(self, kind: str, group: str, base: type, built_in: Mapping[str, str]) -> None:
        self._kind, self._group, self._base, self._built_in = kind, group, base, built_in
        self._registered: dict[str, type[T]] = {}

    def names(self) -> list[str]:
        """Return every name, the built-in ones first."""
        return [*self._entry_points, *self._registered]

    def load(self, name: str) -> type[T]:
        """Return the class of that name.

        Raises:
            InputError: There is none. The message lists the valid names.
            TandemError: It cannot be imported, or does not derive from the base class.
        """
        if name in self._registered:
            return self._registered[name]
        if name not in self._entry_points:
            raise InputError(unknown(self._kind, name, self.names()))
        entry = self._entry_points[name]
        described = f'the {self._kind} "{name}" ({entry.value})'
        try:
            found = entry.load()
        except Exception as error:  # someone else's package can fail in any way
            raise TandemError(f"{described} cannot be loaded: {error}") from error
        if not (isinstance(found, type) and issubclass(found, self._base)):
            raise TandemError(f"{described} is not a subclass of tandem.{self._base.__name__}")
        return cast(type[T], found)

    def register(self, name: str, added: type[T]) -> None:
        """Add a class for this process, without a package.

        Args:
            name: A name that no other class of this kind has.
            added: The class.
        """
        if name in self.names() and self._registered.get(name) is not added:
            article = "an" if self._kind[0] in "aeiou" else "a"
            raise InputError(f'there already is {article} {self._kind} named "{name}"')
        self._registered[name] = added

    @cached_property
    def _entry_points(self) -> dict[str, EntryPoint]:
        found = {name: EntryPoint(name, value, self._group) for name, value in self._built_in.items()}
        for entry in entry_points(group=self._group):
            found.setdefault(entry.name, entry)
        return found
