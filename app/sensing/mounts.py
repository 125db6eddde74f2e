"""Which cameras a run looks through."""

from collections.abc import Callable

import numpy as np

from app.sensing.options import WorldOptions
from perception.cameras.noise import DepthNoise
from perception.cameras.simulated import SimulatedCamera, Truth, default_cameras
from robot.errors import InputError
from robot.model.camera import CameraMount
from robot.model.rig import Rig

_STREAM = 0x636D  # keeps the cameras' noise apart from all else that a seed decides


def mounts_of(rig: Rig, simulated: bool) -> tuple[CameraMount, ...]:
    """Return the rig's cameras. A simulation takes those that are calibrated, or failing that two of its own."""
    calibrated = tuple(mount for mount in rig.cameras if mount.mount_from_camera is not None)
    if simulated:
        return calibrated or default_cameras(rig)
    if not rig.cameras:
        raise InputError(
            f'world.source=cameras: the rig "{rig.name}" has no [[cameras]]; add one, and run tandem calibrate'
        )
    for mount in rig.cameras:
        if mount not in calibrated:
            raise InputError(
                f'world.source=cameras: the camera "{mount.name}" has no pose yet; run tandem calibrate'
            )
    return calibrated


def simulated_cameras(
    rig: Rig, options: WorldOptions, seed: int, look: Callable[[], Truth]
) -> dict[CameraMount, SimulatedCamera]:
    """Return a simulated rig's cameras."""
    noise = DepthNoise(options.noise) if options.noise else None
    return {
        mount: SimulatedCamera(rig, mount, look, np.random.default_rng([seed, _STREAM, index]), noise)
        for index, mount in enumerate(mounts_of(rig, simulated=True))
    }
