from robot.geometry.pose import Pose
from robot.messages.cues import Cues, Ghost, Question
from robot.messages.snapshot import GuardState, Restraint
from tests.vr.stills import still
from vr.hud import haptics


def felt(*snapshots, period=0.1):
    sense = haptics.Haptics()
    return [sense.pulses(snapshot, index * period).get("right") for index, snapshot in enumerate(snapshots)]


def test_a_grasp_a_question_and_a_stop_are_felt_once():
    for snapshot, pulse in (
        (still(holding="cup"), haptics.GRASP),
        (still(cues=Cues(question=Question("right", "The cup?"))), haptics.QUESTION),
        (still(guard=GuardState(halt="Stop")), haptics.STOPPED),
    ):
        assert felt(still(), snapshot, snapshot) == [None, pulse, None]


def test_contact_repeats_while_it_lasts():
    touching = still(guard=GuardState(restraints=(Restraint("right", "Too close to the table"),)))
    assert felt(touching, touching, touching, still(), still()) == [
        haptics.CONTACT,
        None,
        haptics.CONTACT,
        None,
        None,
    ]


def test_trembling_at_the_ghost_snaps_once():
    tool = still().arms["right"].world_from_tool
    near = [
        still(cues=Cues((Ghost("right", tool.shifted([x, 0, 0])),)))
        for x in (0.05, 0.01, 0.02, 0.01, 0.05, 0)
    ]
    assert felt(*near) == [None, haptics.SNAP, None, None, None, haptics.SNAP]


def test_each_new_snap_is_felt_once():
    ghosts = [Ghost("right", Pose(), offered=True, snap=snap) for snap in (None, "a", "a", "b", None)]
    assert felt(*(still(cues=Cues((each,))) for each in ghosts)) == [
        None,
        haptics.DETENT,
        None,
        haptics.DETENT,
        None,
    ]
