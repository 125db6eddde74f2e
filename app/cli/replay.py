"""`tandem replay`: play a recording back in a window or a headset."""

import argparse
import os
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from app.cli.arguments import add_window_arguments, number
from app.cli.window import prefer_x11
from app.config import Overrides
from app.recording.reader import newest_recording
from app.voice.settings import VoiceOptions
from robot.messages.vr_options import VrOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording (.mcap), or a folder for its newest"
    )
    parser.add_argument(
        "--start", type=number(float, 0, 1e6), default=0.0, metavar="S", help="begin this many seconds in"
    )
    parser.add_argument("--paused", action="store_true", help="wait there instead of playing")
    parser.add_argument("--vr", action="store_true", help="watch in an OpenXR headset")
    add_window_arguments(parser)
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a voice.* or vr.* option"
    )


def run(arguments: argparse.Namespace) -> int:
    """Open the playback window."""
    overrides = Overrides(arguments.set)
    overrides.check({"voice": VoiceOptions(), "vr": VrOptions()})
    path = newest_recording(arguments.file)
    if arguments.vr and sys.platform == "linux":
        prefer_x11(os.environ)
    from app.ui.playback.window import run_playback

    with threadpool_limits(1):
        return run_playback(
            path,
            overrides,
            arguments.start,
            arguments.paused,
            arguments.vr,
            arguments.screenshot,
            arguments.duration,
        )
