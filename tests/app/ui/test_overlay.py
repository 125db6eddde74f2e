import numpy as np
import pytest
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QImage, QPainter

from app.ui.overlay import draw_refusals, draw_tags
from app.ui.readout import Tag
from robot.geometry.pose import Pose
from robot.messages.cues import Ray
from vr.render.view import View, perspective


def test_a_tag_beside_the_inset_goes_round_it(qapp):
    image = QImage(600, 400, QImage.Format.Format_Alpha8)
    image.fill(0)
    view, tag = (
        View(Pose(), perspective(1.0, 1.5), (0, 0, 600, 400)),
        Tag("cup", 0.9, "right", np.array([0.1, -0.4, -1])),
    )
    with QPainter(image) as painter:
        draw_tags(painter, QRectF(0, 0, 600, 400), view, [tag], QRectF(400, 240, 200, 160))
    inked = np.frombuffer(image.constBits().asstring(600 * 400), np.uint8).reshape(400, 600) > 0
    assert inked.sum() > 1000 and not inked[240:, 400:].any()


@pytest.mark.parametrize("end", [[0, 0, -1], [0.1, -0.5, -1], [0.8, 0.53, -1], [-0.8, 0, -1], [0, 0, 1]])
def test_a_refusal_is_whole_and_clear_of_the_inset_wherever_its_ray_ends(qapp, end):
    image = QImage(600, 400, QImage.Format.Format_Alpha8)
    image.fill(0)
    view = View(Pose(), perspective(1.0, 1.5), (0, 0, 600, 400))
    ray = Ray("right", np.zeros(3), np.array(end, float), refusal="No way in to the <b>cup</b>")
    with QPainter(image) as painter:
        draw_refusals(painter, QRectF(0, 0, 600, 400), view, [ray], QRectF(400, 240, 200, 160))
        width = painter.fontMetrics().horizontalAdvance(ray.refusal)
    inked = np.frombuffer(image.constBits().asstring(600 * 400), np.uint8).reshape(400, 600) > 0
    assert (inked.sum(axis=1) > width).sum() > 12 and not inked[240:, 400:].any()
