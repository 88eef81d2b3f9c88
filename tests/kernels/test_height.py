import jax
import numpy as np
import pytest

from haapdr_jax.kernels import height

T = np.arange(9000) / 5
ALL = np.ones(len(T), bool)
NOISE = np.random.default_rng(0).normal(size=len(T)) * 0.2


@jax.jit
def follow(height_m):
    z_m, climbing = height.remove_drift(height_m, ALL, 0.06, 1.3, 5)
    return z_m, height.floors(z_m, climbing < 0.5, 3.6)


def test_height_matches_the_barometric_formula_at_room_temperature():
    true_m = np.linspace(0, 60, 50)
    pressure = 1005 * (1 - 0.0065 * true_m / 293.15) ** 5.25588
    found = height.pressure_height(np.float32(pressure), np.ones(50, bool))
    np.testing.assert_allclose(found, true_m, atol=0.06)


def test_a_storm_front_changes_neither_height_nor_floor():
    z_m, floor = follow(T / 3600 * 3 * 8.4 + NOISE)  # 3 hPa an hour
    assert abs(z_m).max() < 0.1
    assert not floor.any()


@pytest.mark.parametrize("storey_m", [2.8, 3.6, 5.5])
def test_floors_of_any_usual_height_are_counted_once_despite_weather(storey_m):
    levels = np.repeat([0, 1, 2, 3, 4, 3, 2, 1, 0], 2)
    true = np.interp(T, np.cumsum([0] + [180, 15] * 8 + [180]), levels)
    z_m, floor = follow(true * storey_m + T * 0.002 + NOISE)
    assert np.asarray(floor)[np.flatnonzero(np.diff(floor)) + 1].tolist() == levels[2::2].tolist()
    assert abs(z_m - true * storey_m).max() < 1


def test_waiting_on_a_landing_at_the_threshold_does_not_flicker():
    _, floor = follow(np.interp(T, [100, 110], [0, 0.7 * 3.6]) + NOISE)
    assert np.count_nonzero(np.diff(floor)) <= 1
