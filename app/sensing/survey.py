"""Finding the objects and their grasps in one camera frame, for `tandem perceive`."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

import resources
from app.sensing.options import WorldOptions
from perception.cameras.folder import write_png
from perception.cameras.frame import Frame
from perception.cameras.sources import open_source
from perception.grasping.grasps import Grasp, search_grasps
from perception.grasping.workspace import Workspace, finish
from perception.reconstruction.catalogue import load_catalogue
from perception.reconstruction.fusion import segmenter_for
from perception.reconstruction.scene_export import resolve_overlaps, write_scene
from perception.reconstruction.single_frame import FrameObjects, reconstruct
from robot.errors import InputError, unknown
from robot.files.rig_file import load_rig, names_a_device
from robot.files.table import Table
from robot.geometry.pose import Pose
from robot.model.rig import Rig
from robot.scene.world import World

EXPOSURE_FRAMES = 15  # frames that a camera takes to find its exposure
_GRASPS_PER_KIND = 3

Grasps = Mapping[str, Sequence[tuple[str, Grasp]]]
"""By object name, its grasps with the name of the arm for each, best first."""


def perceive_frame(
    source: str,
    frame_number: int | None,
    rig_name: str,
    camera: str | None,
    options: WorldOptions,
    labels: Path | None = None,
    scene_out: Path | None = None,
) -> tuple[FrameObjects, Grasps]:
    """Return the objects in one frame and their grasps, showing progress on a terminal.

    Args:
        source: A frame folder, a RealSense recording, a serial number or "realsense".
        frame_number: Counted from 1. None means the first, or a live camera's first well-exposed one.
        rig_name: A built-in rig or a rig file, whose arms the grasps are for.
        camera: The rig's calibrated, static camera that took the frame. None locates the camera by the table.
        options: Name the catalogue of known meshes and the segmenter's weights.
        labels: A PNG file in which to save each pixel's object number.
        scene_out: A TOML file in which to save the objects as a scene.

    Raises:
        InputError: An input cannot be used, or an output would replace the frame or a rig file.
    """
    for flag, path, suffix in (("--labels", labels, ".png"), ("--scene-out", scene_out, ".toml")):
        if path is not None and path.suffix.lower() != suffix:
            raise InputError(f"{flag} {path}: the name must end in {suffix}")
    _refuse_to_replace_frame(labels, source)
    _refuse_to_replace_rig(scene_out)
    rig = load_rig(rig_name)
    pose, frame = _camera(rig, camera), _frame(source, frame_number)
    with tqdm(desc="Finding objects", total=3, disable=None, leave=False) as progress:
        catalogue, segmenter = load_catalogue(options.catalogue.split(",")), segmenter_for(options.weights)
        try:
            seen = reconstruct(frame, rig, catalogue, segmenter, pose)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        if labels:
            write_png(labels, seen.labels.astype(np.uint8 if len(seen.tracks) < 256 else np.uint16))
        progress.update()
        progress.set_description("Finding grasps")
        grasps = _grasps(rig, World((*(track.item for track in seen.tracks), *rig.fixtures)))
        progress.update()
        if scene_out:
            progress.set_description("Trying the scene out")
            placed, settled = resolve_overlaps(seen.tracks, rig, catalogue.sources)
            lifted = [name for name, found in _grasps(rig, settled).items() if found]
            named = rig_name if rig_name in resources.names("rigs") else str(Path(rig_name).absolute())
            write_scene(scene_out, placed, catalogue.sources, named, lifted)
    return seen, grasps


def _refuse_to_replace_frame(labels: Path | None, source: str) -> None:
    if labels and labels.resolve() in (Path(source, name).resolve() for name in ("color.png", "depth.png")):
        raise InputError(f"--labels {labels}: this is the frame's own picture; choose another name")


def _refuse_to_replace_rig(scene_out: Path | None) -> None:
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
    wanted = wanted or (EXPOSURE_FRAMES if live else 1)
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
