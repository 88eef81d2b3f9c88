"""A network that is wrong by a known angle and factor, on motion that is known in closed form."""

import jax
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from haapdr_jax.kernels.velocity_smoother import Observed, smooth_velocity
from haapdr_jax.pipeline.config import default_config
from haapdr_jax.pipeline.stages.velocity import SMOOTHER_BLOCKS

T_S = np.arange(600) * 0.2
SPEED_M_S, WRONG_DEG, WRONG_SHARE = 1.3, 50, 0.85
CORNERS = gaussian_filter1d(np.pi / 2 * np.array([0, 1, 2, 1, 0, -1, 0, 1]).repeat(75), 3)
PARAMS = {block.name: default_config()[block.name] for block in SMOOTHER_BLOCKS}
smooth = jax.jit(smooth_velocity)


def errors(course_rad, wrong_deg=WRONG_DEG, roll_rad=0 * T_S, bias_rad_s=0.0, lever_m=0.0):
    """The smoother's error of direction in degrees and of speed as a share, and its result."""
    way = np.exp(1j * course_rad)
    phone = Rotation.from_euler("xz", np.c_[1.2 + roll_rad, course_rad + 2 + roll_rad / 2])
    velocity = SPEED_M_S * way + lever_m * np.gradient(way, T_S)
    # The levelling undoes the gyroscope's bias, so the tilt stays right.
    levelled = -0.2 * phone.apply([bias_rad_s, 0, 0])[:, :2]
    believed = way * np.exp(1j * np.radians(wrong_deg))

    def pairs(values):
        return np.c_[values.real, values.imag]

    ones, yes = np.ones(len(T_S)), np.ones(len(T_S), bool)
    seen = Observed(
        axes=phone.as_matrix().transpose(0, 2, 1),
        front=pairs(1j * way),
        acc=pairs(np.gradient(velocity, T_S)) + phone.apply([0.1, 0, 0])[:, :2],
        levelled_rad=levelled,
        spin_rad_s=0.5 * ones,
        missed_rad=0 * ones,
        direction=pairs(believed),
        direction_sigma_rad=0.5 * ones,
        speed_m_s=WRONG_SHARE * SPEED_M_S * ones,
        speed_sigma=0.15 * ones,
        known=0 * ones,
        running=0 * ones,
        held=0 * ones,
        inertial=yes,
        valid=yes,
    )
    found = jax.tree.map(np.asarray, smooth(seen, PARAMS))
    off_deg = np.angle(1j * np.exp(-1j * found.direction_rad) / way, deg=True)
    return off_deg, found.scale * WRONG_SHARE - 1, found


@pytest.mark.parametrize("spoilt", [{}, {"bias_rad_s": 0.02}, {"lever_m": 0.2}, {"wrong_deg": 170}])
def test_corners_tell_the_direction_and_the_scale(spoilt):
    off_deg, off_share, _ = errors(CORNERS, **spoilt)
    assert np.median(abs(off_deg)) < 4
    assert abs(off_share).mean() < 0.04


def test_a_straight_road_leaves_the_network_alone_and_unsure():
    off_deg, off_share, straight = errors(0 * T_S)
    assert off_deg == pytest.approx(WRONG_DEG, abs=1)
    assert off_share == pytest.approx(WRONG_SHARE - 1, abs=0.01)
    turning = errors(CORNERS)[2]
    assert straight.direction_sigma_rad.min() > 0.4 > 4 * np.median(turning.direction_sigma_rad)
    assert straight.scale_sigma.min() > 2 * np.median(turning.scale_sigma)


def test_each_grip_has_a_misalignment_of_its_own():
    later = gaussian_filter1d(1.0 * (T_S > 67), 2)
    off_deg, _, _ = errors(CORNERS, wrong_deg=40 - 80 * later, roll_rad=2 * later)
    assert np.median(abs(off_deg[T_S < 62])) < 6
    assert np.median(abs(off_deg[T_S > 72])) < 6
