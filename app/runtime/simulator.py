"""`tandem.Simulator`: Tandem's whole control loop and physics, stepped from a script."""

import operator
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from app.config import DEFAULT_SCENE, Config, Overrides
from app.runtime.options import check_overrides
from app.runtime.runtime import Runtime, build_runtime
from robot.errors import InputError, TandemError, shortened, unknown
from robot.geometry.pose import Pose
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.scene import Scene


class Simulator:
    """A simulated rig in a scene, with the same engine, inverse kinematics and guard as in the window.

    Time passes only in `step`, and the same seed and inputs give the same run. A rig that has real arms is
    simulated too: nothing is ever connected to.

    Example:
        with tandem.Simulator("three-objects", assist="manual") as sim:
            up = tandem.ArmInput([0, 0, 0.1, 0, 0, 0])
            for _ in range(100):
                snapshot = sim.step(tandem.OperatorInput(0.0, {"right": up}))
            print(snapshot.arms["right"].world_from_tool.position, sim.collisions)

    Args:
        scene: A built-in scene's name, "random", or the path of a scene file.
        rig: A built-in rig's name or the path of a rig file; by default the one that the scene names.
        assist: The engine's name, as for `--assist`.
        seed: Decides random scenes, piles and the cameras' noise. A whole number from 0.
        options: What `--set` takes, with Python values: `{"pomdp.questions": False}`.

    Raises:
        InputError: An argument is of the wrong kind or names nothing, or a file cannot be used.
    """

    def __init__(
        self,
        scene: str | os.PathLike[str] = DEFAULT_SCENE,
        rig: str | os.PathLike[str] | None = None,
        assist: str = Config.assist,
        seed: int = 0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        overrides = Overrides.from_values({} if options is None else options)
        if options:
            check_overrides(overrides)
        rig = None if rig is None else _name("rig", rig)
        self._input, self._closed = _LatestReading(), False
        self._runtime = self._built(
            Config(_name("scene", scene), rig, _name("assist", assist), overrides=overrides), seed
        )

    @property
    def snapshot(self) -> Snapshot:
        """The latest tick; before the first, the starting state at time zero."""
        return self._runtime.snapshot

    @property
    def rig(self) -> Rig:
        """The arms and their table."""
        return self._runtime.rig

    @property
    def scene(self) -> Scene:
        """The scene as it was loaded, with its tasks. The objects' present poses are in `snapshot.world`."""
        return self._runtime.scene

    @property
    def collisions(self) -> list[tuple[str, str]]:
        """The collisions that physics has counted since the last reset, each as an arm's name and what it hit."""
        return list(self._runtime.driver.collisions)

    def step(self, reading: OperatorInput | None = None) -> Snapshot:
        """Run one tick of 10 ms, and return its snapshot.

        As in the window, `stop`, a `fault` or a value that is not finite stops the arms, and `snapshot.guard.halt`
        says why. They stay stopped until a reading has `resume` set and asks for no motion.

        Args:
            reading: What the operator asks for. It counts as fresh, whatever its `time`. By default, nothing.

        Raises:
            InputError: The reading names an arm that the rig lacks, or holds something of the wrong type or
                shape. No time has passed.
            TandemError: The simulator has been closed.
        """
        self._require_open()
        self._input.reading = _checked(OperatorInput(0.0) if reading is None else reading, self.rig)
        return self._runtime.step()

    def reset(self, seed: int | None = None) -> Snapshot:
        """Start again as a new simulator would, at time zero and not stopped, and return the starting state.

        Args:
            seed: The seed from now on; by default the last one.

        Raises:
            InputError: The seed is not a whole number from 0. The run goes on as it was.
            TandemError: The simulator has been closed.
        """
        self._require_open()
        old = self._runtime
        self._runtime = self._built(old.config, old.config.seed if seed is None else seed)
        old.close()
        return self.snapshot

    def close(self) -> None:
        """End the run. Its last snapshot and its collisions can still be read."""
        self._closed = True
        self._runtime.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _built(self, config: Config, seed: int) -> Runtime:
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed: expected a whole number from 0, got {shortened(repr(seed))}")
        return build_runtime(replace(config, seed=operator.index(seed)), self._input)

    def _require_open(self) -> None:
        if self._closed:
            raise TandemError("the simulator has been closed")


class _LatestReading:
    reading = OperatorInput(0.0)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        return replace(self.reading, time=now)


def _name(what: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what}: expected a name, got {shortened(repr(value))}")
    return os.fspath(value)


def _checked(reading: OperatorInput, rig: Rig) -> OperatorInput:
    """Return the reading with arrays of its own, so that a script may reuse its buffers or pass lists."""
    if not isinstance(reading, OperatorInput) or not isinstance(reading.arms, Mapping):
        raise InputError(
            f"expected an OperatorInput with a dictionary of arms, got {shortened(repr(reading))}"
        )
    arms = {}
    for name, arm in reading.arms.items():
        if name not in rig.arm_names:
            raise InputError(unknown("arm", str(name), rig.arm_names))
        if not isinstance(arm, ArmInput) or not isinstance(arm.pose, Pose | None):
            raise InputError(f"the {name} arm: expected an ArmInput, whose pose is a Pose or None")
        arms[name] = replace(
            arm,
            twist=_numbers(f"the {name} arm's twist", arm.twist, (6,)),
            gripper=None
            if arm.gripper is None
            else float(_numbers(f"the {name} arm's gripper", arm.gripper, ())),
            pointer=_ray(f"the {name} arm's pointer", arm.pointer),
        )
    return replace(reading, arms=arms, gaze=_ray("gaze", reading.gaze))


def _ray(what: str, ray: Any) -> Any:
    return None if ray is None else tuple(_numbers(what, ray, (2, 3)))


def _numbers(what: str, values: Any, shape: tuple[int, ...]) -> Any:
    try:
        if (array := np.array(values, dtype=float)).shape == shape:
            return array
    except (TypeError, ValueError):
        pass
    expected = f"{' by '.join(map(str, shape))} numbers" if shape else "a number"
    raise InputError(f"{what}: expected {expected}, got {shortened(repr(values))}")
