import jax
import jax.numpy as jnp
import numpy as np
import pytest

from haapdr_jax.kernels import door_gate


@pytest.mark.parametrize("intervals", [10, 7])
def test_gate_equals_a_plain_loop(intervals):
    heading = np.cumsum(np.random.default_rng(0).normal(0, 7, 400)).astype(np.float32)
    expected = np.zeros(400, np.float32)
    for start in range(400 - intervals):
        window, following = (heading[at : at + intervals + 1] for at in (start, start + 1))
        change = window[-1] - window[0]
        met = len(following) == len(window) and change * (following[-1] - following[0]) < 0
        if (abs(change) <= 8 or met) and np.ptp(window) >= 20:
            expected[start + intervals // 2] = np.ptp(window)
    found = jax.jit(door_gate.gated_swing)(heading, np.ones(400, bool), intervals, 8, 20)
    assert np.count_nonzero(expected) > 10
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    "degrees, passes",
    [([0, 30, 0], True), ([0, -30, 0], True), ([0, 15, 0], False), ([0, 45, 90], False)],
)
def test_gate_wants_a_wide_swing_that_comes_back(degrees, passes):
    heading = np.interp(np.arange(400), [195, 200, 205], degrees).astype(np.float32)
    found = jax.jit(door_gate.gated_swing)(heading, np.ones(400, bool), 10, 8, 20)
    assert bool(found.any()) == passes


@pytest.mark.parametrize("share", [0, 0.02, 1])
def test_no_candidate_is_dropped_however_many_pass(share):
    rng = np.random.default_rng(1)
    swing = (rng.uniform(1, 2, 500) * (rng.random(500) < share)).astype(np.float32)
    found = door_gate.candidates(swing)
    results = door_gate.where_passed(lambda at: jnp.asarray(swing)[at, None], found, jnp.zeros(1))
    np.testing.assert_array_equal(results[:, 0], swing.reshape(-1, door_gate.SLOT).max(axis=1))


def test_only_chosen_slots_cover_frames():
    centres = 5 * jnp.arange(20) + 2
    inside = door_gate.covered(centres - 6.5, centres + 20.0, np.arange(20) == 7, 98)
    assert np.flatnonzero(inside).tolist() == list(range(31, 58))
