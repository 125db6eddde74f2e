"""The operator against an engine of the test's own, which it can know only by its cues."""

from dataclasses import replace

import numpy as np
import pytest

from app.config import Config
from app.trials.runner import Trials
from assist.engine import Proposal
from assist.engines.manual import Manual
from robot import Pose
from robot.messages.cues import Cues, Ghost
from tests.app.simulated_operator.test_stacking import scene_file


class Offering(Manual):
    """Offers a grasp of one block and a placement on the other, and goes there if it `obeys`."""

    target, obeys, ghost = "a", True, None

    def step(self, situation):
        tool, world, held = situation.tools["right"], situation.world, situation.arms["right"].holding
        if not situation.operator.assist:
            if held is None:
                pose = Pose.at(world[self.target].pose.position + np.array([0, 0, 0.005]), np.pi)
                self.ghost = Ghost("right", pose, offered=True, object_name=self.target)
            else:
                rest = world["b" if held == "a" else "a"].pose.shifted([0, 0, 0.041])
                pose = rest @ world[held].pose.inverse() @ tool
                self.ghost = Ghost("right", pose, carried=(held, rest), offered=True)
        cues = Cues((self.ghost,))
        if not (situation.operator.assist and self.obeys):
            return replace(super().step(situation), cues=cues)
        self.reset()
        goal = self.ghost.world_from_tool
        aside = np.linalg.norm((goal.position - tool.position)[:2])
        return Proposal({"right": goal.shifted([0, 0, min(4 * aside, 0.1)])}, cues)


def run(tmp_path, monkeypatch, task, **settings):
    scene = scene_file(tmp_path, a=[0.45, 0], b=[0.45, 0.2], other=[0.45, -0.2])
    text = (tmp_path / "scene.toml").read_text()
    (tmp_path / "scene.toml").write_text(text.replace('stacks = [["a", "b"]]', task))
    engine = type("Engine", (Offering,), settings)
    monkeypatch.setattr("app.runtime.runtime.create_engine", lambda config, rig, name: engine(rig))
    (trial,) = Trials(Config(scene)).by_operator("spacemouse", 1)
    return trial


@pytest.mark.parametrize(
    ("settings", "engagements"),
    [({}, 2), ({"target": "other"}, 1), ({"obeys": False}, 2)],
    ids=["both fit", "the grasp is on the wrong block", "the arm does not go"],
)
def test_it_takes_what_fits_and_does_the_rest_by_hand(tmp_path, monkeypatch, settings, engagements):
    trial = run(tmp_path, monkeypatch, 'object = "a"\ngrasp = "top"\non = "b"', **settings)
    assert (trial.failure, trial.engagements, trial.failed_picks) == (None, engagements, 0)


def test_it_takes_a_placement_on_its_stack(tmp_path, monkeypatch):
    trial = run(tmp_path, monkeypatch, 'stacks = [["a", "b"]]', target="other")
    assert (trial.failure, trial.engagements, len(trial.milestones_s)) == (None, 1, 1)
