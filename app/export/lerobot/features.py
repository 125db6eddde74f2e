"""What each frame of the data set holds besides pictures.

LeRobot's policies take every `observation.*` as an input and every `action*` as an output, so what is there only
for analysis has other names.
"""

import numpy as np

from app.export.columns import POSE, TWIST
from app.export.sampling import Frame
from app.recording.quaternions import QuaternionSigns
from robot.geometry.pose import Array
from robot.model.rig import Rig
from robot.scene.scene import Scene, Task


def feature_names(rig: Rig) -> dict[str, list[str]]:
    """Return the names of the elements of each feature."""

    def per_arm(*names: str) -> list[str]:
        return [f"{arm}_{name}" for arm in rig.arm_names for name in names]

    joints = [
        f"{arm.name}_{name}"
        for arm in rig.arms
        for name in (*(f"q{number + 1}" for number in range(arm.model.dof)), "gripper")
    ]
    return {
        "observation.state": joints,
        "action": joints,
        "operator.action": per_arm(*TWIST, "gripper"),
        "operator.assist": ["assist"],
        "tool.pose": per_arm(*POSE),
        "tool.twist": per_arm(*TWIST),
    }


class Features:
    """Feed it the frames of one episode in turn.

    A tick's state is measured after its command, so the actions of a frame come from the ticks that follow it.
    """

    def __init__(self, rig: Rig) -> None:
        self._arms, self._signs = rig.arm_names, QuaternionSigns(rig.arms)
        self._grips: dict[str, float] = {}

    def of(self, frame: Frame) -> dict[str, Array]:
        """Return the values that go with `feature_names`."""
        period = [tick.snapshot for tick in frame.following or [frame.tick]]
        now, then = frame.tick.snapshot, period[-1]
        elapsed = frame.following[-1].time - frame.tick.time if frame.following else 0.0
        state, action, wished, poses, twists = (list[float]() for _ in range(5))
        for arm in self._arms:
            measured, command = now.arms[arm], then.commands.get(arm)
            state += [*measured.joints, measured.closure]
            action += [*command.joints, command.gripper] if command else [*measured.joints, measured.closure]
            total = np.zeros(6)
            self._grips.setdefault(
                arm, now.commands[arm].gripper if arm in now.commands else measured.closure
            )
            for each in period:
                if (wish := each.operator.arms.get(arm)) is not None and wish.engage:
                    total += wish.twist
                    self._grips[arm] = self._grips[arm] if wish.gripper is None else wish.gripper
            wished += [*total / len(period), self._grips[arm]]
            tool = measured.world_from_tool
            poses += self._signs.tool(arm, tool.row)
            moved = tool.displacement_to(then.arms[arm].world_from_tool)
            twists += [*moved / elapsed] if elapsed > 0 else [0.0] * 6
        values = {
            "observation.state": state,
            "action": action,
            "operator.action": wished,
            "operator.assist": [sum(each.operator.assist for each in period) / len(period)],
            "tool.pose": poses,
            "tool.twist": twists,
        }
        return {key: np.array(each, np.float32) for key, each in values.items()}


def task_text(task: Task | None, scene: Scene) -> str:
    """Return the instruction for a task. Where the task is not known, the scene's name stands in."""
    if task is None:
        return scene.name
    if task.stacks:
        return f"Stack {', and stack '.join(', '.join(names) for names in task.stacks)}"
    if task.reach:
        return f"Reach for the {', then the '.join(task.reach)}"
    text = f"Pick up the {task.object_name}"
    if task.grasp:
        text += f" from the {task.grasp.partition('-')[0]}"
    if task.on:
        return f"{text} and put it on the {task.on}"
    return text if task.place is None else f"{text} and put it on its marked place"
