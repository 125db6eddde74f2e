"""A scene: the world to start from, and the tasks to be done in it."""

from dataclasses import dataclass

from robot.scene.task import Task
from robot.scene.world import World

DEFAULT_RIG = "dual-panda"


@dataclass(frozen=True)
class Block:
    """One cuboid of a pile.

    Attributes:
        name: The name of the object that it becomes.
        size: Its full edge lengths, in metres.
        color: Red, green and blue, each from 0 to 1.
        mass: In kilograms.
    """

    name: str
    size: tuple[float, float, float]
    color: tuple[float, float, float]
    mass: float


@dataclass(frozen=True)
class Pile:
    """Blocks to be dropped over a rectangle of the table, differently for each seed.

    Attributes:
        blocks: What is dropped.
        centre: The rectangle's x and y in the world frame, in metres.
        area: Its full extents along x and y, in metres.
    """

    blocks: tuple[Block, ...]
    centre: tuple[float, float]
    area: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Scene:
    """What a scene file describes. `load_scene` returns one.

    Attributes:
        name: A title to show.
        world: The objects at the start, and the spots that the tasks mark.
        tasks: What can be done in it, in the file's order.
        rig: A built-in rig's name, or a path. It is used unless another rig is asked for.
        start: The name of the posture that the arms start in.
        piles: The piles as the file gives them. Their blocks are in `world`, as one seed lays them out.
    """

    name: str
    world: World
    tasks: tuple[Task, ...] = ()
    rig: str = DEFAULT_RIG
    start: str = "down"
    piles: tuple[Pile, ...] = ()
