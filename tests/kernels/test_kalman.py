import numpy as np
import pytest

from haapdr_jax.kernels import kalman

STEPS, STATES = 12, 3


def transition(now):
    move, kept = now
    return [[1, move, move], [0, 1, 0], [0, 0, kept]]


def dense(moves, kept, noise, observations):
    """All states at once, from the normal equations."""
    dynamics = np.eye(STEPS * STATES, dtype=complex).reshape(STEPS, STATES, STEPS, STATES)
    for t in range(1, STEPS):
        dynamics[t, :, t - 1] = -np.array(transition((moves[t], kept[t])))
    dynamics = dynamics.reshape(STEPS * STATES, -1)
    normal = dynamics.conj().T @ (dynamics / noise.T.reshape(-1, 1))
    pull = np.zeros(STEPS * STATES, complex)
    for row, value, weight in observations:
        seen = np.kron(np.eye(STEPS), row)
        normal += seen.T @ (weight[:, None] * seen)
        pull += seen.T @ (weight * value)
    covariance = np.linalg.inv(normal)
    return (covariance @ pull).reshape(STEPS, STATES).T, covariance.diagonal()[::STATES].real


@pytest.mark.parametrize("rows", [[], [(1, 0, 0)], [(1, 0, 0), (0, 1, 1)]])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_smoother_equals_dense_least_squares(rows, imaginary):
    rng = np.random.default_rng(0)

    def draw():
        return rng.normal(size=STEPS) + imaginary * rng.normal(size=STEPS)

    moves, kept = draw(), rng.uniform(0.5, 1, STEPS)
    noise = rng.uniform(0.01, 0.3, (STATES, STEPS))
    observations = [
        kalman.Observation(row, draw(), rng.uniform(1, 9, STEPS) * (rng.random(STEPS) < 0.5))
        for row in rows
    ]
    found = kalman.solve(transition, (moves, kept), list(noise), observations)
    mean, variance = dense(moves, kept, noise, observations)
    np.testing.assert_allclose(np.array(found.mean), mean, atol=1e-4)
    np.testing.assert_allclose(found.variance, variance, rtol=1e-3)
