"""`--inputs FILE.csv`: an operator's input, written down as a table of twists over time."""

import bisect
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from robot.errors import InputError, unknown
from robot.files.spreadsheet import read_rows
from robot.messages.operator_input import FULL_TWIST, ArmInput, OperatorInput
from robot.messages.snapshot import Snapshot

COLUMNS = ("t", "arm", "vx", "vy", "vz", "wx", "wy", "wz", "gripper")
MAX_BYTES = 50_000_000
MAX_DURATION = 3600.0
MAX_SPEED = 100.0


class InputsFile:
    """An `InputSource` that plays a CSV file with the `COLUMNS`. A row holds until the same arm's next row.

    Args:
        path: The file. Times are in seconds, twists in m/s and rad/s, and the gripper from 0 (open) to 1.
        arms: The names of the rig's arms, which are the only ones that it may use.

    Attributes:
        duration: The time of the last row, in seconds.

    Raises:
        InputError: The file is not valid. The message names the row and column.
    """

    def __init__(self, path: Path, arms: Sequence[str]) -> None:
        self._times: dict[str, list[float]] = {}
        self._rows: dict[str, list[ArmInput]] = {}
        for row in read_rows(path, COLUMNS, MAX_BYTES):
            time, arm = row.number("t", 0, MAX_DURATION, "seconds"), row.cells["arm"].lower()
            if arm not in arms:
                raise row.error("arm", unknown("arm", row.cells["arm"][:40], arms))
            times = self._times.setdefault(arm, [])
            if times and time < times[-1]:
                raise row.error(
                    "t",
                    f"{time:g} is before the {arm} arm's previous row at {times[-1]:g}; sort the rows by time",
                )
            twist = np.array([row.number(name, -MAX_SPEED, MAX_SPEED) for name in COLUMNS[2:8]])
            times.append(time)
            self._rows.setdefault(arm, []).append(ArmInput(twist, gripper=row.number("gripper", 0, 1)))
        if not self._times:
            raise InputError(f"{path}: has a header but no rows")
        self.duration = max(times[-1] for times in self._times.values())

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return each arm's latest row.

        Args:
            now: The time to stamp the input with, in seconds.
            snapshot: The latest tick, whose time chooses the rows.
        """
        latest = {
            arm: bisect.bisect_right(times, snapshot.time + 1e-6) - 1 for arm, times in self._times.items()
        }
        arms = {arm: self._rows[arm][index] for arm, index in latest.items() if index >= 0}
        effort = sum(float(np.abs(arm.twist / FULL_TWIST).sum()) for arm in arms.values())
        return OperatorInput(now, arms, effort=effort)
