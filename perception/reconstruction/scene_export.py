"""Saving perceived objects as a scene file that the simulation can start from."""

import io
import logging
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from perception.reconstruction.fusion import MAX_SIZE
from perception.reconstruction.icp import signed_distances
from perception.reconstruction.tracks import Track
from perception.reconstruction.view import SelfFilter
from robot.collision.solids import SolidSet
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.files.rig_file import ANGLE_KEYS
from robot.files.scene_file import load_scene
from robot.files.writing import write_bytes, write_toml
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Cylinder, Sphere
from robot.model.rig import Rig
from robot.scene.scene import DEFAULT_RIG
from robot.scene.world import World, WorldObject

_SPACING = 0.003  # metres between surface samples, and between the nudges that are tried
_CLEARANCES = (-0.002, 0.001, 0.004, 0.008)  # between two objects, tried in turn
_ARM_CLEARANCE = 0.015  # metres kept free around the arms' start posture
_ANGLES = np.radians(np.arange(0, 360, 45))
_DIRECTIONS = np.array([*np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES]), [0.0, 0.0, 1.0]])
_STEPS = np.arange(1, 11) * _SPACING
_NUDGES = [np.zeros(3), *(step * direction for step in _STEPS for direction in _DIRECTIONS)]  # smallest first
_log = logging.getLogger(__name__)


def resolve_overlaps(
    tracks: Sequence[Track], rig: Rig, meshes: Mapping[str, str]
) -> tuple[list[Track], World]:
    """Move each object by at most 3 cm so that nothing overlaps. One that cannot be freed is left out, with a warning.

    Args:
        tracks: The perceived objects.
        rig: The objects must also be clear of its fixtures, and of its arms' start posture.
        meshes: `Catalogue.sources`.

    Returns:
        The objects that are kept, at their new poses, and the world after physics has let them settle.
    """
    for clearance in _CLEARANCES:
        placed, left_out = _laid_out(tracks, rig, clearance)
        with tempfile.TemporaryDirectory(prefix="tandem-scene-") as folder:
            write_scene(trial := Path(folder, "trial.toml"), placed, meshes, DEFAULT_RIG, ())
            try:
                settled = Simulation(rig, load_scene(trial).world).read()[1]
                break
            except InputError:  # the convex pieces that MuJoCo collides stand out a little
                if clearance == _CLEARANCES[-1]:
                    raise
    for warning in left_out:
        _log.warning("%s", warning)
    return placed, settled


def _laid_out(tracks: Sequence[Track], rig: Rig, clearance: float) -> tuple[list[Track], list[str]]:
    arms = SelfFilter(rig, _ARM_CLEARANCE).spheres(rig.posture("down"))
    placed: list[Track] = []
    left_out = []
    for track in sorted(tracks, key=lambda each: (each.item.bounds[0, 2] // 0.02, -each.item.mass)):
        item = track.item
        if item.shape.extents.max() > MAX_SIZE:
            why = f"it is over {MAX_SIZE:g} m across"
        elif (signed_distances(item.shape, item.pose, arms[:, :3], 1.0) < arms[:, 3]).any():
            why = "it is where the arms start"
        elif (pose := _freed(item, [*rig.fixtures, *(each.item for each in placed)], clearance)) is None:
            why = "it lies inside another object"
        else:
            placed.append(replace(track, item=replace(item, pose=pose)))
            continue
        left_out.append(f'"{item.name}" is left out of the scene: {why}')
    return sorted(placed, key=lambda each: each.number), left_out


def write_scene(
    path: Path, tracks: Sequence[Track], meshes: Mapping[str, str], rig: str, lifted: Sequence[str]
) -> None:
    """Write a scene file.

    Args:
        path: The file. Point clouds go into a folder beside it that is named after it.
        tracks: The objects.
        meshes: `Catalogue.sources`.
        rig: The name or path that the scene gives as its rig.
        lifted: The names of the objects that each get a task of being picked up.
    """
    objects = [_entry(path, track, meshes) for track in tracks]
    values = {"format": 1, "name": path.stem[:60], "rig": rig}
    tables = {"objects": objects, "tasks": [{"object": name} for name in lifted]}
    write_toml(path, values | {key: entries for key, entries in tables.items() if entries})


def _freed(item: WorldObject, others: Sequence[WorldObject], clearance: float) -> Pose | None:
    pose = item.pose.shifted([0, 0, max(-item.bounds[0, 2], 0.0)])
    reach = item.bounds + np.array([[-0.04], [0.04]])
    near = [
        other for other in others if (other.bounds[0] < reach[1]).all() and (other.bounds[1] > reach[0]).all()
    ]
    if not near:
        return pose
    solids, own = SolidSet(near), _surface_points(replace(item, pose=pose))
    theirs = np.concatenate([_surface_points(other) for other in near])
    for nudge in _NUDGES:
        moved = pose.shifted(nudge)
        if (
            min(signed_distances(item.shape, moved, theirs).min(), solids.distances(own + nudge).min())
            > clearance
        ):
            return moved
    return None


def _surface_points(item: WorldObject) -> Array:
    return item.pose.apply(item.shape.surface(max(2 * _SPACING, float(item.shape.extents.max()) / 40))[0])


def _entry(path: Path, track: Track, meshes: Mapping[str, str]) -> dict[str, Any]:
    item, pose = track.item, track.item.pose
    entry: dict[str, Any] = {"name": item.name}
    if isinstance(item.shape, Cloud):
        # The whole solid, underside included, so that it is read back as it is and not filled in again.
        points, text = item.shape.surface(_SPACING)[0], io.BytesIO()
        np.savetxt(text, points, "%.4f")
        name = f"{path.stem}-points/{track.number}.xyz"
        write_bytes(path.parent / name, text.getvalue())
        entry |= {"shape": "cloud", "points": name, "complete": True}
    elif isinstance(item.shape, Box | Cylinder | Sphere):
        entry |= {"shape": type(item.shape).__name__.lower(), "size": sizes_of(item)}
    else:
        entry |= {"shape": "mesh", "mesh": meshes[track.known or ""]}
        if entry["mesh"].lower().endswith(".glb"):
            entry["up"] = "z"  # as the catalogue read it; the angles below stand it up
    on_table = item.bounds[0, 2] < _SPACING
    entry["position"] = pose.position[: 2 if on_table else 3].round(4).tolist()
    with warnings.catch_warnings(action="ignore"):  # at a pitch of 90° any of the answers will do
        angles = Rotation.from_matrix(pose.rotation).as_euler("xyz", degrees=True).round(2).tolist()
    entry |= {key: angle for key, angle in zip(ANGLE_KEYS, angles, strict=True) if angle}
    return entry | {"mass": item.mass, "color": "#" + bytes(round(255 * part) for part in item.color).hex()}


def sizes_of(item: WorldObject) -> list[float]:
    """Return an object's full extents as a scene gives them, to 0.1 mm."""
    shape = item.shape
    if isinstance(shape, Cylinder | Sphere):  # their meshes are polygons
        across = round(2 * shape.radius, 4)
        return [across, across, round(shape.height, 4) if isinstance(shape, Cylinder) else across]
    return list(shape.extents.round(4).tolist())
