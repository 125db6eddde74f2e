"""`tandem export --to mp4`, and the H.264 writing and JPEG reading that data sets share. It needs PyAV."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

import av
import numpy as np

from app.export.output import staged
from app.export.sources import Progress, Source, resample, ticks_with_progress
from app.recording.reader import Recording
from app.recording.tick import Tick
from robot.errors import TandemError
from robot.geometry.pose import Array

Size = tuple[int, int]
"""Width and height in pixels."""


# The conversion from RGB is BT.601's. Untagged, players would guess from the picture's size.
_COLOURS = "colormatrix=smpte170m:colorprim=bt709:transfer=iec61966-2-1"

RendererFactory = Callable[[Recording], Callable[[Tick], Array]]
"""Returns what draws a recording's ticks, in their order, as rows of RGB bytes."""


class VideoWriter:
    """Writes a silent H.264 MP4 file that ordinary players open. It is a context manager.

    Args:
        path: Where to write.
        size: Width and height in pixels. Both must be even.
        fps: Frames per second.
        keyframe_every: The most frames from one keyframe to the next. Fewer make seeking faster and the file
            larger.

    Attributes:
        frames: How many frames have been added.
    """

    def __init__(self, path: Path, size: Size, fps: int, keyframe_every: int) -> None:
        self.frames = 0
        # Absolute, since FFmpeg takes what comes before a colon for a protocol.
        self._file = av.open(str(path.absolute()), "w", format="mp4", options={"movflags": "+faststart"})
        options = {"crf": "20", "preset": "veryfast", "g": str(keyframe_every), "x264-params": _COLOURS}
        self._stream = self._file.add_stream("libx264", fps, options)
        self._stream.width, self._stream.height = size
        self._stream.pix_fmt = "yuv420p"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: TracebackType | None) -> None:
        try:
            if error is None:
                self._encode(None)
                self._file.close()
        finally:
            with contextlib.suppress(av.FFmpegError):
                self._file.close()

    def add(self, picture: Array) -> None:
        """Append `picture`, a uint8 RGB array of shape (height, width, 3). Raises `OSError` if writing fails."""
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="rgb24")
        frame.pts, self.frames = self.frames, self.frames + 1
        self._encode(frame)

    def _encode(self, frame: av.VideoFrame | None) -> None:
        try:
            self._file.mux(self._stream.encode(frame))
        except av.FFmpegError as error:
            raise OSError(error.errno, error.strerror) from None


def decode_jpeg(data: bytes, size: Size) -> Array:
    """Decode a JPEG and scale it to fit a size, padding it with black bars.

    Args:
        data: The JPEG file's bytes.
        size: The width and height of the result, in pixels.

    Returns:
        A uint8 RGB array of shape (height, width, 3).

    Raises:
        TandemError: The data is not a JPEG.
    """
    try:
        (frame,) = av.CodecContext.create("mjpeg", "r").decode(av.Packet(data))
    except (av.FFmpegError, ValueError):
        raise TandemError("is not a JPEG") from None
    scale = min(size[0] / frame.width, size[1] / frame.height)
    width, height = max(round(scale * frame.width), 1), max(round(scale * frame.height), 1)
    left, top = (size[0] - width) // 2, (size[1] - height) // 2
    picture = np.zeros((size[1], size[0], 3), np.uint8)
    picture[top : top + height, left : left + width] = frame.to_ndarray(
        width=width, height=height, format="rgb24", interpolation="AREA"
    )
    return picture


def export_videos(
    sources: Sequence[Source], out: Path, progress: Progress, fps: int, size: Size, film: RendererFactory
) -> str:
    """Write one video of each recording, named after it.

    Args:
        sources: The recordings.
        out: The folder to write into. Nothing in it is replaced.
        progress: Is told each further stretch of seconds that has been exported.
        fps: Frames per second.
        size: Width and height in pixels, both even.
        film: Given an open recording, returns the function that draws its ticks at that size.

    Returns:
        The video's name, or the number of videos, as a phrase for the user.
    """
    names = [f"{source.name}.mp4" for source in sources]
    with staged(out, names) as stage:
        for source, name in zip(sources, names, strict=True):
            with Recording(source.path) as recording, VideoWriter(stage / name, size, fps, 2 * fps) as video:
                draw = film(recording)
                for frame in resample(ticks_with_progress(recording, progress), fps):
                    video.add(draw(frame.tick))
    return names[0] if len(names) == 1 else f"{len(names)} videos"
