"""A lab's own measures, from the entry-point group `tandem.measures`. Each installed one is taken in every trial."""

import logging
import math
from abc import ABC, abstractmethod
from functools import cache
from typing import ClassVar

from robot.messages.snapshot import Snapshot
from robot.plugins import Registry

_log = logging.getLogger(__name__)


class TrialMeasure(ABC):
    """One number about a trial. A new instance is made, without arguments, for each trial.

    If it raises, or its value is not a finite number, it has no value in that trial and nothing else is lost.

    Attributes:
        title: Its heading in a study's report. By default, the name that it is installed as.
        unit: Such as "m". With "%", the value is a share of 1 and a report shows it as a percentage.
        description: A sentence for the report, on what it measures.
    """

    title: ClassVar[str] = ""
    unit: ClassVar[str] = ""
    description: ClassVar[str] = ""

    @abstractmethod
    def update(self, snapshot: Snapshot, dt: float) -> None:
        """Take in one tick. In a live trial this runs in the control loop, so it must be quick.

        Ticks in which a study's trial is paused are left out. Those in which a task's check waits to see whether
        the result lasts are included.

        Args:
            snapshot: The tick, with the true world in it even if the robot works from cameras.
            dt: Seconds of the trial since the last call.
        """

    @abstractmethod
    def value(self) -> float | None:
        """Return the measure over the ticks so far, or None if it does not apply to this trial."""


MEASURES = Registry[TrialMeasure]("measure", "tandem.measures", TrialMeasure, {})


class PluginMeasures:
    """One instance of every installed `TrialMeasure`, each kept from harming the trial or the others."""

    def __init__(self) -> None:
        self._names = sorted(MEASURES.names())
        self._working: dict[str, TrialMeasure] = {}
        for name in self._names:
            try:
                self._working[name] = MEASURES.load(name)()
            except Exception as error:  # someone else's package can fail in any way
                self._drop(name, error)

    def update(self, snapshot: Snapshot, dt: float) -> None:
        """Pass one tick on to each measure.

        Args:
            snapshot: The tick, with the true world in it.
            dt: Seconds of the trial since the last call.
        """
        for name, measure in tuple(self._working.items()):
            try:
                measure.update(snapshot, dt)
            except Exception as error:
                self._drop(name, error)

    def values(self) -> dict[str, float | None]:
        """Return each measure's value by its name, with None for one that has failed or does not apply."""
        values: dict[str, float | None] = dict.fromkeys(self._names)
        for name, measure in tuple(self._working.items()):
            try:
                values[name] = _finite(measure.value())
            except Exception as error:
                self._drop(name, error)
        return values

    def _drop(self, name: str, error: Exception) -> None:
        self._working.pop(name, None)
        _warn_once(
            f'The measure "{name}" failed, and has no value in such a trial: {type(error).__name__}: {error}'
        )


def describe(name: str) -> dict[str, str]:
    """Return a measure's `title`, `unit` and `description`, for results that must be readable without its plug-in.

    Args:
        name: The name that it is installed as. If it cannot be loaded, the result is empty.
    """
    try:
        found = MEASURES.load(name)
    except Exception:
        return {}
    return {key: str(getattr(found, key)) for key in ("title", "unit", "description")}


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise ValueError(f"its value is {value}")
    return None if value is None else float(value)


@cache
def _warn_once(message: str) -> None:
    _log.warning("%s", message)
