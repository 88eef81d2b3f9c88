import jax
import numpy as np
import pytest

from haapdr_jax.kernels import corrections, height, lengths, paths
from haapdr_jax.kernels.turns import find_turns, find_turns_as_published, told_apart, without_swings

ALL = np.ones(300, bool)


def heading(*turns):
    """Each turn is (first frame, frames, degrees)."""
    rate = np.zeros(300)
    for start, frames, degrees in turns:
        rate[start : start + frames] += np.radians(degrees) / frames
    return np.float32(rate.cumsum())


@jax.jit
def detect(heading_rad, valid=ALL):
    return find_turns(heading_rad, valid, 8, np.radians(75), np.radians(135))


def classes(turns):
    angle = np.asarray(turns.angle_rad)
    return np.asarray(turns.quarters)[(angle != np.r_[0, angle[:-1]]) & (angle != 0)].tolist()


def papers_figure_12(heading_deg, window):
    found, record = [], []
    for at in range(len(heading_deg) - window):
        if np.ptp(heading_deg[at : at + window + 1]) >= 75:
            record.append(at)
        elif record:
            found.append(1 if np.ptp(heading_deg[record[0] : at + window]) < 135 else 2)
            record = []
    return found


@pytest.mark.parametrize("seed", range(5))
def test_separate_turns_match_the_papers_pseudo_code(seed):
    rng = np.random.default_rng(seed)
    signal = heading(
        *[(at, rng.integers(4, 14), rng.uniform(-200, 200)) for at in range(20, 280, 45)]
    )
    assert np.abs(classes(detect(signal))).tolist() == papers_figure_12(np.degrees(signal), 8)


@pytest.mark.parametrize("seed", range(5))
def test_the_published_detector_matches_it_sample_by_sample_for_wobbles_too(seed):
    rng = np.random.default_rng(seed)
    turns = [(at, rng.integers(3, 9), rng.uniform(-200, 200)) for at in range(20, 280, 45)]
    frames = heading(*turns, (23, 4, -turns[0][2]))
    signal = np.float32(np.interp(np.arange(3000) / 10, np.arange(300), frames))
    limits = 75, np.radians(75), np.radians(135)
    found = classes(jax.jit(find_turns_as_published)(signal, np.ones(3000, bool), *limits))
    assert np.abs(found).tolist() == papers_figure_12(np.degrees(signal), 74) != []
    assert np.sign(found[-1]) == np.sign(next(d for _, n, d in turns[::-1] if abs(d) > 85))


def test_turns_at_once_join_if_they_go_the_same_way_and_stay_apart_if_not():
    assert classes(detect(heading((50, 6, 90), (59, 6, 90)))) == [2]
    assert classes(detect(heading((50, 6, 90), (59, 6, -90)))) == [1, -1]


def test_a_shorter_window_parts_quick_turns_and_leaves_slow_ones():
    signal = heading((50, 6, 90), (72, 6, 90), (150, 16, -90), (220, 6, 90), (236, 16, 90))
    long, short = (find_turns(signal, ALL, n, np.radians(75), np.radians(135)) for n in (15, 8))
    assert (classes(long), classes(short)) == ([2, -1, 2], [1, 1, 1])
    assert classes(told_apart(long, short)) == [1, 1, -1, 2]


@pytest.mark.parametrize("back_deg, expected", [(-100, []), (-10, [1])])
def test_a_doors_swing_is_no_turn_but_a_net_change_in_it_is(back_deg, expected):
    door = (np.arange(300) >= 50) & (np.arange(300) < 58)
    assert (
        classes(detect(without_swings(heading((50, 4, 100), (54, 4, back_deg)), door))) == expected
    )


def corrected_deg(signal, valid=ALL, offset=0, most_deg=180, least_share=0, centred=False):
    moves = paths.Moves(np.float32(0.25 * valid), signal)
    guard = corrections.Guard(np.radians(most_deg), least_share, centred)
    turned = jax.jit(corrections.square_turns)(
        moves, offset + 0 * signal, detect(signal, valid), valid, ALL, guard
    )
    return np.degrees(signal + offset + turned)


def test_the_chords_between_turning_points_become_square():
    signal = 0.1 + heading((50, 6, 83), (80, 30, 20), (120, 6, -101), (200, 9, 168))
    turns = detect(signal)
    rotation = np.asarray(corrections.square_chords(paths.Moves(ALL * 0.25, signal), turns, ALL))
    points = np.flatnonzero(np.abs(np.diff(rotation)) > 1e-4) + 1
    np.testing.assert_allclose(points, [53, 123, 204], atol=1)
    chords = np.array([leg.sum() for leg in np.split(np.exp(1j * (signal + rotation)), points)])
    np.testing.assert_allclose(np.exp(1j * np.angle(chords[1:] / chords[:-1])), [1j, -1j, -1], 1e-4)
    assert rotation[0] == 0


def test_the_guard_goes_by_the_gyroscope_and_leaves_a_blunt_turn_alone():
    signal = heading((50, 6, 84), (120, 6, -118), (200, 6, 95))
    # The compass bends the first turn by 30°, and makes the second look square.
    offset = heading((53, 1, 30), (123, 1, 28))
    found = corrected_deg(signal, offset=offset, most_deg=15)[[20, 90, 160, 260]]
    np.testing.assert_allclose(np.diff(found), [90, -90, 90], atol=0.01)
    found = corrected_deg(signal, most_deg=15)[[20, 90, 160, 260]]
    np.testing.assert_allclose(np.diff(found), [90, -118, 90], atol=0.01)


def test_nothing_is_corrected_where_too_few_turns_are_square():
    signal = heading((50, 6, 84), (120, 6, -118), (200, 6, 115))
    found = corrected_deg(signal, most_deg=15, least_share=0.66)
    np.testing.assert_allclose(found, np.degrees(signal), atol=0.01)


def test_with_a_compass_the_legs_share_the_correction():
    found = corrected_deg(heading((147, 6, 80)), centred=True)
    np.testing.assert_allclose(found[[20, 260]], [-5, 85], atol=0.1)


def test_turns_become_right_angles_and_the_first_leg_keeps_its_heading():
    found = corrected_deg(0.1 + heading((50, 6, 83), (120, 6, -101), (200, 9, 168)))
    np.testing.assert_allclose(found[[20, 90, 160, 260]], np.add([0, 90, 0, 180], 5.73), atol=0.01)


def test_a_landing_too_short_for_a_heading_passes_its_turn_on():
    assert corrected_deg(heading((50, 5, 85), (62, 5, -97)))[200] == pytest.approx(0, abs=0.01)


def test_the_chain_of_turns_starts_anew_after_a_gap():
    valid = (np.arange(300) < 100) | (np.arange(300) > 110)
    found = corrected_deg(heading((50, 6, 80), (105, 1, 30), (200, 6, 80)), valid)
    np.testing.assert_allclose(found[[80, 150, 260]], [90, 120, 210], atol=0.01)


def test_a_door_is_half_a_metre_straight_on_with_a_gradient():
    door = (np.arange(300) >= 50) & (np.arange(300) < 62)
    moves = paths.Moves(np.full(300, 0.25, np.float32), heading((50, 6, 40), (56, 6, -40)))

    def end(passage_m):
        return [
            p.sum() for p in paths.displacements(*corrections.pass_doors(moves, door, passage_m))
        ]

    np.testing.assert_allclose(end(0.5), [0, 288 * 0.25 + 0.5], atol=1e-3)
    assert jax.grad(lambda metres: end(metres)[1])(0.5) == pytest.approx(1)


def test_the_range_of_a_step_reaches_back_to_the_step_before():
    signal = np.float32(np.random.default_rng(0).normal(size=200))
    is_step = np.isin(np.arange(20), [2, 5, 15])
    found = np.asarray(lengths.range_during_step(signal, is_step))[is_step]
    expected = [np.ptp(signal[:30]), np.ptp(signal[30:60]), np.ptp(signal[110:160])]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_flight_rises_step_by_step_and_a_lift_smoothly():
    z_m = np.float32(np.interp(np.arange(300), [20, 80, 200, 240], [0, 3.4, 3.4, 10]))
    steps = np.float32(np.isin(np.arange(300), np.arange(22, 82, 3)))
    found = np.diff(height.climb_by_steps(z_m, np.gradient(z_m) > 0, steps), prepend=0)
    np.testing.assert_allclose(found[:150], steps[:150] * 0.17, atol=1e-5)
    np.testing.assert_allclose(found[150:], np.diff(z_m)[149:], atol=1e-5)
