"""The adaptive K against batch least squares on the same legs."""

import numpy as np
import pytest

import haapdr_jax as hp
from haapdr_jax.evaluation.contract import _jit as unoptimised_jit
from haapdr_jax.pipeline.signals import Known
from haapdr_jax.simulate import Stand, Turn, Walk, simulate

PIPELINE = hp.load_pipeline("plain", {"stages.length": "adaptive", "stages.heading": "gyroscope"})
SIGNALS = hp.to_signals(simulate([Stand(1), *[Walk(12), Turn(90)] * 4, Walk(12)], 2).recording)
FRAMES = -(-len(SIGNALS.acc) // 10)
estimate = unoptimised_jit(hp.estimate)


def track(points, signals=SIGNALS, body_height_m=np.nan):
    """`points` gives x, y, and optionally floor and sigma, by frame."""
    x, y, floor, sigma, nothing = np.full((5, FRAMES), np.nan, np.float32)
    for frame, values in points.items():
        x[frame], y[frame], floor[frame], sigma[frame] = (*values, np.nan, np.nan)[:4]
    known = Known(x, y, nothing, floor, nothing, sigma, np.float32(body_height_m))
    return estimate(PIPELINE.params, signals._replace(known=known), PIPELINE.stages)


def last_k(points, **settings):
    return 0.45 * float(
        track(points, **settings).length_m[-20:].sum() / track({}, **settings).length_m[-20:].sum()
    )


def test_without_a_known_distance_it_is_weinberg_with_the_papers_k():
    fixed = hp.load_pipeline("plain", {"weinberg.k": 0.45})
    expected = estimate(fixed.params, SIGNALS, fixed.stages).length_m
    for points in ({}, {40: (5, 5)}):
        np.testing.assert_allclose(track(points).length_m, expected, rtol=1e-5)


@pytest.mark.parametrize("body_height_m", [np.nan, 2.0])
def test_k_is_the_batch_solution_of_the_legs_so_far(body_height_m):
    free, marks = track({}, body_height_m=body_height_m), np.array([0, 40, 90, 130])
    path = (np.asarray(free.x_m) + 1j * np.asarray(free.y_m))[marks]
    legs = np.diff(path) * [0.8, 0.9, 0.75] * 1j
    places = np.r_[0, legs.cumsum()] + 100
    points = {at: (p.real, p.imag, 0, 0.5) for at, p in zip(marks, places, strict=True)}
    way_m = np.diff(np.cumsum(free.length_m)[marks])
    scale = np.r_[0.05, np.sqrt(0.5 + (0.1 * way_m) ** 2)] / np.sqrt(0.95 ** np.arange(3, -1, -1))
    design, target = np.r_[1, abs(np.diff(path)) / 0.45] / scale, np.r_[0.45, abs(legs)] / scale
    found = track(points, body_height_m=body_height_m).length_m
    for rows, frames in enumerate(np.split(np.arange(FRAMES), [41, 91, 131]), 1):
        k = np.linalg.lstsq(design[:rows, None], target[:rows])[0][0]
        np.testing.assert_allclose(found[frames], free.length_m[frames] * k / 0.45, rtol=1e-4)


def test_legs_that_say_nothing_of_the_stride_leave_k():
    assert last_k({0: (0, 0, 0), 40: (0, 3, 0)}) < 0.4
    assert last_k({0: (0, 0, 0), 40: (0, 3, 1)}) == pytest.approx(0.45)
    assert last_k({0: (0, 0, 0, 50), 40: (0, 3, 0)}) == pytest.approx(0.45, abs=0.001)
    broken = SIGNALS._replace(acc=SIGNALS.acc.copy())
    broken.acc[150:250] = np.nan
    assert last_k({0: (0, 0), 40: (0, 3)}, signals=broken) == pytest.approx(0.45)
    free = track({})
    back = 100 + int(np.hypot(free.x_m, free.y_m)[100:-20].argmin())
    assert last_k({0: (0, 0), back: (0, 0)}) == pytest.approx(0.45, abs=0.005)
