from dataclasses import replace

import numpy as np

from app.config import Config
from app.runtime.loading import load_simulation
from app.study.blinding import blinded, with_own_marks
from robot import Pose, World
from robot.messages.cues import Cues, Following, Ghost, GoalBelief, Path, Question
from robot.messages.snapshot import Snapshot
from robot.scene.pick_and_place import PlaceTask
from robot.scene.reaching import TARGET
from robot.scene.world import Place
from tests.support import SAMPLES

BELIEF = (GoalBelief("right", "cup, top", 0.9, np.zeros(3), "cup"),)
PATHS = (Path("right", np.zeros((2, 3))),)


def tick(**cues):
    return Snapshot(0.0, {}, World(), engine="hindsight", cues=Cues(belief=BELIEF, paths=PATHS, **cues))


def test_nothing_names_the_engine_or_its_goal():
    following = (Following("right", Pose(), "teleoperate", "cup"),)
    snapshot = tick(
        ghosts=(Ghost("right", Pose()),), status="To the cup", notice="hindsight", following=following
    )
    seen = blinded(snapshot, "", False)
    assert "cup" not in repr(seen) and "hindsight" not in repr(seen)
    assert not (seen.cues.ghosts or seen.cues.paths)
    assert repr(blinded(snapshot, "helped", True).cues) == repr(snapshot.cues)
    assert blinded(snapshot, "helped", False).engine == "helped"
    assert blinded(snapshot, "", True).cues.belief and not blinded(snapshot, "", True).cues.status


def test_what_is_needed_to_work_an_engine_stays():
    offer = blinded(
        tick(ghosts=(Ghost("right", Pose(), offered=True),), status="Hold assist"), "", False
    ).cues
    assert offer.ghosts and offer.paths and offer.status and not offer.belief
    asked = blinded(
        tick(ghosts=(Ghost("right", Pose()),), question=Question("right", "The cup?")), "", False
    ).cues
    assert asked.ghosts and asked.question and not asked.belief


def test_only_the_spot_for_the_object_in_hand_stays_marked():
    arm = load_simulation(Config(str(SAMPLES / "study-scene.toml")))[2].read()[0]["right"]
    places = [
        Place(name, np.array([0.4, y, 0])) for name, y in (("a", 0), ("b", 0.1), ("c", 0.2), (TARGET, 0.3))
    ]
    tasks = [PlaceTask(place.name, place.name, place=place.position) for place in places[:2]]

    def marked(holding):
        snapshot = Snapshot(0.0, {"right": replace(arm, holding=holding)}, World(places=tuple(places)))
        return [place.name for place in with_own_marks(snapshot, tasks).world.places]

    assert marked(None) == marked("c") == ["a", "b", TARGET] and marked("b") == ["b", TARGET]
