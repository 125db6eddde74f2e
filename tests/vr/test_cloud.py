from dataclasses import replace

import numpy as np

from robot.scene.world import Sight
from tests.vr.stills import cube, rig_named, still
from vr.render.framebuffer import Framebuffer
from vr.render.view import View, look_at, perspective

WIDTH, HEIGHT = 320, 240
EYE = look_at(np.array([1.2, 0.0, 0.5]), np.array([0.7, 0.0, 0.1]), np.array([0.0, 0.0, 1.0]))
VIEW = View(EYE, perspective(0.8, WIDTH / HEIGHT), (0, 0, WIDTH, HEIGHT))
SPOT = np.array([0.7, 0.1, 0.1])
POINTS = (SPOT + np.random.default_rng(0).uniform(-0.01, 0.01, (300, 3))).astype(np.float32)
GREEN = Sight(1, False, POINTS, np.tile(np.uint8([0, 255, 0]), (300, 1)))


def seen_at_the_spot(renderer, sight, *objects, cues=True):
    snapshot, target = still(*objects), Framebuffer()
    target.bind(WIDTH, HEIGHT)
    renderer.prepare(
        rig_named("panda"), replace(snapshot, world=replace(snapshot.world, sight=sight)), cues=cues
    )
    renderer.draw(VIEW)
    x, y = VIEW.locate(SPOT)
    return target.read()[int(y * HEIGHT), int(x * WIDTH), :3].tolist()


def test_points_have_their_colour_turn_grey_when_stale_and_go_with_the_cameras(renderer):
    bare = seen_at_the_spot(renderer, None)
    assert seen_at_the_spot(renderer, GREEN) == [0, 255, 0]
    assert seen_at_the_spot(renderer, GREEN, cues=False) == bare
    stale = seen_at_the_spot(renderer, replace(GREEN, stale=True))
    assert np.ptp(stale) == 0 and stale != bare
    assert seen_at_the_spot(renderer, Sight(2)) == bare


def test_points_show_through_an_unexplained_obstacle_but_not_through_an_object(renderer):
    solid = cube("it", SPOT)
    assert seen_at_the_spot(renderer, GREEN, solid)[1] < 50
    red, green, _ = seen_at_the_spot(renderer, GREEN, replace(solid, fixed=True, grasps=()))
    assert red > 30 and green > 120
