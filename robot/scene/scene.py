"""TODO-MERGED Piles of cuboids, as a scene file describes them.

A world to start from, and what is to be done in it.
"""

from dataclasses import dataclass

from robot.geometry.pose import Array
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
class Task:
    """Pick an object up, then put it at `place` or `on` another object; with neither, just lift it."""

    name: str
    object_name: str
    grasp: str | None = None
    place: Array | None = None
    on: str | None = None

    reach: tuple[str, ...] = ()
    """For a reaching task instead: the targets in turn, of which `object_name` is the last."""

    switch_at: tuple[float, ...] = ()
    """The share of the way at which each becomes the target."""

    stacks: tuple[tuple[str, ...], ...] = ()
    """For a stacking task instead: the objects of each stack, in any order. `object_name` is the first."""

    time_limit: float | None = None
    """Seconds after which a simulated trial of it has failed."""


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
