"""Working out all that guard and engines derive from a shape, before the control loop meets it."""

from collections.abc import Iterable

from app.sensing.messages import Sighting
from assist.sampler.learned.stand_ins import stand_in
from perception.grasping.antipodal import candidates
from perception.grasping.pointing.facets import facets
from perception.grasping.pointing.snaps import shape_snaps
from perception.reconstruction.icp import gaps
from robot.collision.bodies import held_bodies
from robot.model.arms import GripperModel


def prepare(sighting: Sighting, grippers: Iterable[GripperModel]) -> None:
    """Fill the caches. For shapes that have been met before, it takes next to no time."""
    for item in sighting.obstacles:
        _ = item.bounds, item.shape.extents, item.shape.mesh
    for track in sighting.tracks:
        shape = track.item.shape
        gaps(shape, track.item.pose, track.item.bounds)
        held_bodies(shape)
        facets(shape)
        stand_in(shape)
        for gripper in grippers:
            candidates(shape, gripper)
            shape_snaps(shape, gripper)
