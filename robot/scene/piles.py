"""Piles of cuboids, as a scene file describes them."""

from dataclasses import dataclass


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
