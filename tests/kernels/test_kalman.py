from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import solve_triangular

from haapdr_jax.kernels import associative_scans, kalman
from haapdr_jax.kernels.forms import traced_as

STEPS, STATES = 7, 3
# Compiling is most of these tests' time.
jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})


def transition(now):
    move, kept = now
    return [[1, move, move], [0, 1, 0], [0, 0, kept]]


def problem(rows, turning=0, imaginary=0):
    """Some weights are zero, and the second state has no noise after its prior."""
    rng = np.random.default_rng(0)

    def draw(imaginary):
        return rng.normal(size=STEPS) + imaginary * rng.normal(size=STEPS)

    inputs = draw(turning), rng.uniform(0.5, 1, STEPS)
    noise = rng.uniform(0.01, 0.3, (STATES, STEPS))
    noise[1, 1:] = noise[:, 3] = 0
    weights = rng.uniform(1, 9, (len(rows), STEPS))
    weights[:1, [0, 4]] = weights[1:, [1, 4, 6]] = 0
    return inputs, noise, [draw(imaginary) for _ in rows], weights


def smoothed(rows, inputs, noise, values, weights):
    seen = [kalman.Observation(*each) for each in zip(rows, values, weights, strict=True)]
    return kalman.solve(transition, inputs, list(noise), seen)


def dense_prior(inputs, noise):
    """The map from what all steps add to all states, and those states' covariance."""
    dynamics = np.eye(STEPS * STATES, dtype=complex).reshape(STEPS, STATES, STEPS, STATES)
    for t in range(1, STEPS):
        dynamics[t, :, t - 1] = -np.array(transition([part[t] for part in inputs]))
    response = np.linalg.inv(dynamics.reshape(STEPS * STATES, -1))
    return response, response * noise.T.ravel() @ response.conj().T


@pytest.mark.parametrize(
    ("rows", "turning", "imaginary"),
    [([], 1j, 0), ([(1, 0, 0)], 0, 1j), ([(1, 0, 0), (0, 1, -1)], 1j, 1j)],
)
def test_smoother_equals_dense_generalised_least_squares(rows, turning, imaginary, form):
    inputs, noise, values, weights = given = problem(rows, turning, imaginary)
    found = jit(partial(smoothed, rows))(*given)

    prior, root = dense_prior(inputs, noise)[1], np.sqrt(weights.ravel())
    seen = np.reshape([np.kron(np.eye(STEPS), row) for row in rows], (-1, len(prior)))
    seen = root[:, None] * seen
    gain = prior @ seen.T @ np.linalg.inv(seen @ prior @ seen.T + np.eye(len(seen)))
    mean, covariance = gain @ (root * np.ravel(values)), prior - gain @ seen @ prior
    np.testing.assert_allclose(np.array(found.mean).T.ravel(), mean, atol=1e-5)
    np.testing.assert_allclose(found.variance, covariance.diagonal()[::STATES].real, rtol=1e-4)


def test_innovations_equal_whitening_by_a_dense_cholesky_factor(form):
    inputs, noise, (a, b, c), (weight, *_) = problem(range(3), 1j, 1j)
    whiten = jit(partial(kalman.innovations, transition))
    found = whiten(inputs, list(noise), [[a, b], [c]], weight)

    response, prior = dense_prior(inputs, noise)
    root = np.sqrt(weight)
    factor = np.linalg.cholesky(np.outer(root, root) * prior[::STATES, ::STATES] + np.eye(STEPS))
    for series, added in zip(found, [(a, b, 0 * a), (c, 0 * c, 0 * c)], strict=True):
        drifted = response[::STATES] @ np.transpose(added).ravel()
        expected = solve_triangular(factor, root * drifted, lower=True)
        np.testing.assert_allclose(series, expected, atol=2e-5)


def test_both_forms_have_the_same_gradient():
    rows = [(1, 0, 0)]

    def gradient(form):
        def loss(given):
            mean, variance = smoothed(rows, *given)
            return (mean[0] ** 2 + mean[1] + variance).sum()

        short = jax.tree.map(lambda part: part[..., :4], problem(rows))
        with traced_as(form):
            return jax.tree.leaves(jit(jax.grad(loss))(short))

    for looped, scanned in zip(gradient("sequential"), gradient("parallel"), strict=True):
        assert np.abs(looped).max() > 0.01
        np.testing.assert_allclose(scanned, looped, rtol=1e-3, atol=1e-5, equal_nan=False)


def test_covariances_survive_a_zero_on_the_diagonal_of_their_system():
    # The first entry of I + covariance @ information is 1 + (1 - 2).
    covariance, information = np.array([[1.0, 1], [1, 1]]), np.array([[1.0, -2], [-2, 4]])
    steps = np.eye(2), covariance, information
    found = jit(associative_scans.covariances_before)(*(jnp.array([m] * 3) for m in steps))
    np.testing.assert_allclose(found, [0 * covariance, covariance, 1.5 * covariance], atol=1e-6)
