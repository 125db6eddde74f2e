"""`tandem perceive`."""

import argparse
import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import resources
from app.cli.arguments import number
from app.config import Overrides
from app.sensing.options import WorldOptions
from perception.cameras.folder import write_png
from perception.cameras.frame import Frame
from perception.cameras.sources import open_source
from perception.grasping.grasps import Grasp, search_grasps
from perception.grasping.workspace import Workspace, finish
from perception.reconstruction.catalogue import load_catalogue
from perception.reconstruction.fusion import segmenter_for
from perception.reconstruction.scene_export import resolve_overlaps, sizes_of, write_scene
from perception.reconstruction.single_frame import FrameObjects, reconstruct
from robot.errors import InputError, unknown
from robot.files.rig_file import load_rig, names_a_device
from robot.files.table import Table
from robot.geometry.pose import Pose
from robot.model.rig import Rig
from robot.scene.scene import DEFAULT_RIG
from robot.scene.world import World

_EXPOSING = 15  # frames that a camera takes to find its exposure
_GRASPS_PER_KIND = 3

Grasps = Mapping[str, Sequence[tuple[str, Grasp]]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help='a frame folder, a RealSense recording, a serial number, or "realsense" for the only camera',
    )
    parser.add_argument(
        "--labels", type=Path, metavar="OUT.png", help="save 0 for background, 1..N for objects"
    )
    parser.add_argument("--scene-out", type=Path, metavar="OUT.toml", help="save a scene to practise on")
    parser.add_argument("--json", action="store_true", help="print only JSON")
    parser.add_argument(
        "--frame",
        type=number(int, 1, 1_000_000),
        metavar="N",
        help=f"which frame to take (default: the first, or a camera's {_EXPOSING}th)",
    )
    parser.add_argument("--rig", default=DEFAULT_RIG, help="whose grasps to find (default: %(default)s)")
    parser.add_argument(
        "--camera", metavar="NAME", help="the rig's calibrated camera that took it (default: go by the table)"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="world.catalogue or world.weights"
    )


def run(arguments: argparse.Namespace) -> int:
    """Find the objects in one frame, save what was asked for, and print them."""
    overrides = Overrides(arguments.set)
    overrides.check({"world": WorldOptions()})
    options = overrides.apply("world", WorldOptions())
    for flag, path, suffix in (
        ("--labels", arguments.labels, ".png"),
        ("--scene-out", arguments.scene_out, ".toml"),
    ):
        if path is not None and path.suffix.lower() != suffix:
            raise InputError(f"{flag} {path}: the name must end in {suffix}")
    _spare_the_frame(arguments.labels, arguments.source)
    _spare_a_rig(arguments.scene_out)
    rig = load_rig(arguments.rig)
    pose, frame = _camera(rig, arguments.camera), _frame(arguments.source, arguments.frame)
    with tqdm(desc="Finding objects", total=3, disable=None, leave=False) as progress:
        catalogue, segmenter = load_catalogue(options.catalogue.split(",")), segmenter_for(options.weights)
        try:
            still = reconstruct(frame, rig, catalogue, segmenter, pose)
        except InputError as error:
            raise InputError(f"{arguments.source}: {error}") from None
        if arguments.labels:
            write_png(
                arguments.labels, still.labels.astype(np.uint8 if len(still.tracks) < 256 else np.uint16)
            )
        progress.update()
        progress.set_description("Finding grasps")
        grasps = _grasps(rig, World((*(track.item for track in still.tracks), *rig.fixtures)))
        progress.update()
        if arguments.scene_out:
            progress.set_description("Trying the scene out")
            placed, settled = resolve_overlaps(still.tracks, rig, catalogue.sources)
            lifted = [name for name, found in _grasps(rig, settled).items() if found]
            named = (
                arguments.rig
                if arguments.rig in resources.names("rigs")
                else str(Path(arguments.rig).absolute())
            )
            write_scene(arguments.scene_out, placed, catalogue.sources, named, lifted)
    if arguments.json:
        print(json.dumps(_report(still, grasps, pose is not None), indent=2, allow_nan=False))
    else:
        print(_summary(still, grasps))
    return 0


def _spare_the_frame(labels: Path | None, source: str) -> None:
    if labels and labels.resolve() in (Path(source, name).resolve() for name in ("color.png", "depth.png")):
        raise InputError(f"--labels {labels}: this is the frame's own picture; choose another name")


def _spare_a_rig(scene_out: Path | None) -> None:
    try:
        is_rig = scene_out is not None and "arms" in Table.read(scene_out)
    except InputError:
        return
    if is_rig:
        raise InputError(f"--scene-out {scene_out}: this is a rig file; choose another name")


def _camera(rig: Rig, name: str | None) -> Pose | None:
    if name is None:
        return None
    usable = {
        each.name: each.mount_from_camera for each in rig.cameras if each.mount_from_camera and not each.arm
    }
    if not usable:
        raise InputError(
            f'--camera: the rig "{rig.name}" has no calibrated camera that stands still; run tandem calibrate'
        )
    if name not in usable:
        raise InputError(f"--camera: {unknown('calibrated, static camera', name, usable)}")
    return usable[name]


def _frame(source: str, wanted: int | None) -> Frame:
    live = names_a_device(source) and not (source and Path(source).is_dir())
    wanted = wanted or (_EXPOSING if live else 1)
    with closing(open_source(source)) as frames:
        for count in range(wanted):
            if (frame := frames.read()) is None:
                raise InputError(f"{source}: there is no frame {wanted}; it has {count}")
    assert frame is not None
    return frame


def _grasps(rig: Rig, world: World) -> Grasps:
    """Return each object's grasps with their arms, best first. The nearest arm that has any gives them."""
    workspace = Workspace(rig, world)
    grasps: dict[str, list[tuple[str, Grasp]]] = {}
    for item in (each for each in world.objects if not each.fixed):
        found: list[tuple[str, Grasp]] = []
        for arm in sorted(rig.arms, key=lambda arm: arm.world_from_base.distance_to(item.pose)[0]):
            searches = (
                search_grasps(workspace, arm.name, item, kind, _GRASPS_PER_KIND) for kind in ("top", "side")
            )
            found = found or [(arm.name, grasp) for search in searches for grasp in finish(search)]
        grasps[item.name] = sorted(found, key=lambda each: -each[1].score)
    return grasps


def _pose(pose: Pose) -> dict[str, list[float]]:
    return {"position": pose.position.round(5).tolist(), "quaternion": np.round(pose.quaternion, 6).tolist()}


def _report(still: FrameObjects, grasps: Grasps, calibrated: bool) -> dict[str, Any]:
    objects = [
        {
            "label": track.number,
            "name": track.item.name,
            "shape": type(track.item.shape).__name__.lower(),
            "mesh": track.known,
            "size": sizes_of(track.item),
            **_pose(track.item.pose),
            "color": track.item.color,
            "confidence": round(track.confidence, 3),
            "grasps": [
                {"arm": arm, "type": grasp.type, **_pose(grasp.world_from_tool)}
                | {"width": round(grasp.width, 4), "score": round(grasp.score, 3)}
                for arm, grasp in grasps[track.item.name]
            ],
        }
        for track in still.tracks
    ]
    return {
        "format": 1,
        "camera": {**_pose(still.world_from_camera), "calibrated": calibrated},
        "objects": objects,
    }


def _summary(still: FrameObjects, grasps: Grasps) -> str:
    if not still.tracks:
        return "Nothing stands on the table."
    width = max(len(track.item.name) for track in still.tracks) + 2
    lines = [f"label  {'name':<{width}}shape     {'size mm':<17}{'position mm':<19}confidence  grasps"]
    for track in still.tracks:
        item = track.item
        size = "×".join(f"{1000 * side:.0f}" for side in sizes_of(item))
        position = ", ".join(f"{1000 * part:.0f}" for part in item.pose.position)
        lines.append(
            f"{track.number:>5}  {item.name:<{width}}{type(item.shape).__name__.lower():<10}{size:<17}{position:<19}"
            f"{track.confidence:>10.2f}{len(grasps[item.name]):>8}"
        )
    return "\n".join(lines)
