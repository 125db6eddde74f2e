"""Building the MuJoCo model of a rig and a world."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mujoco
import numpy as np

from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere, leaves
from robot.model.arms import Link
from robot.model.rig import Arm, Rig
from robot.scene.world import World, WorldObject

TIMESTEP = 0.0025
SERVO_LAG = 0.02
"""Damping over stiffness of the joint servos, in seconds."""

FLOOR_HEIGHT = -0.75
ROBOT, OBJECT, OVER_TABLE, PAST_EDGE = 1, 2, 4, 8
"""Collision groups. An object past the table's edge meets the floor instead of the table."""

_STIFFNESS_PER_TORQUE = 150.0  # a joint's full torque at 7 mrad of error: stiff, as under position control
_GRIP_ERROR = 0.04  # closure error at which a gripper squeezes with its full force
_FRICTION = (0.6, 0.005, 0.0005)
_PAD_FRICTION = (1.0, 0.02, 0.0005)  # rubber; the second value is its resistance to twisting
_MANY_SHAPES = 100


@dataclass(frozen=True)
class CompiledModel:
    """A MuJoCo model, and where the rig's links and the world's objects are in it.

    Attributes:
        model: The `MjModel`.
        link_bodies: The body id of each of the rig's links, shape (links,).
        object_bodies: The body id of each of the world's objects, shape (objects,).
        joint_addresses: The `qpos` index of each of the rig's coordinates, which is also its `qvel` index.
        grip_scales: The value of each gripper's driven joint when it is closed, in radians or metres, shape (arms,).
    """

    model: Any
    link_bodies: Array
    object_bodies: Array
    joint_addresses: Array
    grip_scales: Array


def build(rig: Rig, world: World) -> CompiledModel:
    """Compile the model of a table with arms and objects. Bodies are numbered, so users' names never reach MuJoCo.

    Args:
        rig: The arms and grippers. Each arm joint and each gripper gets a position servo.
        world: The objects. The rig's fixtures are built only if they are among them.
    """
    spec = _table(len(world.objects))
    bodies: list[Any] = []
    for index, link in enumerate(rig.links):
        bodies.append(
            _add_link(spec, bodies[link.parent] if link.parent >= 0 else spec.worldbody, index, link)
        )
    for arm in rig.arms:
        _add_servos(spec, rig, arm)
    drives = [_add_gripper(spec, rig, arm) for arm in rig.arms]
    _add_objects(spec, world.objects)
    model = spec.compile()
    joints = [i for i, link in enumerate(rig.links) if 0 <= link.coordinate < rig.dof] + drives
    return CompiledModel(
        model,
        np.array([model.body(f"link{i}").id for i in range(len(rig.links))]),
        np.array([model.body(f"object{i}").id for i in range(len(world.objects))], dtype=int),
        np.array([model.joint(f"joint{i}").qposadr[0] for i in joints]),
        np.array([_travel(rig.links[i]) for i in drives]),
    )


def build_objects(objects: Sequence[WorldObject]) -> Any:
    """Return the `MjModel` of a table and `objects`, without arms. Their bodies are numbered from 1, in order."""
    spec = _table(len(objects))
    _add_objects(spec, objects)
    return spec.compile()


def _table(objects: int) -> Any:
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    option = spec.option
    option.timestep = TIMESTEP
    # Damping is integrated explicitly, which the rotors' inertia keeps stable. Done implicitly, it would change the
    # arm's acceleration after the contacts had been solved, and a held object would slide whenever the arm sped up.
    option.integrator = mujoco.mjtIntegrator.mjINT_EULER
    option.disableflags |= mujoco.mjtDisableBit.mjDSBL_EULERDAMP
    # With these three, a pinched object does not creep out of the fingers.
    option.cone, option.impratio, option.noslip_iterations = mujoco.mjtCone.mjCONE_ELLIPTIC, 10, 2
    option.enableflags |= mujoco.mjtEnableBit.mjENBL_SLEEP
    spec.memory = 50_000_000 + 1_000_000 * objects
    geom = spec.default.geom
    geom.solref, geom.solimp, geom.friction = [2.4 * TIMESTEP, 1], [0.97, 0.995, 0.001, 0.5, 2], _FRICTION
    for height, groups in ((0.0, ROBOT | OVER_TABLE), (FLOOR_HEIGHT, PAST_EDGE)):
        plane = mujoco.mjtGeom.mjGEOM_PLANE
        spec.worldbody.add_geom(type=plane, size=[0, 0, 1], pos=[0, 0, height], contype=0, conaffinity=groups)
    return spec


def _travel(link: Link) -> float:
    return link.turn or link.slide


def _add_hull(spec: Any, body: Any, corners: Array, **attributes: Any) -> Any:
    """Add a convex hull to a body. Equal hulls share one mesh, which MuJoCo then prepares once."""
    name = f"hull{hashlib.sha256(corners.tobytes()).hexdigest()[:32]}"
    if spec.mesh(name) is None:
        spec.add_mesh(name=name, uservert=corners.ravel().tolist())
    return body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name, **attributes)


def _add_link(spec: Any, parent: Any, index: int, link: Link) -> Any:
    pose = link.parent_from_link
    body = parent.add_body(name=f"link{index}", pos=pose.position, quat=pose.quaternion, gravcomp=1)
    if link.coordinate >= 0:
        kind = mujoco.mjtJoint.mjJNT_SLIDE if link.slide else mujoco.mjtJoint.mjJNT_HINGE
        body.add_joint(name=f"joint{index}", type=kind, axis=[0, 0, 1])
    common = {"mass": link.mass / len(link.hulls), "contype": ROBOT, "conaffinity": ROBOT | OBJECT}
    for hull in link.hulls[:-1] if link.pad else link.hulls:
        _add_hull(spec, body, hull, **common)
    if link.pad:
        low, high = link.hulls[-1].min(axis=0), link.hulls[-1].max(axis=0)
        box = {"type": mujoco.mjtGeom.mjGEOM_BOX, "pos": (low + high) / 2, "size": (high - low) / 2}
        body.add_geom(**box, **common, friction=_PAD_FRICTION, condim=4, priority=1)
    return body


def _add_servo(spec: Any, joint: str, stiffness: float, damping: float, limit: float) -> None:
    actuator = spec.add_actuator(target=joint, trntype=mujoco.mjtTrn.mjTRN_JOINT, forcerange=[-limit, limit])
    actuator.set_to_position(kp=stiffness, kv=damping)


def _add_servos(spec: Any, rig: Rig, arm: Arm) -> None:
    first = rig.link_slices[arm.name].start
    for index, torque in enumerate(arm.model.max_torque):
        joint = spec.joint(f"joint{first + 1 + index}")
        joint.range, joint.armature = [arm.model.lower[index], arm.model.upper[index]], 0.15 + 0.0085 * torque
        stiffness = _STIFFNESS_PER_TORQUE * torque
        _add_servo(spec, joint.name, stiffness, stiffness * SERVO_LAG, torque)
    # MuJoCo skips parent and child, except where the parent is welded to the world.
    spec.add_exclude(bodyname1=f"link{first}", bodyname2=f"link{first + 1}")


def _add_gripper(spec: Any, rig: Rig, arm: Arm) -> int:
    """Couple a gripper's joints to its first one, drive that, and return its link's index."""
    palm, end = rig.tool_links[arm.name], rig.link_slices[arm.name].stop
    drive = palm + 1
    travel = _travel(rig.links[drive])
    lever = arm.gripper.max_width / 2 / travel
    for index in range(drive, end):
        joint = spec.joint(f"joint{index}")
        joint.armature = 3.0 * lever**2  # the geared motor, felt as 3 kg at the pad
        for other in range(palm - 1, index):
            spec.add_exclude(bodyname1=f"link{other}", bodyname2=f"link{index}")
        if index > drive:
            coupling = spec.add_equality(
                type=mujoco.mjtEq.mjEQ_JOINT, name1=joint.name, name2=f"joint{drive}"
            )
            coupling.data[:5] = [0, _travel(rig.links[index]) / travel, 0, 0, 0]
            coupling.solref, coupling.solimp = [2 * TIMESTEP, 1], [0.99, 0.999, 0.001, 0.5, 2]
    joint = spec.joint(f"joint{drive}")
    joint.range, joint.solref_limit, joint.solimp_limit = (
        [0, travel],
        [2 * TIMESTEP, 1],
        [0.99, 0.999, 0.001, 0.5, 2],
    )
    limit = 2 * arm.gripper.force * lever
    stiffness = limit / (_GRIP_ERROR * travel)
    joint.damping = [0.3 * limit * arm.gripper.stroke_time / travel, 0, 0]
    _add_servo(spec, joint.name, stiffness, 0.0, limit)
    return drive


def _add_objects(spec: Any, objects: Sequence[WorldObject]) -> None:
    many = len({item.shape for item in objects}) > _MANY_SHAPES
    for index, item in enumerate(objects):
        _add_object(spec, index, item, many)


def _add_object(spec: Any, index: int, item: WorldObject, many: bool) -> None:
    body = spec.worldbody.add_body(name=f"object{index}", pos=item.pose.position, quat=item.pose.quaternion)
    parts = leaves(item.shape)
    for shape, pose in parts:
        _add_shape(spec, body, shape, pose)
    if item.fixed:
        body.mocap = item.intercept is not None
        return
    body.add_freejoint()
    # Sampling takes 3 ms a shape. Small scenes keep to it, so that their recordings still run again as they were.
    if many and isinstance(item.shape, Box | Cylinder | Sphere):
        centre, spread = np.zeros(3), np.diag(_variances(item.shape)) * item.mass
    else:
        centre, spread = item.shape.centre_of_mass, _spread(item.shape) * item.mass
    inertia = (np.trace(spread) * np.eye(3) - spread)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    body.explicitinertial, body.mass, body.ipos, body.fullinertia = True, item.mass, centre, inertia


@lru_cache(maxsize=64)
def _spread(shape: Shape) -> Array:
    """Return the covariance of a shape's mass. Convex pieces overlap, so the mass is spread over the surface."""
    return np.cov(shape.surface(float(shape.extents.max()) / 30)[0].T)


def _variances(shape: Box | Cylinder | Sphere) -> Array:
    """Return the diagonal of `_spread` in closed form, shape (3,)."""
    if isinstance(shape, Sphere):
        return np.full(3, shape.radius**2 / 3)
    if isinstance(shape, Cylinder):
        caps = shape.radius / (shape.radius + shape.height)  # their share of the area
        across = shape.radius**2 * (caps / 4 + (1 - caps) / 2)
        return np.array([across, across, shape.height**2 * (caps / 4 + (1 - caps) / 12)])
    size = np.array(shape.size)
    ends = 1 / size / (1 / size).sum()  # the share of the two faces across each axis
    return size**2 * (ends / 4 + (1 - ends) / 12)


def _add_shape(spec: Any, body: Any, shape: Shape, pose: Pose) -> None:
    common = {"contype": OBJECT | OVER_TABLE, "conaffinity": ROBOT | OBJECT}
    if isinstance(shape, Mesh | Cloud):
        for piece in shape.pieces:
            _add_hull(spec, body, pose.apply(piece), **common)
        return
    placed = {"pos": pose.position, "quat": pose.quaternion, **common}
    # Round things get rolling friction, or a nudge would send them off the table.
    if isinstance(shape, Box):
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=np.array(shape.size) / 2, **placed)
    elif isinstance(shape, Cylinder):
        body.add_geom(
            type=mujoco.mjtGeom.mjGEOM_CYLINDER, size=[shape.radius, shape.height / 2, 0], condim=6, **placed
        )
    elif isinstance(shape, Sphere):
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_SPHERE, size=[shape.radius, 0, 0], condim=6, **placed)
    else:
        raise TypeError(f"the simulation does not know the shape {type(shape).__name__}")
