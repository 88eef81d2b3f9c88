"""The readings, put through textbook formulas, give back the motion."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation
from vqf import offlineVQF

from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.simulate import (
    Door,
    Escalator,
    Grip,
    Lateral,
    Lift,
    Ramp,
    Ride,
    Sensors,
    Stairs,
    Stand,
    Stepping,
    Turn,
    Walk,
    Walker,
    demo_route,
    simulate,
)
from haapdr_jax.simulate.motion import move
from haapdr_jax.simulate.timeline import lay_out

IDEAL = Sensors.ideal()
CLAMPED = Walker(grip=Grip(pitch_deg=0, wander_deg=0, tremor=0))


def true_attitude(walk):
    return Rotation.from_quat(walk.truth.select("qx", "qy", "qz", "qw").to_numpy())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "legs",
    [
        [Walk(5), Turn(90), Stairs(1.7, 10), Turn(-180), Stairs(-1, 6)],
        [Walk(2), Door(), Lateral(-1.5), Stepping(2), Ramp(3, 0.3)],
        [Lift(3), Escalator(-2)],
    ],
)
def test_strapdown_integration_recovers_the_motion(legs, seed):
    walker = Walker.draw(seed)
    walker = replace(walker, grip=replace(walker.grip, tremor=0))
    turned_deg, moved_m = strapdown_errors(walker, legs, seed)
    assert turned_deg.max() < 0.02
    assert moved_m.max() < 0.01


@pytest.mark.parametrize("pose", ["swing", "pocket", "bag"])
@pytest.mark.parametrize("kind", ["walk", "run", "bicycle", "bus"])
def test_strapdown_integration_follows_limbs_bags_and_rides(pose, kind):
    walker = Walker.draw(4, pose).paced(1, running=kind == "run")
    walker = replace(walker, grip=replace(walker.grip, tremor=0))
    afoot = kind in ("walk", "run")
    legs = [Walk(6), Turn(90), Stairs(1, 6)] if afoot else [Ride(12, kind)]
    turned_deg, moved_m = strapdown_errors(walker, legs, seed=4)
    # Within a jolt, half a sample's turn can only be guessed; no such error may add up.
    assert turned_deg[-25:].max() < 0.001
    assert np.median(turned_deg) < 0.02
    assert moved_m.max() < 0.05


def strapdown_errors(walker, legs, seed):
    """The errors of attitude and position that integrating ideal readings leaves."""
    route = [Stand(1.5), *legs, Stand(1.5)]
    timeline = lay_out([leg.plan(walker) for leg in route], walker.cadence_hz)
    motion = move(timeline, walker, seed, start_heading_deg=30)
    recording = IDEAL.record(motion, seed, "strapdown")

    # A reading is the mean rate around its sample, so increments lead from midpoint to midpoint.
    turns = recording.gyr.astype(float) / RATE_HZ
    rows = np.arange(len(turns))
    turned = CubicSpline(np.arange(len(turns) + 1), np.cumsum([[0, 0, 0], *turns], axis=0))
    first_halves = Rotation.from_rotvec(turned(rows + 0.5) - turned(rows))
    midpoints = [motion.attitude[0] * first_halves[0].inv()]
    for turn in Rotation.from_rotvec(turns[:-1]):
        midpoints.append(midpoints[-1] * turn)
    attitude = Rotation.concatenate(midpoints) * first_halves
    acc_world = attitude.apply(recording.acc.astype(float)) - [0, 0, GRAVITY]
    velocity = (motion.phone_m[1] - motion.phone_m[0]) * RATE_HZ
    velocity = velocity + np.cumsum(acc_world[1:-1], axis=0) / RATE_HZ
    position = motion.phone_m[1] + np.cumsum(velocity, axis=0) / RATE_HZ

    turned_deg = np.degrees((attitude.inv() * motion.attitude).magnitude())
    return turned_deg, np.abs(position - motion.phone_m[2:])


def test_vqf_finds_the_true_attitude():
    walk = simulate(demo_route(), 1, sensors=IDEAL, start_heading_deg=70)
    readings = (walk.recording.gyr, walk.recording.acc, walk.recording.mag)
    # The gyroscope is exact, so trust it for long enough that turns do not pass for tilt.
    trust = {"tauAcc": 15, "motionBiasEstEnabled": False, "restBiasEstEnabled": False}
    arrays = (np.ascontiguousarray(values, float) for values in readings)
    found = offlineVQF(*arrays, 1 / RATE_HZ, trust)["quat9D"]
    error = Rotation.from_quat(np.roll(found[::5], -1, axis=1)).inv() * true_attitude(walk)
    assert np.degrees(error.magnitude()).mean() < 1


def test_a_flat_phone_facing_east_reads_with_androids_signs():
    sensors = replace(IDEAL, field_ut=50, dip_deg=60)
    read = simulate([Stand(1)], walker=CLAMPED, sensors=sensors, start_heading_deg=90).recording
    assert np.allclose(read.acc, [0, 0, GRAVITY], atol=1e-5)
    assert np.allclose(read.gyr, 0, atol=1e-6)
    assert np.allclose(read.mag, [-25, 0, -25 * np.sqrt(3)], atol=1e-4)


def test_the_grip_tilts_and_turns_the_phone():
    walker = Walker(grip=Grip(pitch_deg=40, roll_deg=10, yaw_deg=25, wander_deg=0, tremor=0))
    expected = Rotation.from_euler("ZXY", [-25, 40, 10], degrees=True)
    error = true_attitude(simulate([Stand(1)], walker=walker)) * expected.inv()
    assert error.magnitude().max() < 1e-9


def test_a_clockwise_turn_and_a_heading_drift_are_negative_about_z():
    turn = simulate([Stand(2), Turn(90), Stand(2)], walker=CLAMPED, sensors=IDEAL)
    assert np.degrees(turn.recording.gyr[:, 2].sum() / RATE_HZ) == pytest.approx(-90, abs=1)
    drifting = replace(IDEAL, heading_drift_deg_s=0.5)
    gyr = simulate([Stand(1)], walker=CLAMPED, sensors=drifting).recording.gyr
    assert np.allclose(np.degrees(gyr), [0, 0, -0.5], atol=1e-5)


def test_pressure_follows_the_standard_atmosphere_and_the_weather():
    sensors = replace(IDEAL, ground_hpa=1013.25, weather_hpa_h=3.6)
    read = simulate([Stand(2), Stairs(6.8, 40), Stand(2)], sensors=sensors).recording
    height_m = 44330.8 * (1 - ((read.pressure_hpa - 0.001 * read.t_s) / 1013.25) ** 0.190263)
    assert height_m[-1] - height_m[0] == pytest.approx(6.8, abs=0.02)


def test_the_disturbance_belongs_to_the_place():
    sensors, fields = replace(IDEAL, disturbance_ut=5), []
    for seed in (1, 2):
        walk = simulate([Walk(60)], seed, sensors=sensors)
        field = true_attitude(walk).apply(walk.recording.mag[::5].astype(float))
        fields.append([np.interp(np.arange(60), walk.truth["y_m"], axis) for axis in field.T])
    assert np.std(fields[0], axis=1).min() > 2
    assert np.std(np.subtract(*fields)) < 0.3


def test_noise_and_bias_have_the_sizes_asked_for():
    sensors = replace(IDEAL, acc_noise_m_s2=0.1, gyr_bias_rad_s=(0.01, 0, -0.02), mag_noise_ut=2)
    clean, noisy = (simulate([Walk(60)], sensors=s).recording for s in (IDEAL, sensors))
    assert np.std(noisy.acc - clean.acc) == pytest.approx(0.1, rel=0.05)
    assert np.std(noisy.mag - clean.mag) == pytest.approx(2, rel=0.05)
    assert np.allclose(noisy.gyr - clean.gyr, [0.01, 0, -0.02], atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_steps_and_bounce_are_in_the_vertical_acceleration(seed):
    walk = simulate([Walk(60)], seed)
    up = true_attitude(walk).apply(walk.recording.acc[::5].astype(float))[:, 2]
    band = walk.walker.cadence_hz * np.array([0.7, 1.35])
    wave = signal.sosfiltfilt(signal.butter(3, band, "bandpass", fs=10, output="sos"), up)
    crests_s = signal.find_peaks(wave)[0] / 10
    assert abs(len(crests_s) - walk.steps) <= 1
    assert np.abs(walk.step_times_s[3:-3, None] - crests_s).min(axis=1).max() < 0.11
    assert np.sqrt(2) * wave.std() == pytest.approx(walk.walker.bounce_m_s2, rel=0.12)
