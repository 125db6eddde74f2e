"""`--to mp4`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from app.export.sampling import frames, ticks_of
from app.export.sources import Progress, Source
from app.export.staging import staged
from app.export.video import Size, Video
from app.recording.reader import Recording
from app.recording.tick import Tick
from robot.geometry.pose import Array

Film = Callable[[Recording], Callable[[Tick], Array]]
"""Returns what draws a recording's ticks, in their order, as rows of RGB bytes."""


def export_movies(
    sources: Sequence[Source], out: Path, progress: Progress, fps: int, size: Size, film: Film
) -> str:
    """Write a video of each recording, and return what was written."""
    names = [f"{source.name}.mp4" for source in sources]
    with staged(out, names) as stage:
        for source, name in zip(sources, names, strict=True):
            with Recording(source.path) as recording, Video(stage / name, size, fps, 2 * fps) as video:
                draw = film(recording)
                for frame in frames(ticks_of(recording, progress), fps):
                    video.add(draw(frame.tick))
    return names[0] if len(names) == 1 else f"{len(names)} videos"
