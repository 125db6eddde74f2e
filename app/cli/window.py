"""`tandem` with no command: open the main window."""

import argparse
import os
import sys
from collections.abc import MutableMapping
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version

from threadpoolctl import threadpool_limits

from app.access.profile import apply_startup_profile
from app.access.schemes import input_names
from app.cli.arguments import add_setup_arguments, add_window_arguments, read_setup
from app.cli.main import import_without_gc
from app.config import Config

SWITCH_INTERVAL = 0.0005
"""Seconds between thread switches. At Python's 5 ms the renderer could hold up the control loop for half a tick."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the application's arguments."""
    add_setup_arguments(parser, Config.assist)
    parser.add_argument("--input", choices=input_names(), help=f"default: the profile's, or {Config.input}")
    parser.add_argument("--profile", metavar="NAME", help='a saved profile, its file, or "" for none')
    parser.set_defaults(assist=None)  # so that a profile's engine can stand in
    parser.add_argument("--vr", action="store_true", help="operate from an OpenXR headset")
    parser.add_argument("--demo", action="store_true", help="let the simulated operator drive")
    add_window_arguments(parser)
    parser.add_argument("--version", action="version", version=f"Tandem {_version()}")


def run(arguments: argparse.Namespace) -> int:
    """Open the window."""
    apply_startup_profile(arguments, Config.input, Config.assist)
    setup = replace(read_setup(arguments), input=arguments.input, demo=arguments.demo, vr=arguments.vr)
    if arguments.vr and sys.platform == "linux":
        prefer_x11(os.environ)
    import_without_gc("app.ui.window")
    from app.ui.window import run_application

    sys.setswitchinterval(SWITCH_INTERVAL)
    with threadpool_limits(1):
        return run_application(setup, arguments.screenshot, arguments.duration)


def prefer_x11(environment: MutableMapping[str, str]) -> None:
    """Set the variables in `environment` that make Qt and PyOpenGL draw through GLX, if there is an X display.

    OpenXR runtimes on Linux accept OpenGL pictures only from GLX. On Wayland this goes through XWayland.
    """
    if environment.get("DISPLAY"):
        # Some desktops set "wayland;xcb" for every application.
        if environment.get("QT_QPA_PLATFORM", "wayland").startswith("wayland"):
            environment["QT_QPA_PLATFORM"] = "xcb"
        environment.update(QT_XCB_GL_INTEGRATION="xcb_glx", PYOPENGL_PLATFORM="glx")


def _version() -> str:
    try:
        return version("tandem-teleop")
    except PackageNotFoundError:
        return "(not installed)"
