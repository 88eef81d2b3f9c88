"""Arms, thighs, bags, runs and rides obey the closed forms of mechanics."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from haapdr_jax.conventions import GRAVITY, POSES, RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.simulate import (
    Arm,
    Bag,
    Curve,
    Grip,
    Kinematics,
    Pace,
    Regrip,
    Ride,
    SensorModel,
    Stand,
    Straight,
    Thigh,
    Turn,
    Walker,
    random_route,
    simulate,
    varied_route,
)
from haapdr_jax.simulate.motion import move
from haapdr_jax.simulate.timeline import lay_out

IDEAL = SensorModel.ideal()
STILL = {"pitch_deg": 0, "roll_deg": 0, "yaw_deg": 0, "wander_deg": 0, "tremor": 0}


def motion_of(walker, *legs):
    plans = [leg if isinstance(leg, Kinematics) else leg.plan(walker) for leg in legs]
    return move(lay_out(plans, walker.cadence_hz), walker, seed=0, start_heading_deg=0)


def harmonic(motion, values, per_step):
    """The complex amplitude at so many cycles in a step, away from the ends of the walk."""
    times_s = motion.step_times_s[2:-2]
    times_s = times_s[: (len(times_s) - 1) // 2 * 2 + 1]
    rows = (motion.t_s >= times_s[0]) & (motion.t_s < times_s[-1])
    steps = np.interp(motion.t_s[rows], times_s, np.arange(len(times_s)))
    return 2 * np.mean(values[rows] * np.exp(-2j * np.pi * per_step * steps))


def pitch_rad(motion):
    return motion.attitude.as_euler("ZXY")[:, 1]


def test_walks_drawn_without_a_pose_are_those_that_were_released():
    walk = simulate(random_route(3, 40), 3)
    assert walk.steps == 62
    assert walk.recording.acc[700] == pytest.approx([0.71823, 3.03484, 6.74456], abs=1e-4)
    assert walk.recording.gyr[700] == pytest.approx([0.00622, 0.00769, 0.11303], abs=1e-4)


@pytest.mark.parametrize("running", [False, True])
def test_a_walker_is_fastest_when_lowest_and_a_runner_slowest(running):
    leads = []
    for seed in range(8):
        walker = Walker.draw(seed, "call").paced(1, running)
        motion = motion_of(walker, Straight(20))
        forward_m_s = np.gradient(motion.phone_m[:, 1]) * RATE_HZ - walker.speed_m_s
        lead = harmonic(motion, forward_m_s, 1) / harmonic(motion, -motion.phone_m[:, 2], 1)
        leads.append(lead / abs(lead))
    assert np.mean(leads).real * (-1 if running else 1) > 0.85


def test_a_runner_falls_freely_for_part_of_each_step_and_a_walker_never_does():
    def weightless(running):
        walkers = (Walker.draw(seed, "call").paced(1.3, running) for seed in range(6))
        up = [motion_of(walker, Straight(25)).acc_world_m_s2[:, 2] for walker in walkers]
        return np.mean(np.concatenate(up) < -0.7 * GRAVITY)

    assert 0.25 < weightless(running=True) < 0.55
    assert weightless(running=False) < 0.01


def test_body_size_sets_the_step_the_cadence_and_the_vault():
    walkers = [Walker.draw(seed, "pocket") for seed in range(150)]
    height, step, cadence, bounce = np.array(
        [[w.height_m, w.step_length_m, w.cadence_hz, w.bounce_m_s2] for w in walkers]
    ).T
    assert 1.45 <= height.min() < 1.52
    assert 1.97 < height.max() <= 2.05
    assert np.polyfit(np.log(height), np.log(step), 1)[0] == pytest.approx(1, abs=0.2)
    assert np.polyfit(np.log(height), np.log(cadence), 1)[0] == pytest.approx(-0.5, abs=0.15)
    rise, stiff_leg = 2 * bounce / (2 * np.pi * cadence) ** 2, step**2 / (8 * 0.53 * height)
    assert np.polyfit(np.log(stiff_leg), np.log(rise), 1)[0] == pytest.approx(1, abs=0.25)
    assert 0.03 < np.median(rise) < 0.05


def test_the_thigh_swings_as_far_as_the_step_needs_and_faster_forward_than_back():
    for step_m in (0.5, 0.8):
        motion = motion_of(Walker(step_length_m=step_m, grip=Thigh(**STILL)), Straight(15))
        straight_leg_rad = np.arcsin(step_m / 2 / (0.53 * 1.75))
        assert 0.7 < abs(harmonic(motion, pitch_rad(motion), 0.5)) / straight_leg_rad < 1.1
        assert np.mean(np.diff(pitch_rad(motion)) > 0) < 0.48


def test_a_straight_arm_pulls_the_phone_as_a_lever_does():
    arm = Arm(**STILL, swing_deg=20, elbow_deg=0, inward_deg=0, length_m=0.6)
    motion = motion_of(Walker(grip=arm, variability=0), Straight(40))
    swing_rad = harmonic(motion, pitch_rad(motion), 0.5)
    assert np.degrees(abs(swing_rad)) == pytest.approx(20, rel=0.15)
    lever_m = harmonic(motion, motion.acc_world_m_s2[:, 1], 0.5) / (
        -((np.pi * 1.8) ** 2) * swing_rad
    )
    # The upper arm swings less than the forearm.
    assert 0.75 * 0.6 < lever_m.real < 0.6
    assert abs(lever_m.imag) < 0.05


@pytest.mark.parametrize("strap_m", [0.25, 0.7])
def test_a_nudged_bag_rings_like_a_pendulum(strap_m):
    walker = Walker(grip=Bag(**STILL, strap_m=strap_m, damping=0.03, freedom=1))
    motion = motion_of(walker, Stand(1), Kinematics(0.2, "still", forward_m_s=0.2), Stand(12))
    swing = pitch_rad(motion)[3 * RATE_HZ :]
    crests = signal.find_peaks(swing)[0]
    period_s = np.diff(crests).mean() / RATE_HZ
    assert period_s == pytest.approx(2 * np.pi * np.sqrt(strap_m / GRAVITY), rel=0.01)
    decay = np.diff(np.log(swing[crests])).mean()
    assert decay == pytest.approx(-2 * np.pi * 0.03, rel=0.05)


def test_a_bag_hangs_outwards_on_a_circle_and_lags_into_it():
    bag = Bag(**STILL, at_m=(0, 0, 1.4), freedom=1, damping=0.7, yaw_hz=0.3)
    circle = Kinematics(12, "still", forward_m_s=1.5, turn_deg_s=np.degrees(0.5))
    motion = motion_of(Walker(grip=bag), Stand(2), circle)
    tilt_rad = np.arccos(motion.attitude[-100].as_matrix()[2, 2])
    assert tilt_rad == pytest.approx(np.arctan(1.5 * 0.5 / GRAVITY), rel=0.05)
    lag_rad = motion.attitude.as_euler("ZXY")[:, 0] + 0.5 * (motion.t_s - 2).clip(0)
    assert lag_rad[: 5 * RATE_HZ].max() > 0.08
    assert abs(np.sin(lag_rad[-100])) < 0.01


def test_a_regrip_between_limbs_starts_as_one_and_ends_as_the_other():
    def acc(grip):
        return simulate([Straight(12)], walker=Walker(grip=grip), sensors=IDEAL).recording.acc

    moved = acc(Regrip(Arm(), Thigh(), at_s=4))
    assert np.allclose(moved[:190], acc(Arm())[:190], atol=1e-4)
    assert np.allclose(moved[290:], acc(Thigh())[290:], atol=1e-4)
    assert np.abs(moved).max() < 50


def test_pace_changes_the_speed_by_its_factor_with_shorter_and_slower_steps():
    walker = Walker.draw(2, "swing")
    usual, slow = (simulate([Pace(f), Straight(30)], walker=walker) for f in (1, 0.5))
    assert slow.recording.t_s[-1] == pytest.approx(2 * usual.recording.t_s[-1], abs=0.05)
    assert 1.2 * usual.steps < slow.steps < 1.8 * usual.steps
    turn = simulate([Turn(90)], walker=walker)
    assert turn.distance_m / turn.recording.t_s[-1] == pytest.approx(
        walker.turn_pace * walker.speed_m_s, rel=0.02
    )


def test_a_curve_is_an_arc_of_a_circle():
    truth = simulate([Pace(running=True), Curve(10 * np.pi, -360)]).truth
    assert np.allclose(np.hypot(truth["x_m"] + 5, truth["y_m"]), 5, atol=0.03)


@pytest.mark.parametrize("pose", POSES)
def test_a_varied_walk_is_labelled_and_keeps_to_human_speeds(pose):
    seed = POSES.index(pose)
    walk = simulate(varied_route(seed, 120, running=0.5), seed, walker=Walker.draw(seed, pose))
    spells = walk.labels.drop_nulls("activity")
    assert set(spells["pose"]) == {pose}
    assert 110 < walk.recording.t_s[-1] < 150
    speed = 10 * np.hypot(np.diff(walk.truth["x_m"]), np.diff(walk.truth["y_m"]))
    limits = {"still": (0, 0.1), "walk": (0.3, 2.4), "run": (1.4, 6)}
    for start_s, end_s, activity in spells.select("start_s", "end_s", "activity").rows():
        lowest, highest = limits[activity]
        assert lowest <= np.median(speed[int(10 * start_s) : int(10 * end_s)]) < highest
    assert np.abs(np.diff(speed)).max() * 10 < 4


@pytest.mark.parametrize("vehicle", ["bicycle", "car", "bus", "train"])
def test_a_ride_moves_and_climbs_without_steps_distance_or_floors(vehicle):
    route = [Straight(5), Ride(90, vehicle), Straight(5)]
    walk = simulate(route, walker=Walker.draw(1, "pocket"), sensors=IDEAL, storey_m=0.2)
    assert walk.labels["activity"].to_list() == ["walk", "vehicle", "walk"]
    start_s, end_s = walk.waypoints["t_s"][1:3]
    assert not np.any((walk.step_times_s > start_s) & (walk.step_times_s < end_s))
    assert walk.distance_m == pytest.approx(10, abs=0.3)
    assert np.hypot(np.diff(walk.truth["x_m"]), np.diff(walk.truth["y_m"])).sum() > 100
    assert set(walk.truth["floor"]) == {0}
    height_m = -8434 * np.log(walk.recording.pressure_hpa[::5] / 1000)
    assert np.ptp(walk.truth["z_m"].to_numpy()) > 0.5
    assert np.std(height_m - walk.truth["z_m"].to_numpy()) < 0.1


def test_a_cyclist_pedals_with_the_thigh_and_leans_into_curves():
    ride = Ride(120, "bicycle")
    pocket, held = (motion_of(Walker(grip=grip(**STILL)), ride) for grip in (Thigh, Grip))
    hertz, power = signal.welch(pocket.rate_phone_rad_s[:, 0], RATE_HZ, nperseg=1024)
    assert 50 <= 60 * hertz[power.argmax()] <= 95
    assert pocket.rate_phone_rad_s[:, 0].std() > 5 * held.rate_phone_rad_s[:, 0].std()
    # A balanced rider feels no sideways force, however hard the path curves.
    pull = np.gradient(np.gradient(held.body_m, axis=0), axis=0) * RATE_HZ**2
    felt = held.attitude.apply(pull + np.array([0, 0, GRAVITY]), inverse=True)[:, 0]
    level = Rotation.from_euler("z", held.attitude.as_euler("ZXY")[:, :1])
    felt, sideways = (
        signal.sosfiltfilt(signal.butter(2, 0.3, fs=RATE_HZ, output="sos"), values)
        for values in (felt, level.apply(pull, inverse=True)[:, 0])
    )
    assert felt.std() < 0.15 * sideways.std()


def test_axis_errors_are_one_linear_map_of_the_size_asked_for():
    sensors = replace(IDEAL, acc_axis_error=0.01, gyr_axis_error=0.03)
    clean, skewed = (simulate([Straight(9)], sensors=s).recording for s in (IDEAL, sensors))
    for sensor, size in (("acc", 0.01), ("gyr", 0.03)):
        true, read = getattr(clean, sensor), getattr(skewed, sensor)
        matrix = np.linalg.lstsq(true, read, rcond=None)[0]
        assert np.allclose(true @ matrix, read, atol=1e-4)
        assert 0.5 * size < np.std(matrix - np.eye(3)) < 1.6 * size


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Walker.draw(0, "hat"), "hold, call, swing, pocket, bag or any"),
        (lambda: Ride(10, "boat"), "bicycle, car, bus, train"),
        (lambda: Pace(0), "factor=0"),
        (lambda: Bag(strap_m=0), "strap_m=0"),
        (lambda: Arm(side=0), "side=0"),
        (lambda: varied_route(0, running=2), "running=2"),
        (lambda: simulate([Pace(), Straight(5)], walker=Walker(running=True)), "only runs"),
    ],
)
def test_impossible_values_are_refused_by_name(make, message):
    with pytest.raises(UsageError, match=message):
        make()
