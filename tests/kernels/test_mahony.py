import jax
import numpy as np
import pytest
import vqf
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax.kernels.mahony import mahony
from haapdr_jax.simulate import Stand, Turn, Walk, simulate, staircase

ROUTE = [
    *(Stand(2), Walk(20), Turn(90), Walk(14), Turn(90), Walk(9), Turn(-90), Walk(6)),
    *staircase(3.4, -180),
    *(Walk(4), Turn(-90), Walk(12), Turn(90), Walk(15), Stand(2)),
]
SAMPLES = 6000
T = np.arange(SAMPLES) / 50


def run(acc, gyr, tilt_time_s=2.0, bias_time_s=10.0):
    acc, gyr = tuple(np.float32(acc).T), tuple(np.float32(gyr).T)
    found = jax.jit(mahony, static_argnums=4)(acc, gyr, tilt_time_s, bias_time_s, 50)
    return from_wxyz(np.stack(found.attitude, 1)), np.stack(found.gyr_bias, 1)


def from_wxyz(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, 1))


def tilt_error_deg(found, true):
    cosine = (found.inv().apply([0, 0, 1]) * true.inv().apply([0, 0, 1])).sum(-1)
    return np.degrees(np.arccos(cosine.clip(-1, 1)))


def tumbling():
    true = Rotation.from_euler("ZXY", np.c_[0.5 * T, 2 + np.sin(0.7 * T), np.sin(1.1 * T)])
    gyr = np.r_[[[0, 0, 0]], (true[:-1].inv() * true[1:]).as_rotvec() * 50]
    return true, true.inv().apply([0, 0, 9.80665]), gyr


def test_follows_a_known_rotation_from_the_first_sample():
    true, acc, gyr = tumbling()
    found, _ = run(acc, gyr)
    drift = found * true.inv()
    assert tilt_error_deg(found, true).max() < 0.1
    assert np.degrees((drift * drift[0].inv()).magnitude()).max() < 0.1


def test_learns_the_gyroscopes_bias():
    _, acc, gyr = tumbling()
    bias = np.array([0.02, -0.01, 0.015])
    np.testing.assert_allclose(run(acc, gyr + bias, bias_time_s=4.0)[1][-1], bias, atol=1e-3)


def test_aligns_afresh_after_a_gap():
    valid = (T < 50) | (T > 52)
    acc = np.where(T[:, None] < 51, [0, 0, 9.8], [0, -9.8, 0]) * np.where(valid, 1, np.nan)[:, None]
    found, _ = run(acc, np.zeros((SAMPLES, 3)))
    np.testing.assert_allclose(found.apply(acc)[valid, 2], 9.8, atol=1e-3)


@pytest.fixture(scope="module")
def recording():
    return simulate(ROUTE, seed=1).recording


def attitude(recording):
    return from_wxyz(hp.track(recording, "plain", attitude=True).attitude.to_numpy()[:, 1:])


def test_agrees_with_vqf_on_a_simulated_walk(recording):
    signals = (
        np.ascontiguousarray(s, float) for s in (recording.gyr, recording.acc, recording.mag)
    )
    expected, found = from_wxyz(vqf.offlineVQF(*signals, 0.02)["quat9D"]), attitude(recording)
    assert tilt_error_deg(found, expected).mean() < 1.5
    assert np.degrees((found * expected.inv()).magnitude()).mean() < 5


def test_a_disturbed_compass_cannot_tilt_the_attitude(recording):
    r = recording
    disturbed = hp.from_arrays(r.t_s, r.acc, r.gyr, r.mag + np.array([15, -10, 20]))
    clean, found = attitude(hp.from_arrays(r.t_s, r.acc, r.gyr, r.mag)), attitude(disturbed)
    assert tilt_error_deg(found, clean).max() < 0.01
    assert np.degrees((found * clean.inv()).magnitude()).mean() > 5
