"""Running a simulated recording's inputs again, to check that they give the same result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from app.evaluation.evaluator import SETTLING_TIME, TrialEvaluator
from app.evaluation.measures import Verdict
from app.recording.header import versions
from app.recording.reader import Recording
from app.recording.tick import Tick
from app.recording.trials import trials_in
from app.runtime.runtime import build_runtime
from app.sensing.driver import STALE_SPEED, WorldQuantizer
from robot.drivers.interface import Condition, Driver, DriverWrapper
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.geometry.pose import norm
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import TICK
from robot.messages.snapshot import ArmCommand, ArmState, Halt, Snapshot, StopReason
from robot.scene.world import Place, Sight, World

_ROUNDING = 1e-9  # metres; two processes can differ in the last bits of a result
_JUDGED = ("success", "failure", "failed_places", "collisions", "milestones_s", "wish_reached")


class ReplayedWorldDriver(DriverWrapper):
    """A simulation whose world is the one that a recording's cameras saw. Call `expect` before each tick.

    Args:
        simulation: Moves the arms.
        first: The recording's first tick.
        places: The scene's own, since a recorded tick has them only in single precision.
    """

    def __init__(self, simulation: Driver, first: Snapshot, places: tuple[Place, ...]) -> None:
        super().__init__(simulation)
        self._steady = WorldQuantizer(places)
        self._coming = first
        self._show(first)

    def expect(self, snapshot: Snapshot) -> None:
        """Take the recorded outcome of the next tick. The first tick after a reset also begins with that world."""
        self._coming = snapshot
        if any(name == "restart" for name, _ in snapshot.requests):
            self._show(snapshot)

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the simulated arms, and the recorded world."""
        arms = self.robot.read()[0]
        return {
            name: replace(state, holding=state.holding and self._shown.arms[name].holding)
            for name, state in arms.items()
        }, self._world

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Step the physics by `dt` with the `commands`, then show the world that was recorded after that tick."""
        self.robot.send(commands, dt)
        self._show(self._coming)

    def condition(self) -> Condition:
        """Slow the arms where perception was stale."""
        sight = self._world.sight
        return Condition(speed=STALE_SPEED if sight is not None and sight.stale else 1.0)

    def _show(self, snapshot: Snapshot) -> None:
        self._shown = snapshot
        self._world = self._steady.world(snapshot.world.objects, snapshot.world.sight or Sight())


class _Recorded:
    reading: OperatorInput | None = None

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        if self.reading is None:
            raise RuntimeError("it failed in the recording")
        return self.reading


def rerun(
    recording: Recording, judged: Callable[[Verdict], None] | None = None
) -> Iterator[tuple[Tick, Snapshot]]:
    """Yield each recorded tick beside the snapshot of the same tick run afresh, always in a simulation.

    If the world was perceived, the cameras are not run again: the arms meet what they saw then.

    Args:
        recording: An open recording.
        judged: Given a verdict on the new run at its end, if that is one attempt at a set task in a known world.

    Raises:
        InputError: The recording is of a real robot, began after the first tick, or is damaged.
    """
    header, source = recording.header, _Recorded()
    if not (header.simulated_robot and header.from_start):
        why = "began while the arms were already running" if header.simulated_robot else "is of a real robot"
        raise InputError(f"{recording.path}: {why}, so its inputs cannot be run again")
    rig, scene, first = header.rig, header.scene, recording.at(0.0).snapshot
    simulation = Simulation(rig, scene.world, scene.start)
    seen = None if first.world.sight is None else ReplayedWorldDriver(simulation, first, scene.world.places)
    runtime = build_runtime(header.setup, source, loaded=(rig, scene, seen or simulation), task=header.task)
    loop = runtime.loop  # a recording holds what the loop was told, which one command can be several of
    evaluator = TrialEvaluator([header.task], simulation) if judged and header.task and seen is None else None
    for tick in recording.ticks():
        if recording.damaged:
            raise InputError(f"{recording.path}: part of it is damaged, so its inputs cannot be run again")
        if seen is not None:
            seen.expect(tick.snapshot)
        for name, argument in tick.snapshot.requests:
            if name == "stop":
                cause = tick.snapshot.guard.cause
                loop.stop(Halt(cause.reason if cause else StopReason.REQUESTED, argument))
            elif name == "resume":
                loop.resume()
            elif name == "home":
                loop.home(argument)
            elif name == "engine":
                loop.set_engine(runtime.prepared_engine(argument), argument)
            elif name == "source":
                loop.set_source(source, float(argument))
            elif name == "restart":
                simulation.reset()
                loop.restart()
                evaluator = None
        source.reading = tick.snapshot.raw
        snapshot = runtime.step(tick.snapshot.clock)
        if evaluator is not None:
            evaluator.watch(snapshot)
        yield tick, snapshot
    if judged is not None and evaluator is not None:
        # A recording ends at the tick of its own verdict, and this run's may come a little later.
        for _ in range(round(SETTLING_TIME / TICK)):
            if not evaluator.decided:
                source.reading = OperatorInput(now := runtime.snapshot.clock + TICK)
                evaluator.watch(runtime.step(now))
        failure = evaluator.failure or (None if evaluator.decided else "the task was not done")
        end, collisions = evaluator.done_at or snapshot.time, len(simulation.collisions)
        judged(evaluator.verdict(snapshot.engine, header.setup.seed, end, failure, collisions))


@dataclass(frozen=True)
class RerunComparison:
    """How running a recording's inputs again compares with the recording.

    Attributes:
        trials: The fields of each trial's measures. If the tools strayed, what physics had judged is judged
            again, or is None where that cannot be done.
        deviation: The greatest distance between a tool and its recorded position, in metres.
        changed_versions: The recorded version of each package whose version here is different.
    """

    trials: list[dict[str, Any]]
    deviation: float
    changed_versions: dict[str, str]


def compare_rerun(path: Path) -> RerunComparison:
    """Run the inputs of the recording at `path` again and measure the result, showing progress on a terminal."""
    deviation = 0.0
    verdicts: list[Verdict] = []

    def ticks(recording: Recording) -> Iterator[Tick]:
        nonlocal deviation
        total = round(100 * recording.duration) + 1
        for tick, again in tqdm(rerun(recording, verdicts.append), total=total, disable=None, leave=False):
            for name, arm in again.arms.items():
                recorded = tick.snapshot.arms[name].world_from_tool
                deviation = max(deviation, norm(arm.world_from_tool.position - recorded.position))
            yield replace(tick, snapshot=again)

    with Recording(path) as recording:
        trials = [asdict(trial) for trial in trials_in(recording, ticks(recording))]
    if deviation > _ROUNDING:  # the recorded verdict is about another trajectory
        trials = [
            each | dict.fromkeys(_JUDGED) | {"measures": dict.fromkeys(each["measures"])} for each in trials
        ]
        for verdict in verdicts:
            trials[0] |= {key: getattr(verdict, key) for key in (*_JUDGED, "measures")}
    changed = {key: then for key, then in recording.header.versions.items() if versions().get(key) != then}
    return RerunComparison(trials, deviation, changed)
