"""A scene: the world to start from, and the tasks to be done in it."""

from dataclasses import dataclass

from robot.scene.task import Task
from robot.scene.world import World

DEFAULT_RIG = "dual-panda"
DEFAULT_SCENE = "clear-table"


@dataclass(frozen=True)
class Block:
    """One cuboid of a pile."""

    name: str
    size: tuple[float, float, float]
    color: tuple[float, float, float]
    mass: float


@dataclass(frozen=True)
class Pile:
    """Blocks to be dropped over a rectangle of the table."""

    blocks: tuple[Block, ...]
    centre: tuple[float, float]
    area: tuple[float, float]
    """Full extents along x and y."""


@dataclass(frozen=True, eq=False)
class Scene:
    """What a scene file describes."""

    name: str
    world: World
    tasks: tuple[Task, ...] = ()
    rig: str = DEFAULT_RIG
    """A built-in name or a path; used unless another rig is asked for."""

    start: str = "down"
    """The posture the arms start in."""

    piles: tuple[Pile, ...] = ()
    """Their blocks are in `world`, as one seed lays them out."""
