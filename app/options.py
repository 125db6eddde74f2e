"""`--set section.key=value`: overriding the fields of typed option objects."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from robot.errors import InputError, shortened, unknown

T = TypeVar("T")
_FLAGS = {
    "true": True,
    "on": True,
    "yes": True,
    "1": True,
    "false": False,
    "off": False,
    "no": False,
    "0": False,
}


class Overrides:
    """The `--set` arguments of one run."""

    def __init__(self, assignments: Iterable[str] = ()) -> None:
        self._values: dict[str, str] = {}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(
                    f"--set {shortened(assignment)}: expected key=value, such as hindsight.no_assist=true"
                )
            self._values[key.strip()] = value.strip()

    @property
    def assignments(self) -> list[str]:
        """What the constructor takes to make the same again."""
        return [f"{key}={value}" for key, value in self._values.items()]

    def check(self, sections: Mapping[str, Any]) -> None:
        """Refuse any key or value that fits none of the default option objects in `sections`."""
        valid = [
            f"{name}.{f.name}" for name, options in sections.items() for f in dataclasses.fields(options)
        ]
        for key in self._values:
            if key not in valid:
                raise InputError(f"--set: {unknown('option', key, valid)}")
        for name, options in sections.items():
            self.apply(name, options)

    def apply(self, section: str, options: T) -> T:
        """Return the dataclass `options` with this section's overrides in place."""
        instance: Any = options
        changes = {
            field.name: _parse(key, self._values[key], getattr(options, field.name))
            for field in dataclasses.fields(instance)
            if (key := f"{section}.{field.name}") in self._values
        }
        try:
            return dataclasses.replace(instance, **changes)
        except ValueError as error:
            raise InputError(f"--set {section}.{error}") from None


def _parse(key: str, text: str, default: object) -> object:
    if isinstance(default, bool):
        if text.lower() not in _FLAGS:
            raise InputError(f'--set {key}: expected true or false, got "{shortened(text)}"')
        return _FLAGS[text.lower()]
    if isinstance(default, int | float):
        try:
            value = type(default)(text)
            if math.isfinite(value):
                return value
        except (ValueError, OverflowError):
            pass
        kind = "a whole number" if isinstance(default, int) else "a number"
        raise InputError(f'--set {key}: expected {kind}, got "{shortened(text)}"')
    return text
