import dataclasses
import json
import typing
from pathlib import Path

import pytest

from app.config import Config
from app.recording.reader import Recording
from app.runtime import commands
from app.runtime.commands import Command, from_json, to_json
from app.runtime.rerun import rerun
from app.runtime.runtime import build_runtime
from app.sensing.messages import BoxObject, RemoveObject, RenameObject
from robot import InputError, Pose
from robot.messages.snapshot import Halt, StopReason
from tests.support import SAMPLES

WITH_FIELDS = [
    commands.Stop(Halt(StopReason.STALL, 'It "stalled"', True)),
    commands.SetSpeed(0.25),
    commands.SetEngine("manual"),
    commands.SetDemo(True),
    commands.StartRecording(Path("takes/größer")),
    commands.AddMarker("a\nb"),
    commands.RecordView(Pose.at([0.1, 0.2, 0.3], 1.0, 0.5, -2.0), 0.8, "left"),
    commands.RecordPicture("wrist", bytes(range(256))),
    commands.ShowPoints(False),
    commands.BeginTrial(("first", "second"), 60.0),
    commands.PauseTrial("Wait"),
    commands.EndTrial("failure", "gave up"),
    RenameObject(3, "mug"),
    RemoveObject(3),
    BoxObject("front", (0.1, 0.2), (0.3, 0.4)),
]


@pytest.mark.parametrize("kind", typing.get_args(Command), ids=lambda kind: kind.__name__)
def test_every_command_is_frozen_and_survives_json(kind):
    command = next(each for each in WITH_FIELDS if type(each) is kind) if dataclasses.fields(kind) else kind()
    back = from_json(json.loads(json.dumps(to_json(command))))
    if kind is commands.RecordView:
        assert (back.world_from_camera.matrix == command.world_from_camera.matrix).all()
        back = dataclasses.replace(back, world_from_camera=command.world_from_camera)
    assert back == command and kind.__dataclass_params__.frozen


@pytest.mark.parametrize(
    "stored",
    [
        {"command": "Explode"},
        {"command": "SetSpeed"},
        {"command": "SetSpeed", "share": "fast"},
        {"command": "SetDemo", "on": "false"},
        {"command": "Resume", "now": True},
        {"command": "Stop", "cause": {"reason": "whim", "message": ""}},
        {"command": "BeginTrial", "tasks": "first", "time_limit": 60},
    ],
)
def test_a_malformed_command_is_refused(stored):
    with pytest.raises(InputError, match=stored["command"]):
        from_json(stored)


def test_commands_in_lockstep_reach_status_events_and_a_recording_that_reruns(tmp_path):
    runtime = build_runtime(Config(str(SAMPLES / "scene.toml"), assist="manual"))
    for refused in (
        commands.SetSpeed(2.0),
        commands.SetEngine("none"),
        RemoveObject(1),
        commands.ContinueTrial(),
    ):
        with pytest.raises(InputError):
            runtime.send(refused)
    script = (
        commands.StartRecording(tmp_path),
        commands.Stop(),
        commands.Reset(),
        commands.Resume(),
        commands.Home(),
    )
    for command in script:
        runtime.send(command)
        runtime.step()
    runtime.close()
    assert [event.kind for event in runtime.events] == ["stop", "resume", "stop"]
    assert runtime.snapshot.guard.cause.reason is StopReason.HOMING
    with Recording(runtime.status.finished_recording.path) as recording:
        causes = [(tick.snapshot.guard.cause, again.guard.cause) for tick, again in rerun(recording)]
    assert len(causes) == len(script) and all(then == now for then, now in causes)
