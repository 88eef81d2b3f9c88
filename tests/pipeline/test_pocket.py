"""The pocket pipeline on a simulated thigh, whose strides and heading are known in closed form."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax.conventions import GRAVITY
from haapdr_jax.evaluation.contract import _jit as unoptimised_jit
from haapdr_jax.fitting.space import default_free, free_keys
from haapdr_jax.io.recording import Recording

T_S = np.arange(1500) / 50
STRIDES, STRIDE_S, STANDING_S, HEADING_DEG = 20, 1.1, 4, 130
PHASE = 2 * np.pi * np.clip((T_S - STANDING_S) / STRIDE_S, 0, STRIDES)
# Forwards faster than backwards.
ANGLE_RAD = -0.3 * np.sin(PHASE) + 0.05 * np.sin(2 * PHASE)
jitted = unoptimised_jit(hp.estimate)


def thigh_walk(seed=0, turn_deg=0, heading_deg=None, askew_deg=0, surge=0):
    """The thigh swings `askew_deg` off the line of travel, along which the body surges."""
    if heading_deg is None:
        heading_deg = HEADING_DEG + turn_deg * np.clip((T_S - 14) / 2, 0, 1)
    thigh = Rotation.from_euler("ZX", np.c_[-np.radians(heading_deg + askew_deg), ANGLE_RAD])
    phone = thigh * Rotation.random(random_state=seed)
    gyr = np.vstack([[0, 0, 0], (phone[:-1].inv() * phone[1:]).as_rotvec() * 50])
    walking = (PHASE > 0) & (PHASE[-1] > PHASE)
    own = np.c_[surge * np.sin(PHASE), surge * np.cos(2 * PHASE) * walking, 2 * np.sin(2 * PHASE)]
    body = Rotation.from_euler("Z", -np.radians(heading_deg)[:, None])
    acc = phone.inv().apply(body.apply(own) + np.array([0, 0, GRAVITY]))
    gyr += np.array([0.02, -0.01, 0.03])
    return Recording("thigh", T_S, acc, gyr, phone.inv().apply([0, 20, -40]))


def estimate(recording, overrides=None):
    pipeline = hp.load_pipeline("pocket", overrides)
    return jax.device_get(jitted(pipeline.params, hp.to_signals(recording), pipeline.stages))


def step_headings_deg(found):
    return np.degrees(np.asarray(found.heading_rad)[found.step > 0.5]) % 360


def worst_error_deg(found):
    return abs(step_headings_deg(found) - HEADING_DEG).max()


@pytest.mark.parametrize("seed", range(8))
def test_steps_and_heading_however_the_phone_sits(seed):
    found = estimate(thigh_walk(seed, turn_deg=90))
    assert found.step.max() == 1
    assert found.step.sum() == 2 * STRIDES
    np.testing.assert_allclose(np.diff(found.sample[found.step > 0.5])[1:], 25 * STRIDE_S, atol=2)
    assert found.magnetic_north and found.thigh_found
    np.testing.assert_allclose(step_headings_deg(found)[:15], HEADING_DEG, atol=4)
    np.testing.assert_allclose(step_headings_deg(found)[-15:], HEADING_DEG + 90, atol=4)


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
def test_a_stride_is_as_long_as_equation_14_says(alpha):
    by_angle_m = 1.94 * (np.tan(ANGLE_RAD.max()) + np.tan(-ANGLE_RAD.min())) + 0.23
    by_acceleration_m = 0.9 * np.cbrt(4 / np.pi)
    # With next to no correction, the filter gives the angle exactly.
    numbers = {"stride.alpha": alpha, "stride.k2": 0.9, "madgwick.beta": 1e-3}
    found = estimate(thigh_walk(), numbers)
    expected_m = alpha * by_angle_m + (1 - alpha) * by_acceleration_m
    assert 2 * np.median(found.length_m[found.step > 0.5]) == pytest.approx(expected_m, rel=0.03)


def test_the_gate_keeps_a_disturbance_out_of_the_heading():
    walk = thigh_walk()
    near_iron = ((T_S > 14) & (T_S < 22))[:, None]
    bent = 1.6 * Rotation.from_rotvec(walk.acc[0] / GRAVITY).apply(np.array(walk.mag))
    walk = replace(walk, mag=np.where(near_iron, bent, walk.mag))
    for weight in ({}, {"gated.field_weight": 1}):
        gated, ungated = (
            worst_error_deg(estimate(walk, weight | {"gated.limit_ut": limit}))
            for limit in (10, 1000)
        )
        assert gated < 4
        assert ungated > 10


def test_a_field_that_turns_at_its_usual_strength_turns_the_heading_less_than_in_the_paper():
    walk = thigh_walk(surge=2)
    near_iron = ((T_S > 14) & (T_S < 18))[:, None]
    # For the magnetometer, the walker has turned.
    bent = thigh_walk(heading_deg=np.full_like(T_S, HEADING_DEG + 35)).mag
    walk = replace(walk, mag=np.where(near_iron, bent, walk.mag))
    ours, papers = (worst_error_deg(estimate(walk, n)) for n in ({}, {"gated.field_weight": 1}))
    assert ours < 0.7 * papers


def test_the_heading_neither_leads_nor_lags_in_a_curve():
    rate_deg_s = 40
    found = estimate(thigh_walk(heading_deg=rate_deg_s * (T_S - STANDING_S).clip(0)))
    # A step goes the way that the walker faced in its middle.
    middle_s = found.sample[found.step > 0.5] / 50 - STRIDE_S / 4
    error_deg = (step_headings_deg(found) - rate_deg_s * (middle_s - STANDING_S) + 180) % 360 - 180
    assert abs(error_deg[3:].mean()) < 3
    assert abs(error_deg[3:]).max() < 8


@pytest.mark.parametrize("askew_deg", [-30, 50, 170])
def test_the_surge_gives_the_line_of_travel_however_the_phone_swings(askew_deg):
    assert worst_error_deg(estimate(thigh_walk(askew_deg=askew_deg, surge=1.2))) < 5
    unaided = step_headings_deg(estimate(thigh_walk(askew_deg=askew_deg)))
    np.testing.assert_allclose(unaided, HEADING_DEG + askew_deg, atol=4)


@pytest.mark.parametrize(
    ("turn_deg", "numbers", "from_the_stand"),
    [
        (12, {}, True),
        (12, {"standing.least_s": 2 * STANDING_S}, False),
        (90, {}, False),
        (90, {"standing.turn_deg": 180}, True),
    ],
)
def test_a_start_heading_is_that_of_the_stand(turn_deg, numbers, from_the_stand):
    walk = thigh_walk(heading_deg=HEADING_DEG + turn_deg * np.clip((T_S - 2.8) / 0.4, 0, 1))
    found = estimate(hp.tell(walk, start={"heading_deg": 40}), numbers)
    expected_deg = 40 + turn_deg * from_the_stand
    np.testing.assert_allclose(step_headings_deg(found)[2:], expected_deg, atol=4)


def test_without_a_magnetometer_y_is_the_first_direction():
    found = estimate(replace(thigh_walk(), mag=None))
    assert not found.magnetic_north
    assert found.y_m[-1] == pytest.approx(found.length_m.sum(), rel=0.01)


def test_without_a_gyroscope_steps_come_from_acceleration():
    found = estimate(replace(thigh_walk(), gyr=None))
    assert found.step.sum() == pytest.approx(2 * STRIDES, abs=1)
    assert np.isfinite(found.x_m).all() and not found.thigh_found


def test_a_track_warns_when_the_stages_fall_back():
    tracks = hp.track([thigh_walk(), replace(thigh_walk(), gyr=None)], "pocket")
    warned = [any("No swing of a thigh" in w for w in t.summary["warnings"]) for t in tracks]
    assert warned == [False, True]


def test_a_given_start_heading_wins():
    found = estimate(hp.tell(thigh_walk(), start={"heading_deg": 40}))
    np.testing.assert_allclose(step_headings_deg(found), 40, atol=4)


@pytest.mark.parametrize(
    "others",
    [
        {"attitude": "hindsight", "length": "weinberg", "heading": "compass"},
        {"steps": "peaks", "heading": "gated", "attitude": "mahony"},
    ],
)
def test_stages_mix_with_others(others):
    found = estimate(thigh_walk(), {f"stages.{stage}": name for stage, name in others.items()})
    assert found.step.sum() == pytest.approx(2 * STRIDES, abs=1)
    assert 0.4 < found.length_m.sum() / found.step.sum() < 0.9
    assert np.median(step_headings_deg(found)) == pytest.approx(HEADING_DEG, abs=12)


def test_both_factors_of_the_stride_are_free_by_default():
    pipeline = hp.load_pipeline("pocket")
    assert free_keys(pipeline, default_free(pipeline, 0)) == ["stride.k1", "stride.k2"]
