"""Printed targets. A board's frame has its origin in the middle, x to the right, y up the page and z out of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robot.errors import InputError, MissingExtraError, unknown
from robot.geometry.pose import Array

KINDS = ("charuco", "aruco")
MAX_CELLS = 30


def opencv() -> Any:
    """Import OpenCV."""
    try:
        import cv2
    except ImportError:
        raise MissingExtraError("Calibration", "calibrate") from None
    return cv2


@dataclass(frozen=True)
class Board:
    """A chessboard with a marker in each white square, or a grid of one or more markers."""

    kind: str = "charuco"
    columns: int = 7
    rows: int = 5
    square: float = 0.035
    """Metres from one square or marker to the next."""

    marker: float = 0.026
    """The side of a marker, with its black border."""

    dictionary: str = "4x4_50"
    first_id: int = 0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(unknown("board", self.kind, KINDS))
        fewest = 4 if self.kind == "charuco" else 1
        if not (fewest <= min(self.columns, self.rows) and max(self.columns, self.rows) <= MAX_CELLS):
            raise InputError(
                f"a grid of {self.columns}x{self.rows}: {self.kind} takes {fewest} to {MAX_CELLS} each way"
            )
        if not 0.4 * self.square <= self.marker <= 0.95 * self.square:
            raise InputError(
                f"markers of {self.marker:g} m do not suit squares of {self.square:g} m; they take 40 to 95% of them"
            )
        if (last := self.ids[-1]) >= (count := len(self.codes.bytesList)):
            raise InputError(f"this board needs marker {last}, but {self.dictionary} ends at {count - 1}")

    @property
    def ids(self) -> Array:
        """Its markers' numbers, in reading order."""
        cells = self.columns * self.rows
        return self.first_id + np.arange(cells // 2 if self.kind == "charuco" else cells, dtype=np.int32)

    @property
    def size(self) -> Array:
        """The width and height of what is printed."""
        gap = 0.0 if self.kind == "charuco" else self.square - self.marker
        return np.array([self.columns, self.rows]) * self.square - gap

    @property
    def codes(self) -> Any:
        """OpenCV's dictionary."""
        aruco = opencv().aruco
        known = {name[5:].lower(): getattr(aruco, name) for name in dir(aruco) if name.startswith("DICT_")}
        name = self.dictionary.lower().removeprefix("dict_")
        if name not in known:
            raise InputError(unknown("dictionary", self.dictionary, known))
        return aruco.getPredefinedDictionary(known[name])

    def layout(self) -> Any:
        """Return OpenCV's board, whose origin is at the top left and whose y runs down the page."""
        aruco, grid = opencv().aruco, (self.columns, self.rows)
        if self.kind == "charuco":
            return aruco.CharucoBoard(grid, self.square, self.marker, self.codes, self.ids)
        return aruco.GridBoard(grid, self.marker, self.square - self.marker, self.codes, self.ids)

    def centred(self, points: Array) -> Array:
        """Return points of OpenCV's board in this board's frame."""
        return (np.reshape(points, (-1, 3)).astype(float) - [*self.size / 2, 0.0]) * [1, -1, 1]

    def picture(self, density: float) -> Array:
        """Return what is printed, in grey bytes, with `density` pixels to the metre."""
        width, height = np.rint(self.size * density).astype(int).tolist()
        picture: Array = self.layout().generateImage((width, height), marginSize=0, borderBits=1)
        return picture
