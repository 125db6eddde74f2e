from dataclasses import replace

import numpy as np

from tests.vr.stills import cube, rig_named, still
from vr.render.framebuffer import Framebuffer
from vr.render.renderer import CameraPicture
from vr.render.view import OrbitCamera, WristCamera


def test_copying_and_culling_change_no_pixel(renderer):
    rig, start = rig_named("dual-panda"), still(cube("a", [0.5, 0.3, 0.03]), rig="dual-panda")
    orbit = OrbitCamera.facing(rig)
    wrist = WristCamera().view(start.arms["left"].world_from_tool, 160, 120)
    views = [orbit.view(160, 120)] * 24 + [orbit.orbited(0.1, 0).view(160, 120)] * 3 + [wrist] * 3
    picture, plain = CameraPicture(), Framebuffer()
    for frame, view in enumerate(views):
        # The left arm rests long enough to be copied, moves, and comes to rest again.
        left = replace(start.arms["left"], joints=start.arms["left"].joints + 0.1 * np.clip(frame - 10, 0, 2))
        renderer.prepare(rig, replace(start, arms={**start.arms, "left": left}))
        picture.draw(renderer, rig, view)
        quick = picture.read()
        plain.bind(160, 120)
        renderer.draw(view)
        assert (quick != plain.read()).any(axis=-1).sum() <= 2, frame  # where two links tie in depth
