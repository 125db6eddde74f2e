"""Whether the order of the conditions can have made part of their differences."""

from collections import Counter, defaultdict

from app.config import RANDOM_SCENE
from app.study.report.records import Records
from app.study.schedule import condition_order
from robot.errors import InputError
from robot.files.table import Table
from robot.files.text import locate


def order_caution(records: Records) -> str | None:
    """Return a warning if the order is not balanced, and something goes with a condition's place in it."""
    if _is_balanced(records):
        return None
    causes = [] if records.simulated else ["learning", "tiring"]
    causes += ["layouts"] if any(map(_may_vary, {task.scene for task in records.tasks})) else []
    if not causes:
        return None
    listed = " and ".join(filter(None, (", ".join(causes[:-1]), causes[-1])))
    return (
        "The conditions did not come equally often in each place of the order, "
        f"so {listed} may be part of their differences."
    )


def _is_balanced(records: Records) -> bool:
    """Among those who have a result for every condition and task, since the tests use no one else."""
    done = defaultdict(set)
    for trial in records.counted:
        done[trial.journal.number].add((trial.condition, trial.task.name))
    cells = set().union(*done.values())
    places = Counter(
        place
        for number in ([number for number, own in done.items() if own == cells] or done)
        for place in enumerate(c.name for c in condition_order(records.study, number))
    )
    return not done or (len(places) == len(records.conditions) ** 2 and len(set(places.values())) == 1)


def _may_vary(scene: str) -> bool:
    """Whether a seed lays a scene out. One whose file is not at hand may be."""
    try:
        return scene == RANDOM_SCENE or "piles" in Table.read(locate("scene", scene))
    except InputError:
        return True
