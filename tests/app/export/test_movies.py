import os
import subprocess
import sys
from dataclasses import replace

import av
import numpy as np
import pytest

from app.recording.tick import View
from robot.messages.cues import Cues, Question
from tests.app.export.recordings import export, pictures, record
from vr.render.view import look_at

ABOVE_BLOCK = look_at(np.array([0.45, 0.0, 0.11]), np.array([0.45, 0.0, 0.0]), np.array([1.0, 0, 0]))


def film(made, *options, size="320x240"):
    out = made.path.parent / f"out{len(list(made.path.parent.iterdir()))}"
    assert export(made.path, "--to", "mp4", "--out", out, "--size", size, "--fps", 10, *options) == 0
    return out / f"{made.path.stem}.mp4"


def redness(picture):
    """The share of the red block, with the orange marks on it."""
    return np.mean(picture[..., 0] - picture[..., 2] > 100)


def test_it_is_h264_of_the_right_size_and_length_with_its_index_first(qapp, tmp_path):
    path = film(record(tmp_path, ticks=(65, 40)))
    with av.open(str(path)) as video:
        stream = video.streams.video[0]
        assert (stream.codec_context.name, stream.pix_fmt, stream.average_rate) == ("h264", "yuv420p", 10)
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")
    shown = pictures(path)[:, :190]  # above the captions
    assert shown.shape == (11, 190, 320, 3) and redness(shown[0]) > 0
    assert (np.abs(shown[6] - shown[0]) > 60).sum() > 100


@pytest.mark.parametrize("through", ["window", "headset"])
def test_the_operators_camera_is_the_default(qapp, tmp_path, through):
    if through == "window":
        made = record(tmp_path, ticks=(5,), view=View(ABOVE_BLOCK, np.radians(70)))
    else:
        made = record(
            tmp_path,
            ticks=(5,),
            edit=lambda now: replace(now, operator=replace(now.operator, head=ABOVE_BLOCK)),
        )
    side = 0.04 / (2 * 0.05 * np.tan(np.radians(35)))  # of the block's top, in picture heights
    assert redness(pictures(film(made))[0]) == pytest.approx(side**2 * 3 / 4, rel=0.1)
    assert redness(pictures(film(made, "--camera", "scene"))[0]) < 0.01


def test_a_question_is_written_while_it_is_open(qapp, tmp_path):
    asking = Cues(question=Question("right", "Do you want the block?"))
    made = record(
        tmp_path, ticks=(25,), edit=lambda now: replace(now, cues=asking) if now.clock > 0.15 else now
    )
    corner = pictures(film(made, size="640x480"))[:, 360:, :300]
    violet = ((corner[..., 2] - corner[..., 1] > 50) & (corner[..., 0] - corner[..., 1] > 30)).sum(
        axis=(1, 2)
    )
    assert violet[0] == violet[1] == 0 and violet[2] > 100


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
def test_a_server_without_a_display_draws_the_same(qapp, tmp_path):
    made = record(tmp_path, ticks=(25,))
    bare = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    command = [
        sys.executable,
        "-m",
        "app",
        "export",
        made.path,
        "--to",
        "mp4",
        "--size",
        "320x240",
        "--fps",
        "10",
    ]
    done = subprocess.run([*command, "--out", tmp_path / "bare"], env=bare, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert np.abs(pictures(next((tmp_path / "bare").iterdir())) - pictures(film(made))).mean() < 1.5

    bare["__EGL_VENDOR_LIBRARY_FILENAMES"] = str(tmp_path / "no-driver.json")
    done = subprocess.run([*command, "--out", tmp_path / "none"], env=bare, capture_output=True, text=True)
    assert done.returncode == 2 and "xvfb-run" in done.stderr and not (tmp_path / "none").exists()
