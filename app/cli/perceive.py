"""`tandem perceive`: find the objects and their grasps in one camera frame."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from app.cli.arguments import number
from app.config import Overrides
from app.sensing.options import WorldOptions
from app.sensing.survey import EXPOSURE_FRAMES, Grasps, perceive_frame
from perception.reconstruction.scene_export import sizes_of
from perception.reconstruction.single_frame import FrameObjects
from robot.geometry.pose import Pose
from robot.scene.scene import DEFAULT_RIG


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
        help=f"which frame to take (default: the first, or a camera's {EXPOSURE_FRAMES}th)",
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
    seen, grasps = perceive_frame(
        arguments.source,
        arguments.frame,
        arguments.rig,
        arguments.camera,
        options,
        arguments.labels,
        arguments.scene_out,
    )
    if arguments.json:
        print(json.dumps(_report(seen, grasps, arguments.camera is not None), indent=2, allow_nan=False))
    else:
        print(_summary(seen, grasps))
    return 0


def _pose(pose: Pose) -> dict[str, list[float]]:
    return {"position": pose.position.round(5).tolist(), "quaternion": np.round(pose.quaternion, 6).tolist()}


def _report(seen: FrameObjects, grasps: Grasps, calibrated: bool) -> dict[str, Any]:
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
        for track in seen.tracks
    ]
    return {
        "format": 1,
        "camera": {**_pose(seen.world_from_camera), "calibrated": calibrated},
        "objects": objects,
    }


def _summary(seen: FrameObjects, grasps: Grasps) -> str:
    if not seen.tracks:
        return "Nothing stands on the table."
    width = max(len(track.item.name) for track in seen.tracks) + 2
    lines = [f"label  {'name':<{width}}shape     {'size mm':<17}{'position mm':<19}confidence  grasps"]
    for track in seen.tracks:
        item = track.item
        size = "×".join(f"{1000 * side:.0f}" for side in sizes_of(item))
        position = ", ".join(f"{1000 * part:.0f}" for part in item.pose.position)
        lines.append(
            f"{track.number:>5}  {item.name:<{width}}{type(item.shape).__name__.lower():<10}{size:<17}{position:<19}"
            f"{track.confidence:>10.2f}{len(grasps[item.name]):>8}"
        )
    return "\n".join(lines)
