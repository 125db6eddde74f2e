"""Keeping the condition, the engine's belief and other trials' marks from a participant."""

from collections.abc import Sequence
from dataclasses import replace

from robot.messages.snapshot import Snapshot
from robot.scene.reaching import TARGET
from robot.scene.task import Task


def blinded(snapshot: Snapshot, condition: str, show_belief: bool) -> Snapshot:
    """Return a tick as the participant may see it. `condition` stands for the engine's name, and may be empty.

    What they must see to work an engine stays: a suggestion on offer, a ray, a question and the grasp it is about.
    """
    cues = snapshot.cues
    offers = {ghost.arm for ghost in cues.ghosts if ghost.offered}
    if not show_belief:
        asked = cues.question.arm if cues.question else None
        cues = replace(
            cues,
            belief=(),
            ghosts=tuple(ghost for ghost in cues.ghosts if ghost.offered or ghost.arm == asked),
            paths=tuple(path for path in cues.paths if path.arm in offers),
            following=tuple(replace(each, object_name=None) for each in cues.following),
        )
    # An engine's own words give away both which one it is and what it believes.
    status = cues.status if offers or (condition and show_belief) else ""
    cues = replace(cues, status=status, notice=cues.notice if condition else None)
    return replace(snapshot, engine=condition, cues=cues)


def with_own_marks(snapshot: Snapshot, tasks: Sequence[Task]) -> Snapshot:
    """Return a tick with only the spots that these tasks use, and while their objects are held, only theirs.

    All marks look alike, so nothing else tells a person which one an object belongs on.
    """
    held = {arm.holding for arm in snapshot.arms.values()}
    in_hand = [task for task in tasks if held.intersection(task.moved_objects())]
    spots = {tuple(spot) for task in in_hand or tasks for spot in task.spots()}
    places = (each for each in snapshot.world.places if each.name == TARGET or tuple(each.position) in spots)
    return replace(snapshot, world=replace(snapshot.world, places=tuple(places)))
