"""What a stereo frame costs, and how soon the robot hears of a hand: ./run test --devices -m benchmark -s"""

import time

import numpy as np
import pytest
from OpenGL import GL

from app.ui.render_thread import FrameRenderer
from robot.drivers.simulation import Simulation
from vr.headset import Headset
from vr.hud.source import HandSource
from vr.render.context import GlContext

pytestmark = [pytest.mark.device, pytest.mark.benchmark]
FRAMES = 200


def test_a_stereo_frame_is_cheap_and_the_robot_hears_soon(start_monado, wear, monkeypatch):
    monkeypatch.delenv("XR_ENABLE_API_LAYERS")
    contexts = []
    monkeypatch.setattr("vr.render.renderer.GlContext", lambda: contexts.append(GlContext()) or contexts[0])
    start_monado()
    wearer = wear(scene="clear-table").enter()
    for hand in ("left", "right"):
        wearer.set(hand, grip=True)
        wearer.move_hand(hand, [0.04, 0, -0.04])

    # Rasterising is a graphics card's job, so the calls that start it are counted and not made.
    draws, frames, mirrors, delays, sampled = [], [], [], [], []
    monkeypatch.setattr(contexts[0], "draw_elements", lambda *_: draws.append(1))
    monkeypatch.setattr(contexts[0], "clear", lambda *_: None)
    monkeypatch.setattr(GL, "glBlitFramebuffer", lambda *_: None)

    # What the runtime's own library spends inside its calls is not ours.
    import xr

    in_runtime = [0.0]

    def apart(function):
        def call(*arguments):
            began = time.thread_time()
            result = function(*arguments)
            in_runtime[0] += time.thread_time() - began
            return result

        return call

    for name, function in list(vars(xr.raw_functions).items()):
        if name.startswith("xr"):
            monkeypatch.setattr(xr.raw_functions, name, apart(function))

    def timed(kind, name, record):
        original = getattr(kind, name)

        def call(*arguments):
            began, drawn, in_runtime[0] = time.thread_time(), len(draws), 0.0
            result = original(*arguments)
            record.append(
                (
                    1000 * (time.thread_time() - began - in_runtime[0]),
                    1000 * in_runtime[0],
                    len(draws) - drawn,
                )
            )
            return result

        monkeypatch.setattr(kind, name, call)

    timed(Headset, "step", frames)
    timed(FrameRenderer, "make", mirrors)
    read, send = HandSource.read, Simulation.send

    def noting_read(*arguments):
        reading = read(*arguments)
        sampled[:] = [reading.time]
        return reading

    def noting_send(*arguments):
        if sampled and (not delays or delays[-1][0] != sampled[0]):
            delays.append((sampled[0], 1000 * (time.perf_counter() - sampled[0])))
        return send(*arguments)

    monkeypatch.setattr(HandSource, "read", noting_read)
    monkeypatch.setattr(Simulation, "send", noting_send)
    began = time.perf_counter()
    while len(frames) < FRAMES:
        for hand in (wearer.body.left, wearer.body.right):
            hand.pose = hand.pose.shifted([0.004 * np.cos(len(frames) / 8), 0, 0])
        wearer.body.send()
        wearer.bot.wait(40)
    rate = len(frames) / (time.perf_counter() - began)

    cpu, runtime, calls = np.array(frames).T
    delay = np.array(delays[1:])[:, 1]
    print(
        f"\nclear-table, hindsight, both arms held, {len(cpu)} frames at {rate:.0f} Hz:"
        f"\n  our CPU per stereo frame: p50 {np.median(cpu):.2f} ms, mean {cpu.mean():.2f} ms, "
        f"p99 {np.percentile(cpu, 99):.2f} ms"
        f"\n  and inside the runtime's calls: p50 {np.median(runtime):.2f} ms"
        f"\n  draw calls: {calls.min():.0f} to {calls.max():.0f}"
        f"\n  CPU per frame of the desktop's mirror: p50 {np.median(np.array(mirrors)[:, 0]):.2f} ms"
        f"\n  controller sample to robot command: p50 {np.median(delay):.1f} ms, p99 {np.percentile(delay, 99):.1f} ms"
    )
    assert wearer.halt is None and len(wearer.cockpit.clutches.hands) == 2
    assert np.median(cpu) <= 3
