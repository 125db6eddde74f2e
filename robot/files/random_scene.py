"""Seeded scenes of boxes, cylinders, balls and YCB objects, for trying things on what nobody tuned for."""

from pathlib import Path

import numpy as np

from robot.files.meshes import load_mesh
from robot.files.objects import COLORS
from robot.geometry.pose import Array, Pose, norm
from robot.geometry.shapes import Box, Cylinder, Shape, Sphere
from robot.scene.pick_and_place import PlaceTask
from robot.scene.scene import Scene
from robot.scene.world import Place, World, WorldObject

MESH_MASSES = {
    "soup-can": 0.35,
    "meat-can": 0.37,
    "banana": 0.07,
    "mug": 0.12,
    "foam-brick": 0.03,
    "sugar-box": 0.51,
}
"""The built-in meshes that are drawn from, and their masses in kilograms."""
# Lowest and highest x and y: within every built-in rig's reach from above.
_AREA = ((0.30, -0.36), (0.56, 0.36))
_SPACING = 0.18  # the Franka Hand is 0.21 m wide, and has to fit beside any neighbour


def random_scene(seed: int) -> Scene:
    """Return up to five objects and one task: move the first of them to a free spot."""
    rng = np.random.default_rng([seed, 0x5CE])
    spots = _spots(rng, int(rng.integers(4, 7)))
    colors = rng.permutation(list(COLORS)[:8]).tolist()
    objects = []
    for spot, color in zip(spots[1:], colors, strict=False):
        noun, shape, mass = _thing(rng)
        pose = Pose.at([*spot, shape.extents[2] / 2], yaw=rng.uniform(-np.pi, np.pi))
        objects.append(WorldObject(f"{color} {noun}", shape, pose, COLORS[color], mass))
    place = np.append(spots[0], 0.0)
    task = PlaceTask("random pick and place", objects[0].name, place=place)
    return Scene(f"Random scene {seed}", World(tuple(objects), (Place("spot 1", place),)), (task,))


def _spots(rng: np.random.Generator, count: int) -> list[Array]:
    spots: list[Array] = []
    for draw in rng.uniform(*_AREA, size=(2000, 2)):
        if len(spots) < count and all(norm(draw - spot) > _SPACING for spot in spots):
            spots.append(draw)
    return spots


def _thing(rng: np.random.Generator) -> tuple[str, Shape, float]:
    width, length, height = rng.uniform([0.025, 0.04, 0.03], [0.06, 0.11, 0.13]).tolist()
    mass, mesh = float(rng.uniform(0.03, 0.4)), str(rng.choice(list(MESH_MASSES)))
    kind = rng.random()
    if kind < 0.35:
        return "box", Box((length, width, height)), mass
    if kind < 0.6:
        return "cylinder", Cylinder(width / 2 + 0.002, height), mass
    if kind < 0.7:
        return "ball", Sphere(width / 2 + 0.004), mass / 2
    # A banana is longer than the spacing allows for, so meshes are shrunk to fit between their neighbours.
    shape = load_mesh(mesh, Path())
    scale = min(1.0, 0.13 / float(shape.extents[:2].max()))
    return (
        mesh.replace("-", " "),
        shape if scale == 1 else shape.resized(shape.extents * scale),
        MESH_MASSES[mesh],
    )
