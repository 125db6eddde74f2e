"""Where each shipped mesh lies in its upstream package, and how it is posed there."""

import math
from dataclasses import dataclass, field

from robot.geometry.pose import Pose

_PANDA = "**/panda_description/meshes/visual"
_FR3 = "**/franky_sim/assets/meshes"
_XARM = "**/pybullet_data/xarm"
_ROBOTIQ = "**/menagerie/robotiq_2f85/assets"
_WHITE, _GREY, _BLACK = (0.95, 0.95, 0.95), (0.55, 0.56, 0.58), (0.2, 0.2, 0.21)


@dataclass(frozen=True)
class Source:
    """One mesh file of an upstream package.

    Attributes:
        pattern: A glob that finds it below the folder of unpacked packages.
        color: RGB from 0 to 1, or None to keep the file's own colours.
        pose: What is applied to its vertices after scaling.
        scale: Metres per unit of the file.
    """

    pattern: str
    color: tuple[float, float, float] | None = None
    pose: Pose = field(default_factory=Pose)
    scale: float = 1.0


@dataclass(frozen=True)
class Part:
    """How one link's geometry is derived.

    Attributes:
        sources: The files that make up the link.
        faces: The number of faces that its visual mesh is decimated to.
        slabs: The number of convex slabs that it is cut into along its longest direction.
        overshoot: How far its collision spheres may stand out of those, in metres.
        wrap: Whether to replace the surface by one alpha wrap, for CAD files whose loose shells and inner
            parts decimate badly.
    """

    sources: list[Source]
    faces: int
    slabs: int
    overshoot: float
    wrap: bool = False


def _franka(pattern: str) -> dict[str, Part]:
    slabs = [1, 1, 1, 2, 2, 3, 1, 1]
    overshoot = [0.022, 0.018, 0.018, 0.016, 0.016, 0.011, 0.012, 0.008]
    return {
        f"link{i}": Part([Source(pattern.format(i))], 1000, slabs[i], overshoot[i], wrap=True)
        for i in range(8)
    }


def _robotiq(name: str, color: tuple[float, float, float], y: float, z: float, yaw: float = 0.0) -> Source:
    return Source(f"{_ROBOTIQ}/{name}.stl", color, Pose.at([0, y, z], yaw=yaw), 0.001)


def _xarm_gripper(name: str, color: tuple[float, float, float], y: float, z: float) -> list[Source]:
    return [Source(f"{_XARM}/xarm_gripper/meshes/{name}.STL", color, Pose.at([0, y, z]))]


MODELS = {
    "panda": _franka(_PANDA + "/link{}.dae"),
    "fr3": _franka(_FR3 + "/link{}_vis.dae"),
    "xarm6": {
        f"link{i}": Part(
            [Source(f"{_XARM}/xarm_description/meshes/xarm6/visual/{name}.stl", _GREY if i == 6 else _WHITE)],
            faces=400 if i == 6 else 1000,
            slabs=[1, 1, 4, 2, 3, 2, 1][i],
            overshoot=[0.02, 0.016, 0.008, 0.014, 0.006, 0.011, 0.008][i],
            wrap=True,
        )
        for i, name in enumerate(["base", "link1", "link2", "link3", "link4", "link5", "link6"])
    },
    "franka-hand": {
        "palm": Part([Source(f"{_PANDA}/hand.dae")], 1000, 1, 0.0035),
        "finger": Part([Source(f"{_PANDA}/finger.dae", pose=Pose.at([0, 0.04, 0.0584]))], 250, 2, 0.0025),
    },
    "robotiq-2f85": {
        "palm": Part(
            [_robotiq("base_mount", _BLACK, 0, 0.007), _robotiq("base", _BLACK, 0, 0.0108, -math.pi / 2)],
            1200,
            1,
            0.008,
        ),
        "driver": Part(
            [_robotiq("driver", _GREY, 0.0306, 0.0657), _robotiq("coupler", _BLACK, 0.0621, 0.0616)],
            300,
            2,
            0.005,
        ),
        "knuckle": Part([_robotiq("spring_link", _BLACK, 0.0132, 0.0717)], 250, 1, 0.005),
        "finger": Part(
            [
                _robotiq("follower", _BLACK, 0.0682, 0.1092),
                _robotiq("pad", _GREY, 0.0493, 0.12272),
                _robotiq("silicone_pad", _BLACK, 0.0493, 0.12272),
            ],
            330,
            3,
            0.0025,
        ),
    },
    "xarm-gripper": {
        "palm": Part(_xarm_gripper("base_link", _WHITE, 0, 0), 1200, 1, 0.008),
        "driver": Part(_xarm_gripper("left_outer_knuckle", _BLACK, 0.035, 0.0591), 200, 2, 0.005),
        "knuckle": Part(_xarm_gripper("left_inner_knuckle", _BLACK, 0.02, 0.0741), 250, 1, 0.005),
        "finger": Part(_xarm_gripper("left_finger", _BLACK, 0.070465, 0.10114), 300, 3, 0.0025),
    },
}

# Name, YCB scan, and the turn that stands it as it is used with its longer side along x.
OBJECTS = {
    "mug": ("025_mug", Pose()),
    "bowl": ("024_bowl", Pose()),
    "meat-can": ("010_potted_meat_can", Pose.at([0, 0, 0], yaw=math.radians(-3))),
    "scissors": ("037_scissors", Pose.at([0, 0, 0], yaw=math.radians(-73))),
    "drill": (
        "035_power_drill",
        Pose.at([0, 0, 0], roll=math.pi / 2) @ Pose.at([0, 0, 0], yaw=math.radians(-1)),
    ),
    "bleach-cleanser": ("021_bleach_cleanser", Pose()),
    "spoon": ("031_spoon", Pose.at([0, 0, 0], yaw=math.radians(21))),
    "banana": ("011_banana", Pose.at([0, 0, 0], yaw=math.radians(-65))),
    "sugar-box": ("004_sugar_box", Pose.at([0, 0, 0], yaw=math.radians(-88))),
    "soup-can": ("005_tomato_soup_can", Pose()),
    "mustard-bottle": ("006_mustard_bottle", Pose.at([0, 0, 0], yaw=math.radians(24))),
    "gelatin-box": ("009_gelatin_box", Pose.at([0, 0, 0], yaw=math.radians(77))),
    "pudding-box": ("008_pudding_box", Pose.at([0, 0, 0], yaw=math.radians(-28))),
    "foam-brick": ("061_foam_brick", Pose.at([0, 0, 0], yaw=math.radians(91))),
}
