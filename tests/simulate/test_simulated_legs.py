"""Doors, unusual gaits and rides, and doors blended into a walk."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.simulate import (
    Door,
    Escalator,
    Grip,
    Lateral,
    Lift,
    Ramp,
    Sensors,
    Stand,
    Stepping,
    Turn,
    Walk,
    Walker,
    blend_doors,
    simulate,
)

IDEAL = Sensors.ideal()
FLAT = Walker(grip=Grip(pitch_deg=0, wander_deg=0, tremor=0), variability=0)


def during(recording, start_s, end_s):
    return (recording.t_s >= start_s) & (recording.t_s <= end_s)


def events(labels):
    return labels.drop_nulls("event").select("start_s", "end_s").rows()


def heading_deg(recording):
    return -np.degrees(np.cumsum(recording.gyr[:, 2])) / RATE_HZ


@pytest.mark.parametrize(
    ("leg", "activity", "end_m", "has_steps"),
    [
        (Lateral(3), "lateral", [3, 0, 0], True),
        (Lateral(-3), "lateral", [-3, 0, 0], True),
        (Stepping(5), "stepping", [0, 0, 0], True),
        (Ramp(10, -0.8), "ramp_down", [0, 10, -0.8], True),
        (Lift(10), "lift_up", [0, 0, 10], False),
        (Lift(-0.3), "lift_down", [0, 0, -0.3], False),
        (Escalator(4), "escalator_up", [0, 4 * 3**0.5, 4], False),
    ],
)
def test_a_leg_ends_where_it_should(leg, activity, end_m, has_steps):
    walk = simulate([Stand(1), leg, Stand(1)])
    assert walk.waypoints.select("x_m", "y_m", "z_m").row(-1) == pytest.approx(end_m, abs=1e-6)
    assert walk.labels["activity"][1] == activity
    assert (walk.steps > 0) == has_steps


@pytest.mark.parametrize("side", [1, -1])
def test_sideways_steps_vault_as_forward_ones_do(side):
    def lead_rad(leg, travel):
        walk = simulate([leg], walker=FLAT, sensors=IDEAL)
        attitude = Rotation.from_quat(walk.truth.select("qx", "qy", "qz", "qw").to_numpy())
        acc = attitude.apply(walk.recording.acc[::5].astype(float)) - [0, 0, GRAVITY]
        spectrum = np.fft.rfft(acc, axis=0)
        step = spectrum[np.abs(spectrum[:, 2]).argmax()]
        return np.angle(step @ travel / step[2])

    ahead = lead_rad(Walk(40), [0, 1, 0])
    assert lead_rad(Lateral(20 * side), [side, 0, 0]) == pytest.approx(ahead, abs=0.15)


@pytest.mark.parametrize(("hinge", "side"), [("left", 1), ("right", -1)])
def test_a_door_swings_the_heading_out_and_back(hinge, side):
    door = Door(pull=False, hinge=hinge, seconds=4, swing_deg=40, metres=0.6)
    walk = simulate([Stand(1), door, Stand(1)], walker=FLAT, sensors=IDEAL)
    heading = side * heading_deg(walk.recording)
    assert (heading.max(), heading[-1]) == pytest.approx((40, 0), abs=3)
    assert walk.waypoints.select("x_m", "y_m").row(-1) == pytest.approx((0, 0.6), abs=0.05)
    assert events(walk.labels) == [(1, 5)]


@pytest.mark.parametrize("seed", range(3))
def test_doors_differ_and_are_as_the_paper_describes(seed):
    walk = simulate([Walk(3), Door()] * 8, seed)
    spans = events(walk.labels)
    assert np.diff(spans).min() > 2
    assert np.diff(spans).std() > 0.1
    inside = np.any([during(walk.recording, *span) for span in spans], axis=0)
    magnitude = np.linalg.norm(walk.recording.acc[inside], axis=1)
    assert np.percentile(magnitude, [2, 98]) == pytest.approx([8, 12], abs=0.8)


def test_only_a_steel_door_disturbs_the_field():
    sensors = replace(IDEAL, disturbance_ut=1e-6)
    wood, steel = (simulate([Door(steel=s)], sensors=sensors).recording.mag for s in (False, True))
    assert np.ptp(np.linalg.norm(wood, axis=1)) < 0.01
    assert np.linalg.norm(steel - wood, axis=1).max() > 3


@pytest.mark.parametrize("seed", range(3))
def test_a_blended_gyroscope_explains_the_blended_field(seed):
    real = simulate([Walk(40)], seed, sensors=IDEAL).recording
    blend, labels = blend_doors(real, seed, doors=False)
    assert len(labels) >= 2
    # A constant field seen from a turning phone obeys dm/dt = m x w.
    slip = np.gradient(blend.mag, axis=0) * RATE_HZ - np.cross(blend.mag, blend.gyr)
    drift_ut = np.cumsum(slip, axis=0) / RATE_HZ
    assert np.abs(drift_ut).max() < 1


@pytest.mark.parametrize(
    ("kind", "turns", "slows"),
    [("door", True, True), ("slowing", False, True), ("swerve", True, False)],
)
def test_a_blend_turns_and_slows_only_in_its_passages(kind, turns, slows):
    real = simulate([Walk(40)], walker=FLAT).recording
    options = {} if kind == "door" else {"doors": False, "decoys": [kind]}
    blend, labels = blend_doors(real, 1, **options)
    assert set(labels["event"]) == {kind}
    swing_deg = np.abs(heading_deg(blend) - heading_deg(real))
    near = np.zeros(len(real.t_s), bool)
    for start_s, end_s in events(labels):
        inside = during(real, start_s, end_s)
        before, after = (np.linalg.norm(r.acc[inside], axis=1).std() for r in (real, blend))
        assert (after < 0.75 * before) == slows
        assert (swing_deg[inside].max() > 15) == turns
        near |= during(real, start_s - 0.75, end_s + 0.75)
    assert swing_deg[-1] < 2
    for sensor in "acc", "gyr", "mag":
        assert np.allclose(getattr(blend, sensor)[~near], getattr(real, sensor)[~near], atol=1e-4)


def test_blends_avoid_turns_stands_and_gaps():
    real = simulate([Stand(10), *[Turn(90)] * 6, Walk(15)]).recording
    assert len(blend_doors(real)[1]) > 0
    acc = real.acc.copy()
    acc[-700::100] = np.nan
    blend, labels = blend_doors(replace(real, acc=acc, mag=None))
    assert labels.is_empty()
    assert np.array_equal(blend.acc, acc, equal_nan=True)


def test_a_blend_refuses_what_it_cannot_do():
    real = simulate([Walk(5)]).recording
    with pytest.raises(UsageError, match="no gyroscope"):
        blend_doors(replace(real, gyr=None))
    with pytest.raises(UsageError, match="slowing or swerve"):
        blend_doors(real, decoys=["hop"])
