"""The built-in robot: MuJoCo physics, in which friction alone holds a grasp."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import mujoco
import numpy as np

from robot.drivers import mujoco_model
from robot.drivers.interface import Driver
from robot.drivers.mujoco_contacts import Contacts
from robot.drivers.pinning import Pinning
from robot.errors import InputError
from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import ArmCommand, ArmState
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from robot.scene.world import Place, World

_OVERLAP = 0.008  # deeper than this at the start, physics would fling things apart
_SETTLE_TIME = 1.0
_TOUCH = 0.0005
_LET_GO_TIME = 0.1  # a grip survives a gap in contact this long
_EPISODE_GAP = 0.3  # touches closer together than this are one collision
_SQUEEZE = 0.01  # a gripper holds something when it lags its command by this much closure


class Simulation(Driver):
    """The `Driver` for simulated arms. It also counts collisions, from the physics alone and not from the guard.

    Args:
        rig: The arms, grippers and fixtures.
        world: The objects at their start.
        posture: The name of the posture in which the arms start.

    Attributes:
        rig: The same.
        built: The compiled model, with the place of each link and object in it.
        model: Its `MjModel`.
        data: The `MjData`.
        pinning: What steps the physics.
        contacts: The contacts of the last step.

    Raises:
        InputError: An object and a fixture share a name, or two things overlap at the start.
    """

    simulated = True

    def __init__(self, rig: Rig, world: World, posture: str = "down") -> None:
        self.rig = rig
        self._start = World((*world.objects, *rig.fixtures), world.places)
        names = [item.name for item in self._start.objects]
        for name in {name for name in names if names.count(name) > 1}:
            raise InputError(f'the rig and the scene both have something named "{name}"; rename one')
        self._posture = rig.posture(posture)
        self._kinematics = Kinematics(rig)
        self.built = mujoco_model.build(rig, self._start)
        self.model = self.built.model
        self.data = mujoco.MjData(self.model)
        self.pinning = Pinning(self.model, self.data)
        self.contacts = Contacts(rig, self._start, self.built)
        self.reset()

    def reset(self, coordinates: Array | None = None) -> None:
        """Put the objects and arms back, let them settle for a simulated second, and forget all collisions.

        Args:
            coordinates: Where to put the arms, as for `place_arms`. By default, in their starting posture.

        Raises:
            InputError: Two things overlap there.
        """
        mujoco.mj_resetData(self.model, self.data)
        self.pinning.reset()
        start = self._posture if coordinates is None else coordinates
        self.place_arms(start)
        self.data.ctrl[:] = self.data.qpos[self.built.joint_addresses]
        mujoco.mj_forward(self.model, self.data)
        self.contacts.refresh(self.data)
        smallest = min(
            (float(item.shape.extents.min()) for item in self._start.objects if not item.fixed), default=1.0
        )
        for first, second in self.contacts.overlaps(self.data, min(_OVERLAP, max(0.75 * smallest, 0.003))):
            raise InputError(f'"{first}" and "{second}" overlap at the start; move one of them')
        self.pinning.step(round(_SETTLE_TIME / mujoco_model.TIMESTEP))
        self._collisions: list[tuple[str, str]] = []
        self._last_touch: dict[tuple[str, str], float] = {}
        self._held: dict[str, tuple[int, float]] = {}
        self._speeds: dict[int, float] = {}
        self._world = self._start
        self._seen = np.full((len(self._start.objects), 7), np.inf)
        self._observe()

    @property
    def collisions(self) -> list[tuple[str, str]]:
        """Every collision since the reset, as an arm and what it hit."""
        return self._collisions

    @property
    def ground_truth(self) -> "Simulation":
        """The simulation itself."""
        return self

    def place_arms(self, coordinates: Array) -> None:
        """Set the joints at once, without any physics.

        Args:
            coordinates: All joint angles in radians, then each gripper's closure from 0 to 1, shape (dof + arms,).
        """
        for index, link in enumerate(self.rig.links):
            if link.coordinate >= 0:
                address = self.model.jnt_qposadr[self.model.body_jntadr[self.built.link_bodies[index]]]
                self.data.qpos[address] = coordinates[link.coordinate] * (link.turn or link.slide)

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the state after the last step."""
        return self._arms, self._world

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Set the servos' targets, and step the physics.

        Args:
            commands: What each arm is to do, by the arm's name.
            dt: The seconds to simulate, which are rounded to a multiple of 2.5 ms.
        """
        control, dof = self.data.ctrl, self.rig.dof
        for index, name in enumerate(self.rig.arm_names):
            command = commands[name]
            # Leading the target by the servo's lag feeds the speed forward.
            control[self.rig.joint_slices[name]] = (
                command.joints + (mujoco_model.SERVO_LAG - dt / 2) * command.velocities
            )
            # Aim past shut, so that even something thin is squeezed with full force.
            control[dof + index] = (
                command.gripper + max(0.0, command.gripper - 0.92)
            ) * self.built.grip_scales[index]
        self.pinning.step(max(1, round(dt / mujoco_model.TIMESTEP)))
        self.contacts.refresh(self.data)
        self._update_grips()
        self._count_collisions()
        self._observe()

    def touches(self, name: str, other: str | None) -> bool:
        """Return whether two objects are within 0.5 mm of each other, even if MuJoCo has put them to sleep.

        Args:
            name: One object of the world.
            other: Another, or None for the table.
        """
        bodies = {
            item.name: body for item, body in zip(self._start.objects, self.built.object_bodies, strict=True)
        }
        mine = np.flatnonzero(self.model.geom_bodyid == bodies[name])
        theirs = [0] if other is None else np.flatnonzero(self.model.geom_bodyid == bodies[other])
        return any(
            mujoco.mj_geomDistance(self.model, self.data, a, b, 0.01, None) < _TOUCH
            for a in mine
            for b in theirs
        )

    def move_fixture(self, name: str, position: Array) -> None:
        """Put a fixed object that has an `Intercept` somewhere else, from the next step on.

        Args:
            name: The object's name.
            position: Its centre in the world frame, in metres, shape (3,).

        Raises:
            ValueError: There is no such object, or it has no `Intercept`.
        """
        index = [item.name for item in self._start.objects].index(name)
        if (mocap := self.model.body_mocapid[self.built.object_bodies[index]]) < 0:
            raise ValueError(f'"{name}" cannot be moved, since it has no intercept_at')
        self.data.mocap_pos[mocap] = position

    def mark_places(self, places: Sequence[Place]) -> None:
        """Show marks on the table besides the scene's own.

        Args:
            places: The marks. They replace those of the last call, and last until a reset.
        """
        self._world = World(self._world.objects, (*self._start.places, *places))

    def _update_grips(self) -> None:
        now, dof = self.data.time, self.rig.dof
        lag = (
            self.data.ctrl[dof:] - self.data.qpos[self.built.joint_addresses[dof:]]
        ) / self.built.grip_scales
        for index, name in enumerate(self.rig.arm_names):
            body = self.contacts.pinched(name) if lag[index] > _SQUEEZE else None
            if body is not None:
                self._held[name] = (body, now)
            elif name in self._held and now - self._held[name][1] > _LET_GO_TIME:
                del self._held[name]

    def _count_collisions(self) -> None:
        now = self.data.time
        held = {body: arm for arm, (body, _) in self._held.items()}
        # One that has slipped or been let go is falling, not being rammed.
        pinched = {body: arm for arm, (body, last) in self._held.items() if last == now}
        for collision in sorted(
            self.contacts.collisions(self.data, held, {body: self._speeds.get(body, 0.0) for body in pinched})
        ):
            if now - self._last_touch.get(collision, -np.inf) > _EPISODE_GAP:
                self._collisions.append(collision)
            self._last_touch[collision] = now
        self._speeds = {body: -self._arm_climb(arm) for body, arm in held.items()}

    def _arm_climb(self, arm: str) -> float:
        velocity = np.empty(6)
        body = self.built.link_bodies[self.rig.tool_links[arm]]
        mujoco.mj_objectVelocity(self.model, self.data, mujoco.mjtObj.mjOBJ_XBODY, body, velocity, 0)
        return float(velocity[5])

    def _observe(self) -> None:
        built, dof = self.built, self.rig.dof
        values, speeds = self.data.qpos[built.joint_addresses], self.data.qvel[built.joint_addresses]
        tools = self._kinematics.tool_poses(values)
        closures = (values[dof:] / built.grip_scales).tolist()
        self._arms = {
            name: ArmState(
                values[span],
                speeds[span],
                min(max(closure, 0.0), 1.0),
                tools[name],
                self.contacts.name(self._held[name][0]) if name in self._held else None,
            )
            for (name, span), closure in zip(self.rig.joint_slices.items(), closures, strict=True)
        }
        # Objects at rest keep their identity, which lets everything downstream skip them.
        poses = np.concatenate(
            [self.data.xpos[built.object_bodies], self.data.xquat[built.object_bodies]], axis=1
        )
        moved = np.flatnonzero(np.abs(poses - self._seen).max(axis=1) > 1e-6).tolist()
        if moved:
            objects = list(self._world.objects)
            for index in moved:
                self._seen[index] = poses[index]
                objects[index] = replace(objects[index], pose=self._pose_of(index))
                self._let_fall(index)
            self._world = World(tuple(objects), self._world.places)

    def _pose_of(self, index: int) -> Pose:
        item = self._start.objects[index]
        if item.fixed:
            return Pose(self._seen[index, :3].copy(), item.pose.rotation)
        # Positions in `xpos` are one step old; the free joint has the pose that matches the arms'.
        address = self.model.jnt_qposadr[self.model.body_jntadr[self.built.object_bodies[index]]]
        rotation = np.empty(9)
        mujoco.mju_quat2Mat(rotation, self.data.qpos[address + 3 : address + 7])
        return Pose(self.data.qpos[address : address + 3].copy(), rotation.reshape(3, 3))

    def _let_fall(self, index: int) -> None:
        """The table is an endless plane, for speed. Take it away from under an object past its edge."""
        body = self.built.object_bodies[index]
        x, y, z = self._seen[index, :3].tolist()
        (x0, y0), (x1, y1) = self.rig.table.tolist()
        over = x0 <= x <= x1 and y0 <= y <= y1 and z > -0.01
        groups = mujoco_model.OBJECT | (mujoco_model.OVER_TABLE if over else mujoco_model.PAST_EDGE)
        if self.model.body_contype[body] != groups and not self.pinning.pinned[body]:
            self.model.geom_contype[self.model.geom_bodyid == body] = self.model.body_contype[body] = groups
