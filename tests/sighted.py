"""Perception on a table that a test lays out, and how far its result is from the truth."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from app.sensing.messages import RobotSample
from app.sensing.options import WorldOptions
from app.sensing.pipeline import PerceptionPipeline, StampedFrame, simulated_cameras
from perception.cameras.simulated import SimulationState
from robot import World, load_rig
from robot.drivers.simulation import Simulation
from robot.geometry.shapes import Box, Cylinder, Mesh, Sphere

_QUARTER_TURNS = Rotation.create_group("O").as_matrix()
_SPINS = Rotation.from_euler("z", np.arange(360)[:, None], degrees=True).as_matrix()
_SAME_SURFACE = 0.0015


class Table:
    """A rig's simulated cameras and their perception, without physics. Change `objects` or `coordinates`, and look."""

    def __init__(self, objects, rig="panda", seed=0, **options):
        self.rig = load_rig(rig) if isinstance(rig, str) else rig
        self.objects, self.time = list(objects), 0.0
        self.coordinates = self.rig.coordinates(Simulation(self.rig, World()).read()[0])
        self.perceiver = PerceptionPipeline(self.rig, WorldOptions(**options))
        self.cameras = simulated_cameras(self.rig, WorldOptions(**options), seed, self._truth)

    def _truth(self):
        return SimulationState(self.time, self.coordinates, World(tuple(self.objects)))

    def shots(self, **handling):
        self.time += 0.4
        moment = RobotSample(self.time, self.coordinates, **handling)
        return [StampedFrame(mount, camera.read(), moment, moment) for mount, camera in self.cameras.items()]

    def look(self, times=1, **handling):
        for _ in range(times):
            sighting, troubles = self.perceiver.look(self.shots(**handling))
            assert troubles == []
        return sighting

    def move(self, index, offset):
        self.objects[index] = replace(self.objects[index], pose=self.objects[index].pose.shifted(offset))


def names(sighting):
    return [track.item.name for track in sighting.tracks]


def nearest(items, real):
    return min(items, key=lambda item: np.abs(item.bounds - real.bounds).sum())


def pose_error(real, found):
    """Millimetres and degrees up to symmetry. The angle is None if the two shapes have no axes to compare."""
    millimetres = 1000 * np.linalg.norm(real.pose.position - found.pose.position)
    turn = real.pose.rotation.T @ found.pose.rotation
    if isinstance(real.shape, Mesh) and isinstance(found.shape, Mesh):
        return millimetres, _least_angle(turn, _symmetries(real.shape))
    if isinstance(real.shape, Box | Mesh) and isinstance(found.shape, Box):
        return millimetres, _least_angle(turn, _QUARTER_TURNS)  # a fitted box names its axes as it likes
    if isinstance(real.shape, Cylinder | Mesh) and isinstance(found.shape, Cylinder):
        return millimetres, np.degrees(np.arccos(min(abs(turn[2, 2]), 1.0)))
    if isinstance(real.shape, Sphere) and isinstance(found.shape, Sphere):
        return millimetres, 0.0
    return 1000 * np.linalg.norm(real.bounds.mean(axis=0) - found.bounds.mean(axis=0)), None


def _least_angle(turn, symmetries):
    return np.degrees(np.arccos(min(((symmetries * turn).sum(axis=(1, 2)).max() - 1) / 2, 1.0)))


@cache
def _symmetries(mesh):
    """The quarter turns that map a mesh onto itself to 1.5 mm, with every spin if it is round."""
    points = mesh.surface(0.001)[0]
    tree, some = KDTree(points), points[:: len(points) // 300]

    def holds(turn):
        return (
            np.percentile(tree.query(some @ turn.T, distance_upper_bound=0.01)[0].clip(max=1), 95)
            < _SAME_SURFACE
        )

    turns = [turn for turn in _QUARTER_TURNS if holds(turn)]
    spins = _SPINS if all(map(holds, _SPINS[30:180:30])) else _SPINS[:1]
    return np.array([turn @ spin for turn, spin in itertools.product(turns, spins)])
