"""Starting perception for a session, if it has been asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from app.config import Config
from app.sensing.options import WorldOptions
from robot.drivers.interface import Driver
from robot.model.rig import Rig
from robot.scene.scene import Scene

if TYPE_CHECKING:
    from app.sensing.feeds import LiveCameras


def cameras_for(
    setup: Config, rig: Rig, scene: Scene, robot: Driver, report: Callable[[str], None]
) -> LiveCameras | None:
    """Return the cameras once they have had a first look, or None if the world is not to be perceived."""
    options = setup.overrides.apply("world", WorldOptions())
    if not options.cameras:
        return None
    from app.sensing.feeds import LiveCameras

    return LiveCameras(rig, robot, scene.world, options, setup.seed, lambda: report("Looking at the table"))
