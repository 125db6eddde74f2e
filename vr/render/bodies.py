"""A list of things to draw, as plain arrays."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from robot.geometry.pose import Array
from robot.geometry.triangles import TriangleMesh

TEXELS = 5
"""Per body: three rows of its matrix, then its paint, then its glow."""

_NO_ROWS = np.empty((0, TEXELS, 4), np.float32)


class Bodies:
    """Meshes, each with a place in the world and a colour."""

    def __init__(self) -> None:
        self.meshes: list[TriangleMesh] = []
        self._blocks: list[Array] = []

    def add(
        self, meshes: Sequence[TriangleMesh], matrices: Array, paint: ArrayLike, glow: ArrayLike = 0.0
    ) -> None:
        """Add meshes with their 4×4 or 3×4 matrices. Paint and glow are RGBA, for all or one row each."""
        block = np.empty((len(meshes), TEXELS, 4), np.float32)
        block[:, :3] = matrices[..., :3, :]
        block[:, 3] = paint
        block[:, 4] = glow
        self.add_rows(meshes, block)

    def add_rows(self, meshes: Sequence[TriangleMesh], block: Array) -> None:
        """Add meshes with their finished rows of the table."""
        self.meshes.extend(meshes)
        self._blocks.append(block)

    def extend(self, other: "Bodies", stand_in: Callable[[TriangleMesh], TriangleMesh] | None = None) -> None:
        """Add another list's bodies where they are, each mesh replaced by its stand-in if there is one."""
        self.meshes.extend(map(stand_in, other.meshes) if stand_in else other.meshes)
        self._blocks.extend(other._blocks)

    @property
    def table(self) -> Array:
        """One row of texels per body."""
        return self._blocks[0] if len(self._blocks) == 1 else np.concatenate([_NO_ROWS, *self._blocks])
