import numpy as np

from robot.geometry.pose import Pose
from robot.messages.vr_options import VrOptions
from vr.hud.source import OneEuroFilter

DT = 0.01


def filtered(positions):
    smoother = OneEuroFilter(Pose(), VrOptions().smoothing)
    return np.cumsum([smoother.step(Pose(position), DT)[:3] for position in positions], axis=0)


def test_jitter_at_rest_is_more_than_halved():
    noise = np.random.default_rng(0).normal(0, 0.0005, (1000, 3))
    assert filtered(noise).std() < 0.4 * noise.std()


def test_a_reach_lags_little_and_arrives():
    reach = np.outer(np.minimum(np.arange(200), 100) * DT, [0.3, 0, 0])
    behind = (reach - filtered(reach))[:, 0]
    assert 0 < behind[90] / 0.3 < 0.01 and abs(behind[-1]) < 1e-6
