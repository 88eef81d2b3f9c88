import jax
import numpy as np
import pytest
from ahrs.filters import Madgwick
from scipy.spatial.transform import Rotation

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.kernels.madgwick import drift_rate, madgwick, undisturbed, usual_strength
from haapdr_jax.kernels.rest import calibrated

T_S = np.arange(500) / 50


def axes(values):
    return tuple(np.float32(values).T)


@pytest.mark.parametrize("field", ["none", "clean", "gated"])
def test_the_filter_equals_the_ahrs_package(field):
    rng = np.random.default_rng(0)
    true = Rotation.from_rotvec([0.9, -0.4, 1.2] + 0.5 * np.sin(np.outer(T_S, [3, 2, 1])))
    gyr = np.vstack([[0, 0, 0], (true[:-1].inv() * true[1:]).as_rotvec() * 50]) + 0.02
    acc = true.inv().apply([0, 0, GRAVITY]) + rng.normal(0, 1.5, (500, 3))
    mag = true.inv().apply([20, 0, -40]) + rng.normal(0, 0.5, (500, 3))
    disturbed = (field == "gated") & (T_S > 3) & (T_S < 5)
    mag[disturbed] *= [2, 3, 2]

    reference, expected = Madgwick(frequency=50, gain=0.05), [np.roll(true[0].as_quat(), 1)]
    for i in range(1, 500):
        if field == "none" or disturbed[i]:
            expected.append(np.array(reference.updateIMU(expected[-1], gyr[i], acc[i])))
        else:
            expected.append(np.array(reference.updateMARG(expected[-1], gyr[i], acc[i], mag[i])))

    passed = undisturbed(axes(mag), usual_strength(axes(mag)), 5)
    gated = None if field == "none" else axes(np.where(passed[:, None], mag, np.nan))
    start = axes(np.tile(expected[0], (500, 1)))
    found = jax.jit(madgwick, static_argnums=5)(axes(acc), axes(gyr), gated, start, 0.05, 50)
    np.testing.assert_allclose(np.transpose(found), expected, atol=2e-4)


@pytest.mark.parametrize("rests", [True, False])
def test_calibration_comes_from_rest_alone(rests):
    bias = np.array([0.02, -0.03, 0.01])
    turning = np.outer(np.sin(6 * T_S) * ((T_S > 5) | (not rests)), [1, 0.5, 0])
    force = np.tile([0, 0.6 * GRAVITY, 0.8 * GRAVITY], (500, 1))
    acc, gyr = jax.jit(calibrated)(axes(1.03 * force), axes(turning + bias), 0.02)
    np.testing.assert_allclose(np.transpose(gyr), turning + bias * (not rests), atol=5e-4)
    np.testing.assert_allclose(np.transpose(acc), force * (1 if rests else 1.03), atol=1e-3)


def test_the_drift_is_the_least_squares_slope_and_ignores_a_jump_in_a_gap():
    t_s = np.arange(1500) / 5
    north_rad = np.float32(0.01 * t_s + np.random.default_rng(0).normal(0, 0.1, 1500))
    found = jax.jit(drift_rate, static_argnums=2)
    assert found(north_rad, t_s >= 0, 5) == pytest.approx(
        np.polyfit(t_s, north_rad, 1)[0], rel=3e-3
    )
    jumping_rad = np.float32(0.01 * t_s + 2 * (t_s > 100))
    assert found(jumping_rad, abs(t_s - 100) > 3, 5) == pytest.approx(0.01, rel=3e-3)
