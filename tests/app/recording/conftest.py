import pytest

from app.config import Config
from app.trials.runner import Trials


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """The file and the live measures of a simulated trial with questions."""
    folder = tmp_path_factory.mktemp("recorded")
    trials = Trials(Config("three-objects", assist="pomdp", record=folder))
    trial = trials.one(trials.scene.tasks[0], "spacemouse", 1)
    return next(folder.iterdir()), trial
