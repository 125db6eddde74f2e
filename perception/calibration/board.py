"""Calibration boards, and pages on which to print them.

A board's frame has its origin in the middle of the pattern, x to the right, y up the page and z out of it.
"""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from robot.errors import InputError, MissingExtraError, unknown
from robot.geometry.pose import Array

KINDS = ("charuco", "aruco")
MAX_CELLS = 30
"""The most squares or markers along either side."""

_DENSITY = 20_000  # pixels to the metre, so that whole millimetres are whole pixels
_MM = _DENSITY // 1000
_PAPERS = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594)}
_MARGIN = 16  # millimetres
_QUIET, _TICK = 5, 5  # the white that detection needs around the pattern, and the marks beyond it


def opencv() -> Any:
    """Return the cv2 module, or raise `MissingExtraError`."""
    try:
        import cv2
    except ImportError:
        raise MissingExtraError("Calibration", "calibrate") from None
    return cv2


@dataclass(frozen=True)
class Board:
    """A printed calibration target. The default fits on A4 paper.

    Attributes:
        kind: "charuco" for a chessboard with a marker in each white square, or "aruco" for a grid of markers.
        columns: The number of squares or markers across.
        rows: The number down the page.
        square: Metres from one square or marker to the next.
        marker: The side of a marker with its black border, in metres.
        dictionary: The name of one of OpenCV's ArUco dictionaries, with or without "DICT_".
        first_id: The id of the first marker. The others count up from it.

    Raises:
        InputError: These do not describe a board that can be detected.
    """

    kind: str = "charuco"
    columns: int = 7
    rows: int = 5
    square: float = 0.035

    marker: float = 0.026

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
        """The ids of its markers, in reading order."""
        cells = self.columns * self.rows
        return self.first_id + np.arange(cells // 2 if self.kind == "charuco" else cells, dtype=np.int32)

    @property
    def size(self) -> Array:
        """The width and height of the pattern, in metres."""
        gap = 0.0 if self.kind == "charuco" else self.square - self.marker
        return np.array([self.columns, self.rows]) * self.square - gap

    @property
    def codes(self) -> Any:
        """OpenCV's object for the marker dictionary."""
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
        """Return `points` that are given in the frame of `layout` in this board's frame, shape (n, 3)."""
        return (np.reshape(points, (-1, 3)).astype(float) - [*self.size / 2, 0.0]) * [1, -1, 1]

    def picture(self, density: float) -> Array:
        """Return the pattern as an image of grey bytes, with `density` pixels to the metre."""
        width, height = np.rint(self.size * density).astype(int).tolist()
        picture: Array = self.layout().generateImage((width, height), marginSize=0, borderBits=1)
        return picture


def printable_page(board: Board, form: str) -> tuple[bytes, str]:
    """Lay a board out at true size on the smallest paper that it fits, with marks for its middle and axes.

    Args:
        board: What to print.
        form: "PDF" or "PNG".

    Returns:
        The file's content, and the name of the paper, such as "A4".

    Raises:
        InputError: It does not fit on A1 paper.
    """
    needed = 1000 * board.size + 2 * _MARGIN
    papers = [(name, size) for name, sides in _PAPERS.items() for size in (sides, sides[::-1])]
    fitting = [(name, size) for name, size in papers if (needed <= size).all()]
    if not fitting:
        raise InputError("a board of {:g}×{:g} m does not fit on A1 paper".format(*board.size))
    paper, size = fitting[0]
    page = Image.new("L", (size[0] * _MM, size[1] * _MM), 255)
    pattern = Image.fromarray(board.picture(_DENSITY))
    middle, half = np.array(page.size) // 2, np.array(pattern.size) // 2
    page.paste(pattern, tuple((middle - half).tolist()))
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(3 * _MM)
    for way, label in (((1, 0), "+x"), ((-1, 0), ""), ((0, -1), "+y"), ((0, 1), "")):
        start, end = (middle + way * (half + gap * _MM) for gap in (_QUIET, _QUIET + _TICK))
        pen.line([*start.tolist(), *end.tolist()], fill=0, width=_MM // 3)
        pen.text((((start + end) // 2) + [-_MM if way[0] else _MM, -_MM]).tolist(), label, 0, font, "ls")
    width, height = 1000 * board.size
    left, below = int(middle[0] - half[0]), int(middle[1] + half[1]) + (_QUIET + 3) * _MM
    pen.text((left, below), f"Print at 100%: the pattern is {width:g} x {height:g} mm", 0, font, "ls")
    cells = f"{board.columns}x{board.rows}, square {board.square:g}, marker {board.marker:g}"
    pen.text((left, below + 4 * _MM), f"{board.kind} {cells}, {board.dictionary}", 0, font, "ls")
    data, dpi = io.BytesIO(), _DENSITY * 0.0254
    # One bit a pixel is stored without loss in both formats.
    page.convert("1", dither=Image.Dither.NONE).save(data, form, dpi=(dpi, dpi))
    return data.getvalue(), paper
