import os
import tempfile
from pathlib import Path

import pytest

pytest_plugins = ["tests.stalls"]

# Tests share a cache of their own between runs, and never see the user's settings.
os.environ["XDG_CACHE_HOME"] = str(Path(__file__).parents[1] / ".pytest_cache" / "user-cache")
_settings = tempfile.TemporaryDirectory(prefix="tandem-settings-")
os.environ["XDG_CONFIG_HOME"] = _settings.name
os.environ["XDG_DATA_HOME"] = _settings.name
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Windows share one focus, so their tests go to one worker. Other tests stay with their files."""
    for item in items:
        windowed = "qapp" in item.fixturenames
        item.add_marker(
            pytest.mark.xdist_group("windows" if windowed else item.path.parent.name + item.path.stem)
        )
