import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax.kernels import field, tilt
from haapdr_jax.kernels.heading_solver import CompassBias, Evidence, solve_heading

FRAMES = 1000
T = np.arange(FRAMES) / 5
ALL = np.ones(FRAMES, bool)
PARAMS = hp.load_pipeline("default_v1").params["solver"]


def error_deg(turns_deg, drift_deg_s, compass_error_deg=None, bias=None):
    """Of the solved heading, on legs of equal length joined by these turns."""
    legs = np.radians(np.cumsum([0, *turns_deg]))
    true = np.repeat(legs, FRAMES // len(legs))
    true = np.convolve(np.pad(true, (4, 5), "edge"), np.ones(10) / 10, "valid")
    gyro = true + np.radians(drift_deg_s) * T
    has_compass = compass_error_deg is not None
    compass = true - gyro + np.radians(compass_error_deg if has_compass else 0)
    seen = gyro, gyro, np.full(FRAMES, 0.25), np.full(FRAMES, 0.3), compass, ALL * has_compass
    offset, _ = jax.jit(solve_heading)(Evidence(*map(np.float32, seen), ALL), PARAMS, bias)
    return np.degrees(gyro + offset - true)


def test_right_angles_remove_drift_without_a_compass():
    assert np.ptp(error_deg([90, -90, 90, 90, 180, -90, 90], drift_deg_s=0.3)) < 5


def test_oblique_turns_are_not_squared():
    assert np.ptp(error_deg([55, -120, 35, 150, -65, 40, -130], drift_deg_s=0)) < 5


def test_the_compass_removes_drift_and_a_disturbed_stretch_is_ignored():
    disturbed = np.where((T > 80) & (T < 92), 70, 0)
    assert abs(error_deg([55, -120, 35], 0.5, disturbed)).max() < 5


def test_a_compass_that_steel_leads_astray_slowly_does_not_bend_the_walk():
    astray_deg = 30 * np.sin(2 * np.pi * T / 60)
    bias = CompassBias(np.full(FRAMES, np.radians(25), np.float32), np.float32(0.995 * ALL))
    trusting, wary = (error_deg([55, -120, 35], 0, astray_deg, own) for own in (None, bias))
    assert np.ptp(trusting) > 20
    assert np.ptp(wary) < 10


def test_the_gyroscope_tells_a_hard_iron_offset():
    attitude = Rotation.from_euler("ZX", np.c_[0.2 * T, 0.5 * np.sin(T)])
    offset = np.array([190, 170, -580])
    mag = attitude.inv().apply([0, 20, -40]) + offset
    q = tuple(np.float32(np.roll(attitude.as_quat(), 1, 1).T))
    equations = field.hard_iron(q, tuple(np.float32(mag.T)), np.float32(ALL), ALL, 100.0)
    np.testing.assert_allclose(field.solve_symmetric(*equations)[0], offset, atol=0.2)


def test_hindsight_finds_gravity_under_a_drifting_tilt_and_a_walkers_sway():
    lean = Rotation.from_rotvec(np.outer(np.radians(0.1 * T), [1, 0, 0]))
    acc = lean.apply(np.c_[np.sin(5 * T), np.sin(3 * T), np.full(FRAMES, 9.8)])
    w, x, y, z = tilt.tilt_correction(tuple(np.float32(acc.T)), ALL, 10.0)
    left = Rotation.from_quat(np.c_[x, y, z, w]) * lean
    assert np.degrees(left.magnitude()[50:-50]).max() == pytest.approx(0, abs=0.05)
