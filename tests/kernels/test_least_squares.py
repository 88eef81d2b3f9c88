"""The recursive update against NumPy's batch least squares."""

import jax.numpy as jnp
import numpy as np
import pytest

from haapdr_jax.kernels.least_squares import State, update


@pytest.mark.parametrize("forgetting", [1.0, 0.8])
def test_updates_equal_weighted_batch_least_squares(forgetting):
    rng = np.random.default_rng(0)
    regressors = rng.uniform(5, 40, 12)
    observed = 0.52 * regressors + rng.normal(size=12)
    state = State(jnp.float32(0.45), jnp.float32(0.01))
    for regressor, value in zip(regressors, observed, strict=True):
        state = update(state, regressor, value, forgetting)
    # The first belief is one more row, and the oldest.
    root_weights = np.sqrt(forgetting ** np.arange(12, -1, -1))
    design, target = root_weights * np.r_[10, regressors], root_weights * np.r_[4.5, observed]
    assert state.estimate == pytest.approx(np.linalg.lstsq(design[:, None], target)[0][0], 1e-5)
    assert state.variance == pytest.approx(1 / (design @ design), 1e-5)


def test_elements_are_independent_and_a_zero_regressor_teaches_nothing():
    state = update(State(jnp.full(2, 0.45), jnp.ones(2)), jnp.array([0.0, 1.0]), 0.55, 1.0)
    np.testing.assert_allclose(state, [[0.45, 0.5], [1.0, 0.5]], rtol=1e-6)
