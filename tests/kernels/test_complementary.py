"""The second-order complementary filter against its transfer function and vqf."""

import jax
import numpy as np
import pytest
import vqf
from scipy import signal
from scipy.spatial.transform import Rotation

from haapdr_jax.kernels import complementary
from haapdr_jax.simulate import Stand, Turn, Walk, simulate

SAMPLES, GRAVITY = 6000, 9.80665
T = np.arange(SAMPLES) / 50
ALWAYS = np.ones(SAMPLES, bool)
heading_offset = jax.jit(complementary.heading_offset)


def tilt(acc, gyr, time_s=3.0, damping=1.0):
    acc, gyr = tuple(np.float32(acc).T), tuple(np.float32(gyr).T)
    found = jax.jit(complementary.tilt, static_argnums=4)(acc, gyr, time_s, damping, 50)
    return Rotation.from_quat(np.roll(np.stack(found.attitude, 1), -1, 1))


def response(reference, time_s, damping):
    system = [2 * damping * time_s, 1], [time_s**2, 2 * damping * time_s, 1]
    return signal.lsim(system, reference, T)[1]


@pytest.mark.parametrize("time_s, damping", [(3.0, 1.0), (5.0, 0.4)])
def test_both_halves_follow_a_step_as_the_transfer_function_says(time_s, damping):
    step_rad = 0.05 * (T > 20)
    expected = response(step_rad, time_s, damping)
    acc = Rotation.from_rotvec(np.outer(step_rad, [1, 0, 0])).inv().apply([0, 0, GRAVITY])
    roll_rad = tilt(acc, 0 * acc, time_s, damping).as_rotvec()[:, 0]
    np.testing.assert_allclose(roll_rad, expected, atol=6e-4)
    offset_rad = heading_offset(step_rad, ALWAYS, ALWAYS, time_s, damping, 50)
    np.testing.assert_allclose(offset_rad, expected, atol=6e-4)


def test_a_constant_bias_leaves_no_tilt():
    found = tilt(np.tile([0, 0, GRAVITY], (SAMPLES, 1)), np.tile([0.02, -0.01, 0], (SAMPLES, 1)))
    assert found[250].magnitude() > 0.01
    assert found[-1].magnitude() < 1e-4


def test_a_constant_drift_is_followed_round_the_circle_and_through_a_disturbance():
    drift_rad, trusted = 3 + 0.05 * T, T < 100
    compass_rad = np.where(trusted, np.angle(np.exp(1j * drift_rad)), 0)
    found = heading_offset(compass_rad, trusted, ALWAYS, 3.0, 1.0, 50)
    np.testing.assert_allclose(found[2500:], drift_rad[2500:], atol=2e-3)


def test_after_a_gap_the_heading_starts_afresh():
    valid = (T < 50) | (T >= 52)
    found = heading_offset(np.where(T < 51, 1.0, -1.0), valid, valid, 30.0, 1.0, 50)
    np.testing.assert_allclose(found[valid], np.where(T < 51, 1, -1)[valid], atol=1e-5)


def test_the_heading_is_the_integral_of_the_vertical_rate_even_with_a_learnt_bias():
    # The phone lies flat while the bias of its y axis is learnt, and then stands on that axis.
    pitch_rad = np.pi / 2 * np.clip((T - 60) / 2, 0, 1)
    up = Rotation.from_rotvec(np.outer(pitch_rad, [1, 0, 0])).inv().apply([0, 0, 1])
    gyr = np.c_[np.diff(pitch_rad, prepend=0) * 50, np.full(SAMPLES, 0.01), np.zeros(SAMPLES)]
    x_axis = tilt(up * GRAVITY, gyr)[-5].apply([1, 0, 0])
    assert np.arctan2(x_axis[1], x_axis[0]) == pytest.approx((gyr * up)[:-4].sum() / 50, abs=3e-3)


def test_the_tilt_of_a_walk_agrees_with_vqf():
    recording = simulate([Stand(2), *[Walk(25), Turn(90)] * 8], 1).recording
    acc, gyr = (
        np.array(values[:SAMPLES], float, order="C") for values in (recording.acc, recording.gyr)
    )
    other = Rotation.from_quat(np.roll(vqf.offlineVQF(gyr, acc, None, 0.02)["quat6D"], -1, 1))
    ups = [found.inv().apply([0, 0, 1]) for found in (tilt(acc, gyr, 6.0), other)]
    assert np.degrees(np.linalg.norm(ups[0] - ups[1], axis=1)).mean() < 1.5
