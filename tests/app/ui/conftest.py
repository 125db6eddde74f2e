import gc
import threading

import pytest

from app.config import Overrides

ONE_BLOCK = """
format = 1
name = "One block"
rig = "panda"

[[objects]]
name = "{name}"
shape = "box"
size = [0.04, 0.04, 0.06]
position = [0.5, 0.15]
color = "red"
grasps = ["top-horizontal"]

[[tasks]]
object = "{name}"
"""


@pytest.fixture
def make_setup(tmp_path):
    """Return a function that makes a setup with one block on the table and its own bindings file."""
    from app.config import Config

    def make(name="block", **changes):
        scene = tmp_path / "one-block.toml"
        scene.write_text(ONE_BLOCK.format(name=name))
        overrides = Overrides([f"input.bindings={tmp_path / 'bindings.toml'}"])
        fields = {"scene": str(scene), "rig": None, "assist": "hindsight", "input": "keyboard", "demo": False}
        return Config(**fields | {"guard": True, "seed": 0, "overrides": overrides} | changes)

    return make


@pytest.fixture
def open_window(qtbot, qapp, make_setup):
    from app.ui.theme import apply_theme
    from tests.app.ui.user import User

    apply_theme(qapp)
    gc.freeze()  # as the application does: a full collection outlasts the input time limit
    threads, users = set(threading.enumerate()), []

    def open_window(**changes):
        users.append(User(qtbot, make_setup(**changes)))
        return users[-1]

    yield open_window
    for user in users:
        user.window.close()
        assert user.window.view.render_thread.isFinished()
    assert {t for t in threading.enumerate() if not isinstance(t, threading._DummyThread)} <= threads
