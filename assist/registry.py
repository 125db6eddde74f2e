"""Engines by name: the built-in ones, and any that a package adds to the entry-point group `tandem.engines`."""

import inspect

from assist.engine import Engine
from robot.errors import TandemError
from robot.plugins import Registry

_BUILT_IN = {
    "manual": "assist.engines.manual:Manual",
    "hindsight": "assist.engines.hindsight:Hindsight",
    "pomdp": "assist.engines.pomdp.engine:Pomdp",
    "pbp": "assist.engines.pbp.engine:Pbp",
    "pbp-continuous": "assist.engines.pbp.engine:ContinuousPbp",
    "pointing": "assist.engines.pointing.explicit:Pointing",
    "inference": "assist.engines.pointing.implicit:Inference",
    "sampler": "assist.sampler.engine:Sampler",
}
_ENGINES: Registry[Engine] = Registry("engine", "tandem.engines", Engine, _BUILT_IN)


def register_engine(name: str, engine: type[Engine]) -> None:
    """Add an engine for this process, without a package.

    Args:
        name: What `assist=` and `--assist` call it. No other engine may have that name.
        engine: A subclass of `Engine`.
    """
    _ENGINES.register(name, engine)


def engine_names() -> list[str]:
    """Return the names of all engines, the built-in ones first."""
    return _ENGINES.names()


def engine_class(name: str) -> type[Engine]:
    """Return the class of the engine of that name, importing it now. Raises `TandemError` if that fails."""
    return _ENGINES.load(name)


def engine_summary(name: str) -> str:
    """Return the first line of an engine's docstring, or why it cannot be used."""
    try:
        return (inspect.getdoc(engine_class(name)) or "").partition("\n")[0]
    except TandemError as error:
        return str(error)
