import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("robot", "perception")
    for path in (ROOT / package).rglob("*.py")
    if ">>>" in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_in_docstrings_print_what_they_show(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed


def test_the_released_classes_have_examples():
    from robot import CollisionModel, Kinematics, Pose, load_rig, load_scene
    from robot.model.rig import Rig

    for each in (Pose, Rig, Kinematics, CollisionModel, load_rig, load_scene):
        assert ">>>" in each.__doc__, each.__name__
