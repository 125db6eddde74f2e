from dataclasses import replace

from app.ui.snapshot_view import Viewpoint
from robot.geometry.pose import Pose
from tests.vr.stills import rig_named, still

SIZE = (400, 300)


def test_the_wrist_view_turns_upright_as_an_inset_but_never_in_front():
    down = still()
    state = down.arms["right"]
    tool = Pose.at([0, 0, 0], pitch=-1.5) @ state.world_from_tool
    level = replace(down, arms={"right": replace(state, world_from_tool=tool)})
    viewpoint = Viewpoint(rig_named("panda"))
    viewpoint.views(down, "right", SIZE, SIZE)

    viewpoint.swap()
    assert viewpoint.views(level, "right", SIZE, SIZE)[0].world_from_view.rotation[2, 1] < -0.8
    viewpoint.swap()
    assert viewpoint.views(level, "right", SIZE, SIZE)[1].world_from_view.rotation[2, 1] > 0.8
