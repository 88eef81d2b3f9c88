"""The factor by which the network mistakes this walker's stride."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import kalman
from haapdr_jax.kernels.epochs import EPOCH_S
from haapdr_jax.kernels.pull import Pull
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import masked_mean, shift

# What a fit leaves of a stranger's error.
_FITTED_SHARE = 0.5


class Prior(NamedTuple):
    """What tells how sure the network's speed is, in each epoch.

    Attributes:
        sigma: The error that the network expects, as a share.
        running: The chance of a run.
        known: How far the stride was fitted to this walker, from 0 to 1.
    """

    sigma: Array
    running: Array
    known: Array


def solve_scale(
    pull: Pull,
    seen: Prior,
    regripped: Array,
    going: Array,
    params: Mapping[str, Array],
) -> tuple[Array, Array]:
    """Estimates the stride's scale from the size of the pull, over the whole recording.

    The states are the logarithm of the scale, which changes slowly and with grip and gait, and an
    error of the pull that does not average out, as of a phone on the outside of every turn.

    Args:
        pull: How the network's velocity compares with the accelerometer.
        seen: How sure the speed is without the pull.
        regripped: How far the phone was regripped, from 0 to 1, [epoch].
        going: The share of the epoch in which the walker is under way, [epoch].
        params: The pipeline's `scale` block.

    Returns:
        The logarithm of the scale and its variance, [epoch].
    """
    is_first = jnp.arange(len(going)) == 0
    kept = jnp.exp(-EPOCH_S * going / params["time_s"]) * (1 - 0.3 * regripped) * ~is_first
    # A standing walker's sigma says nothing, so the prior is that of the whole walk.
    walker = params["stranger"] ** 2 + (params["network_sigmas"] * seen.sigma) ** 2
    walker *= 1 - (1 - _FITTED_SHARE**2) * seen.known
    running = sliding_mean(seen.running, going, 6, 6)
    prior = masked_mean(walker, going) + params["runner"] ** 2 * running + 1e-4
    # What was learnt of a run says little of a walk.
    kept *= jnp.exp(-2 * jnp.maximum(abs(running - shift(running, 1)) - 0.01, 0))
    noise = [prior * (1 - kept**2), params["pull_error"] ** 2 * is_first]
    weight = pull.scale_weight / (1 + (pull.log_scale / params["outlier"]) ** 4)
    observation = kalman.Observation((1, 1), pull.log_scale, weight)
    mean, variance = kalman.solve(lambda now: [[now, 0], [0, 1]], kept, noise, [observation])
    return mean[0], variance
