import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from haapdr_jax.kernels import lengths, sliding, windows
from haapdr_jax.kernels.peaks import peak_scan

ALL = np.ones(500, bool)
scan = jax.jit(peak_scan)


@pytest.mark.parametrize("width", [1, 2, 7, 32])
def test_range_ahead_matches_scipy(width):
    heading = np.random.default_rng(width).normal(size=500).cumsum().astype(np.float32)
    window = {"size": width, "mode": "nearest", "origin": -(width // 2)}
    expected = ndimage.maximum_filter1d(heading, **window)
    expected -= ndimage.minimum_filter1d(heading, **window)
    found = jax.jit(sliding.range_ahead, static_argnums=3)(heading, ALL, width - 1, 31)
    np.testing.assert_array_equal(found, expected)


def test_range_ahead_ignores_invalid_places():
    values, valid = np.float32([1, 99, 3, 99, 99, 99]), np.array([1, 0, 1, 0, 0, 0], bool)
    assert sliding.range_ahead(values, valid, 2, 3).tolist() == [2, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("before, after", [(0, 0), (3, 2), (7, 7), (10, 10), (30, 30)])
def test_sliding_sum_matches_a_convolution(before, after):
    values = np.random.default_rng(before).normal(size=100).astype(np.float32)
    expected = np.convolve(values, np.ones(before + after + 1))[after : after + len(values)]
    np.testing.assert_allclose(sliding.sliding_sum(values, before, after), expected, atol=1e-5)


def test_run_total_sums_each_run():
    flags = np.array([1, 1, 0, 1, 0, 0, 1, 1], bool)
    found = windows.run_total(np.arange(1, 9, dtype=np.float32), flags)
    assert found.tolist() == [3, 3, 0, 4, 0, 0, 15, 15]


def steps_one_by_one(values, peak, difference, interval):
    steps = []
    for at in signal.argrelmax(values)[0]:
        valley = values[steps[-1] if steps else 0 : at].min()
        rested = not steps or at - steps[-1] > interval
        if values[at] > peak and values[at] - valley > difference and rested:
            steps.append(at)
    return steps


@given(st.integers(0, 999), st.floats(9, 12), st.floats(0.1, 4), st.integers(10, 30))
def test_peak_scan_matches_a_plain_loop(seed, peak, difference, interval):
    noise = np.random.default_rng(seed).normal(size=500)
    values = np.float32(9.8 + 4 * ndimage.gaussian_filter1d(noise, 3))
    found = np.flatnonzero(scan(values, peak, difference, interval))
    assert found.tolist() == steps_one_by_one(values, peak, difference, interval)


def test_a_sine_gives_one_step_a_wave_and_weinbergs_length():
    values = np.float32(9.8 - 2 * np.cos(2 * np.pi * np.arange(500) / 20))
    rises = scan(values, 11, 1.5, 10)
    assert np.flatnonzero(rises).tolist() == list(range(10, 500, 20))
    found = lengths.weinberg(rises[rises > 0], 0.4)
    np.testing.assert_allclose(found, 0.4 * 4**0.25, rtol=1e-5)


def test_a_valley_before_a_gap_makes_no_step_after_it():
    values = np.full(500, 11.5, np.float32)
    values[100], values[300], values[200:250] = 5, 12, np.nan
    assert not scan(values, 11, 1.5, 10)[250:].any()
