"""Running a simulated recording's inputs again."""

from collections.abc import Iterator

from app.recording.reader import Recording
from app.recording.tick import Tick
from app.runtime.loop import TICK, ControlLoop
from app.runtime.replayed_world import SeenAgain
from assist import Engine
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot


class _Recorded:
    reading: OperatorInput | None = None

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        if self.reading is None:
            raise RuntimeError("it failed in the recording")
        return self.reading


def rerun(recording: Recording) -> Iterator[tuple[Tick, Snapshot]]:
    """Yield each recorded tick beside the same tick run afresh, always in a simulation.

    If the world was perceived, the cameras are not run again: the arms meet what they saw then.
    """
    header, source = recording.header, _Recorded()
    if not (header.simulated_robot and header.from_start):
        why = "began while the arms were already running" if header.simulated_robot else "is of a real robot"
        raise InputError(f"{recording.path}: {why}, so its inputs cannot be run again")
    setup, scene = header.setup, header.scene
    simulation = Simulation(
        header.rig, scene.world, scene.start, header.task or next(iter(scene.tasks), None)
    )
    first = recording.at(0.0).snapshot
    seen = None if first.world.sight is None else SeenAgain(simulation, first, scene.world.places)
    driver = seen or simulation

    def prepared(name: str) -> Engine:
        engine = setup.engine(header.rig, name)
        engine.prepare(*driver.read())
        return engine

    loop = ControlLoop(header.rig, driver, prepared(setup.assist), source, setup.assist, setup.guard)
    for tick in recording.ticks():
        if recording.damaged:
            raise InputError(f"{recording.path}: part of it is damaged, so its inputs cannot be run again")
        if seen is not None:
            seen.expect(tick.snapshot)
        for name, argument in tick.snapshot.requests:
            if name == "stop":
                loop.stop(argument)
            elif name == "resume":
                loop.resume()
            elif name == "engine":
                loop.set_engine(prepared(argument), argument)
            elif name == "source":
                loop.set_source(source, float(argument))
            elif name == "restart":
                simulation.reset()
                loop.restart()
        source.reading = tick.snapshot.raw
        yield tick, loop.step(TICK, tick.snapshot.clock)
