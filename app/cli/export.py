"""`tandem export`: turn recordings into CSV tables, MP4 videos or a LeRobot data set."""

import argparse
import importlib
import re
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from app.cli.arguments import number, open_offscreen
from app.export import tables
from app.export.sources import (
    Progress,
    Source,
    open_sources,
    recorded_video_options,
    warn_of_rendered_pictures,
)
from app.recording.options import RecordOptions
from robot.errors import InputError, MissingExtraError
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig

_OPERATOR = "operator"
_MOVIE_FPS, _MOVIE_SIZE = 30, (1280, 720)
_SIDES = (16, 3840)
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a recording, or a folder of them"
    )
    parser.add_argument("--to", required=True, choices=list(_FORMATS), help="tables, videos or a data set")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="nothing in it is overwritten")
    parser.add_argument(
        "--fps",
        type=number(int, 1, 100),
        metavar="N",
        help=f"frames a second (default: mp4 {_MOVIE_FPS}; lerobot as recorded, or {RecordOptions().fps}; "
        f"csv {tables.FPS}, for objects and belief only)",
    )
    parser.add_argument(
        "--size",
        type=_size,
        metavar="WxH",
        help=f"in pixels (default: mp4 {_MOVIE_SIZE[0]}x{_MOVIE_SIZE[1]}; lerobot as recorded, "
        f"or {RecordOptions().width}x{RecordOptions().height})",
    )
    parser.add_argument(
        "--camera",
        choices=(_OPERATOR, "scene", "wrist-left", "wrist-right"),
        help=f"for mp4 (default: {_OPERATOR}, or scene where that was not recorded)",
    )
    parser.add_argument("--task", metavar="TEXT", help="for lerobot: the instruction of every episode")


def run(arguments: argparse.Namespace) -> int:
    """Export, and say what was written."""
    if arguments.camera and arguments.to != "mp4":
        raise InputError("--camera is only for --to mp4")
    if arguments.task is not None and arguments.to != "lerobot":
        raise InputError("--task is only for --to lerobot")
    if arguments.task is not None and not (arguments.task.strip() and arguments.task.isprintable()):
        raise InputError("--task: expected one line of text")
    if arguments.size and arguments.to == "csv":
        raise InputError("--size is only for --to mp4 and --to lerobot")
    sources = open_sources(arguments.files)
    if arguments.to != "csv":
        warn_of_rendered_pictures(sources)
    total = sum(source.duration for source in sources) + 1e-3  # sums of floats may overshoot
    with (
        _interruptible(),
        tqdm(total=total, desc="Exporting", bar_format=_BAR, disable=None, leave=False) as bar,
        ExitStack() as stack,
    ):
        if not bar.disable:
            stack.enter_context(logging_redirect_tqdm())
        written = _FORMATS[arguments.to](arguments, sources, bar.update)
    print(f"Exported {len(sources)} recording{'s' * (len(sources) > 1)} to {arguments.out}: {written}")
    return 0


def _csv(arguments: argparse.Namespace, sources: Sequence[Source], progress: Progress) -> str:
    return tables.export_tables(sources, arguments.out, progress, arguments.fps or tables.FPS)


def _mp4(arguments: argparse.Namespace, sources: Sequence[Source], progress: Progress) -> str:
    _require("mp4", "av")
    from app.export.video import export_videos

    camera = None if arguments.camera == _OPERATOR else arguments.camera
    for source in sources:
        if camera not in (None, *source.viewpoints):
            choices = ", ".join([_OPERATOR, *source.viewpoints])
            raise InputError(f'{source.path}: its rig has no camera "{camera}"; valid choices: {choices}')
    size = arguments.size or _MOVIE_SIZE
    with open_offscreen(*size) as offscreen:
        from app.ui.video_frames import VideoFrames

        film = partial(VideoFrames, offscreen, camera=camera)
        return export_videos(sources, arguments.out, progress, arguments.fps or _MOVIE_FPS, size, film)


def _lerobot(arguments: argparse.Namespace, sources: Sequence[Source], progress: Progress) -> str:
    _require("lerobot", "av", "pyarrow")
    from app.export.lerobot.episodes import export_dataset, require_one_rig

    require_one_rig(sources)
    recorded = recorded_video_options(sources)
    size = arguments.size or (recorded.width // 2 * 2, recorded.height // 2 * 2)
    cameras = sources[0].viewpoints
    export = partial(
        export_dataset, sources, arguments.out, progress, arguments.fps or recorded.fps, size, cameras
    )
    if all(set(cameras) <= set(source.cameras) for source in sources):
        return export(None, arguments.task)
    with open_offscreen(*size) as offscreen:

        def render(rig: Rig, snapshot: Snapshot, names: Sequence[str]) -> dict[str, Array]:
            return {name: rgba[..., :3] for name, rgba in offscreen.cameras(rig, snapshot, names).items()}

        return export(render, arguments.task)


_FORMATS = {"csv": _csv, "mp4": _mp4, "lerobot": _lerobot}


def _require(kind: str, *modules: str) -> None:
    try:
        for name in modules:
            importlib.import_module(name)
    except ImportError:
        raise MissingExtraError(f"--to {kind}", "export") from None


def _size(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(\d{1,5})[xX×](\d{1,5})", text.strip()):
        width, height = map(int, match.groups())
        if all(_SIDES[0] <= side <= _SIDES[1] and side % 2 == 0 for side in (width, height)):
            return width, height
    raise argparse.ArgumentTypeError(
        f'expected two even numbers from {_SIDES[0]} to {_SIDES[1]}, such as 640x480, got "{text}"'
    )


@contextmanager
def _interruptible() -> Iterator[None]:
    """Take a request to terminate like Ctrl+C, so that what is unfinished is cleared away."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
