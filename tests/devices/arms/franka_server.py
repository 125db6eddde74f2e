"""franka-sim with its limits enforced, on a clock that a busy machine cannot upset. It runs in its own environment.

As published, its physics and its 1 kHz cycle each follow the wall clock. Here physics takes one step per cycle, a
cycle waits for the client's answer, and two robots keep the same time. So packets are lost only where a test says so,
and results are in robot time.
"""

import json
import logging
import os
import sys
import tempfile
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
from franka_sim import mujoco_franka_sim
from franka_sim.franka_sim_server import FrankaSimServer
from franka_sim.gripper.backend import FrankaHandSim

from tests.devices.arms.remote import serve

PATIENCE = 0.5
IDLE_PERIOD = 0.004  # while nobody commands, which spares the processor
MAX_LEAD = 8
CARTESIAN_REFLEX = 7


def write_model(path):
    """Make a model without meshes from the package's own URDF, or it would download one."""
    urdf = ElementTree.parse(FrankaSimServer.DEFAULT_ARM_URDF).getroot()
    for link in urdf.iter("link"):
        for part in [*link.findall("visual"), *link.findall("collision")]:
            link.remove(part)
    ElementTree.SubElement(ElementTree.SubElement(urdf, "mujoco"), "compiler", fusestatic="false")
    mujoco.mj_saveLastXML(str(path), mujoco.MjModel.from_xml_string(ElementTree.tostring(urdf, "unicode")))
    model = ElementTree.parse(path)
    for joint in model.iter("joint"):
        joint.attrib.update(armature="0.3", frictionloss="0")
    model.write(path)


class Physics(mujoco_franka_sim.MujocoFrankaSim):
    link_from_flange = None
    """As published it reports the last link as the flange. With this it reports a flange, which may be off."""

    def _step_ee_readings(self):
        jacobian, pose = super()._step_ee_readings()
        if self.link_from_flange is not None:
            pose = pose.copy()
            pose[:3, 3] += pose[:3, :3] @ self._f_t_ee[:3, :3].T @ self.link_from_flange
        return jacobian, pose

    def start(self):
        threading.Event().wait()


class Hand(FrankaHandSim):
    """Its strokes take as long as a real hand's."""

    def __init__(self):
        super().__init__(object_width=0.04)
        self.strokes = []

    def _stroke(self, name):
        self.strokes.append([name, time.perf_counter()])
        time.sleep(0.4)

    def move(self, *arguments, **named):
        self._stroke("move")
        return super().move(*arguments, **named)

    def grasp(self, *arguments, **named):
        self._stroke("grasp")
        return super().grasp(*arguments, **named)


class SharedClock:
    """A file with a row for each robot: its time, and its process's id while it is being commanded."""

    def __init__(self, path, index):
        rows = np.asarray(np.memmap(path, np.int64, "r+", shape=(2, 2)))
        self._ours, self._theirs = rows[index], rows[1 - index]

    def tick(self, commanded):
        ours, theirs = self._ours, self._theirs
        ours[:] = (ours[0] + 1, os.getpid()) if commanded else (theirs[0], 0)
        while (
            commanded and ours[0] > theirs[0] + MAX_LEAD and theirs[1] and Path(f"/proc/{theirs[1]}").exists()
        ):
            time.sleep(0.001)


class Server(FrankaSimServer):
    _DRAIN_GATE_TIMEOUT = 2 * PATIENCE

    def __init__(self, host, model, clock):
        self._clock, self._answered = clock, threading.Event()
        self.hand, self._wire, self._reflexes, self._requests = Hand(), [], [], []
        self._cycle = self._losing = self._lost = 0
        super().__init__(
            host,
            physics_sim=Physics(model_path=model),
            gripper_backend=self.hand,
            enforce_motion_limits=True,
            enforce_comm_constraints=True,
        )

    def _drain_gate(self, answer_deadline=0.0):
        if self.comm.awaiting_answer:
            self._answered.wait(PATIENCE)
        elif not self.comm.active:
            time.sleep(IDLE_PERIOD)
        super()._drain_gate()
        self._step()
        if self._losing and self._cycle % self._losing == 0 and self.comm.active:
            self._lost += 1  # a state is made and accounted for, but never sent
            self._account_for_communication_cycle()
            self.robot_state.update()
            self._step()
        self._answered.clear()
        return 0.0

    def _step(self):
        self.physics_sim.step()
        self._cycle += 1
        self._clock.tick(self.comm.active)

    def _finish_motion(self, command):
        super()._finish_motion(command)
        self._answered.set()

    def _dispatch_control_command(self, command, **extrapolated):
        self._wire.append([time.perf_counter(), *command["q_c"]])
        super()._dispatch_control_command(command, **extrapolated)
        if not extrapolated:
            self._answered.set()

    def _abort_with_error(self, index, reason, motion_id=0):
        self._reflexes.append(reason)
        super()._abort_with_error(index, reason, motion_id)
        self._answered.set()

    def handle_move_command(self, *arguments):
        self._requests.append(["move"])
        super().handle_move_command(*arguments)

    def handle_set_collision_behavior_command(self, client, header, payload):
        self._requests.append(["collision", *np.frombuffer(payload).tolist()])
        super().handle_set_collision_behavior_command(client, header, payload)

    def handle_set_load_command(self, client, header, payload):
        self._requests.append(["load", *np.frombuffer(payload).tolist()])
        super().handle_set_load_command(client, header, payload)

    def handle_set_joint_impedance_command(self, client, header, payload):
        self._requests.append(["stiffness", *np.frombuffer(payload).tolist()])
        super().handle_set_joint_impedance_command(client, header, payload)

    def ready(self):
        while not (self.gripper_thread and self.gripper_server.running):
            time.sleep(0.01)

    def wire(self):
        """One row for each millisecond of a motion: the wall clock, then the commanded angles."""
        return self._wire[:]

    def seen(self):
        return {
            "reflexes": self._reflexes,
            "requests": self._requests,
            "strokes": self.hand.strokes,
            "lost": self._lost,
            "commanded": self.comm.active,
            "joints": self.physics_sim.get_robot_state()["q"].tolist(),
            "width": self.hand.width,
        }

    def shift_flange(self, metres):
        hand = [0.6, -0.8, 0, 0, 0.8, 0.6, 0, 0, 0, 0, 1, 0, 0, 0, 0.1034, 1]  # as set in Desk, by columns
        self.robot_state.state["F_T_EE"] = hand
        self.physics_sim.update_ee_transform(hand)
        self.physics_sim.link_from_flange = np.array([metres, 0, 0.107])

    def lose_every(self, cycles):
        self._losing = cycles

    def collide(self):
        self._abort_with_error(CARTESIAN_REFLEX, "provoked", self.motion_limits.motion_id)


if __name__ == "__main__":
    host, joints, clock, index = map(json.loads, sys.argv[1:])
    logging.disable()
    mujoco_franka_sim.ARM_INITIAL_Q[:] = joints
    with tempfile.TemporaryDirectory() as folder:
        write_model(Path(folder) / "fr3.xml")
        server = Server(host, Path(folder) / "fr3.xml", SharedClock(clock, index))
        threading.Thread(target=server.start, daemon=True).start()
        server.ready()
    serve(server)
