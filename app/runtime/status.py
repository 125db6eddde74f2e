"""What the runtime tells the operator's side about itself, besides each tick's snapshot."""

from dataclasses import dataclass
from pathlib import Path

from app.config import Config
from app.evaluation.measures import Totals, Trial
from app.sensing.messages import PerceptionResult
from robot.messages.robot_status import RobotStatus

SUCCESS, FAILURE, EXPERIMENTER = "success", "failure", "experimenter"


@dataclass(frozen=True, slots=True)
class RecordingStatus:
    """The state of one recording.

    Attributes:
        path: Its file, on the robot's side.
        seconds: How much has been written.
        failure: Why it has stopped by itself, if it has.
        problem: What the operator should be told: the failure, or that the disk is not keeping up.
    """

    path: Path
    seconds: float
    failure: str | None
    problem: str | None


@dataclass(frozen=True, slots=True)
class CameraStatus:
    """The state of perception.

    Attributes:
        latest: The newest objects and pictures.
        trouble: What is wrong with a camera, or with perception itself.
        shows_points: Whether snapshots carry the point cloud.
    """

    latest: PerceptionResult | None
    trouble: str | None
    shows_points: bool


@dataclass(frozen=True, slots=True)
class Ending:
    """How a person's attempt at a trial ended.

    Attributes:
        outcome: `SUCCESS`, `FAILURE`, or whatever else the experimenter ended it with.
        reason: Why; it may be empty for a success.
        judge: Who decided: "physics", "time limit" or `EXPERIMENTER`.
        time: When, in seconds on the trial's clock.
    """

    outcome: str
    reason: str
    judge: str
    time: float


@dataclass(frozen=True, slots=True)
class TrialStatus:
    """The state of a person's attempt at a trial.

    Attributes:
        time: Seconds on the trial's clock, which stands still while the arms are stopped.
        time_limit: The time at which the attempt has failed.
        paused: Seconds for which the arms have been stopped.
        pauses: How often they were.
        collisions: How many physics has counted.
        failed_picks: How many attempts to pick something up have failed.
        totals: The operator's input so far.
        held: Why the experimenter holds the arms, if they do.
        ending: None while the attempt lasts.
        result: All its measures, once `EndTrial` has been sent.
    """

    time: float
    time_limit: float
    paused: float
    pauses: int
    collisions: int
    failed_picks: int
    totals: Totals
    held: str | None
    ending: Ending | None
    result: Trial | None


@dataclass(frozen=True, slots=True)
class RuntimeStatus:
    """The state of a runtime at one moment.

    Attributes:
        config: The choices in force. They include an engine that is still being prepared.
        simulated: Whether nothing real moves.
        rate_hz: Ticks per second over the last 200 ticks; 0 before the second.
        robot: The state of arms that have to be enabled; None in simulation.
        speed: The share of the rig's speed limits that the operator has chosen.
        homing: Whether the arms are on their way to the home posture.
        demo_task: What the simulated operator is doing, if it drives and has a task.
        cameras: None unless the world is perceived in real time.
        recording: The recording in progress, or one that has failed.
        finished_recording: The one that was ended last. It can still fail, while its file is completed.
        trial: The study's trial, from `BeginTrial` on.
    """

    config: Config
    simulated: bool = True
    rate_hz: float = 0.0
    robot: RobotStatus | None = None
    speed: float = 1.0
    homing: bool = False
    demo_task: str | None = None
    cameras: CameraStatus | None = None
    recording: RecordingStatus | None = None
    finished_recording: RecordingStatus | None = None
    trial: TrialStatus | None = None

    @property
    def demo(self) -> bool:
        """Whether the simulated operator drives."""
        return self.config.demo
