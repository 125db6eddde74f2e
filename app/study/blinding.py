"""Blinding a participant: hiding the condition, the engine's belief and other trials' marks from their view."""

from collections.abc import Sequence
from dataclasses import replace

from robot.messages.snapshot import Snapshot
from robot.scene.reaching import TARGET
from robot.scene.task import Task


def blinded(snapshot: Snapshot, condition: str, show_belief: bool) -> Snapshot:
    """Return a snapshot as the participant may see it.

    What they must see to work an engine stays: a suggestion on offer, a ray, a question and the grasp it is about.

    Args:
        snapshot: The true one.
        condition: The name to show in place of the engine's. If it is empty, the engine's notices are hidden too.
        show_belief: Whether the belief, and the ghosts and paths that would reveal it, may be seen.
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
    """Return a snapshot without the marked places that this trial does not use.

    All marks look alike, so while an object is held, only the places of its own task are kept.

    Args:
        snapshot: Holds every place of the scene.
        tasks: The scene's tasks that make up the trial.
    """
    held = {arm.holding for arm in snapshot.arms.values()}
    in_hand = [task for task in tasks if held.intersection(task.moved_objects())]
    spots = {tuple(spot) for task in in_hand or tasks for spot in task.spots()}
    places = (each for each in snapshot.world.places if each.name == TARGET or tuple(each.position) in spots)
    return replace(snapshot, world=replace(snapshot.world, places=tuple(places)))
