import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from haapdr_jax.kernels import window_features as wf


def test_moments_match_scipy_across_a_gap_and_at_the_ends():
    values = (9.8 + np.random.default_rng(0).gamma(2, size=330)).astype(np.float32)
    values[120:160] = np.nan
    found = np.transpose(jax.jit(lambda x: wf.moments(wf.windows_of(x, 50)))(values))
    assert len(found) == 8
    for k, row in enumerate(found):
        part = values[max(50 * k - 50, 0) : 50 * k + 50].astype(float)
        part = part[np.isfinite(part)]
        expected = part.mean(), np.ptp(part), part.std(), stats.skew(part), stats.kurtosis(part)
        np.testing.assert_allclose(row, expected, rtol=1e-3, atol=1e-4)


def test_a_sine_crosses_its_mean_twice_a_period():
    values = 10 + np.sin(2 * np.pi * 2 * np.arange(300) / 50 + 0.1)
    rate = wf.crossing_rate(wf.windows_of(jnp.asarray(values), 50))
    np.testing.assert_allclose(rate[1:-1] * 99, 8, atol=1.01)


def test_gradients_are_finite_at_rest_and_in_gaps():
    values = jnp.concatenate([jnp.full(150, 9.8), jnp.full(180, jnp.nan)])
    gradient = jax.jit(jax.grad(lambda x: sum(wf.moments(wf.windows_of(x, 50))).sum()))(values)
    assert np.isfinite(gradient).all()


def test_each_frame_takes_the_window_centred_nearest_to_it():
    middles_s = (np.arange(23) + 0.5) / 5
    found = wf.nearest_window(jnp.arange(6), 23)
    assert np.abs(found - middles_s).max() <= 0.5 + 1e-6


def test_the_vote_removes_a_blip_and_leaves_edges_where_they_are():
    classes = jnp.array([1, 1, 2, 1, 1, 0, 0, 2, 2, 2])
    assert wf.majority(classes, jnp.ones(10), 3, 1).tolist() == [1, 1, 1, 1, 1, 0, 0, 2, 2, 2]
