"""The walking direction against the phone's yaw, which holds still until the phone is regripped.

Directions are complex numbers of length 1, so the problem is linear however far off a source is.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import kalman
from haapdr_jax.kernels.epochs import EPOCH_S
from haapdr_jax.kernels.pull import Pull, squared
from haapdr_jax.kernels.sliding import sliding_sum
from haapdr_jax.kernels.windows import shift

_COMPARED = 4


class Pointers(NamedTuple):
    """What hints at the misalignment in each epoch.

    Attributes:
        network: The network's direction against the phone's yaw. It is shorter where it wavers.
        sigma_rad: The error that the network expects of it.
        front: Where the phone faces, against its yaw.
        held: The chance that the phone is held in front.
        going: The share of the epoch in which the walker is under way.
        turned: The squared rate at which the phone's yaw changes, in rad²/s².
        tilted: The squared angle by which its tilt has changed since the epoch before.
    """

    network: Array
    sigma_rad: Array
    front: Array
    held: Array
    going: Array
    turned: Array
    tilted: Array


class Grip(NamedTuple):
    """A first estimate, from the network alone.

    Attributes:
        misalignment: The walking direction against the phone's yaw, [epoch].
        regripped: The share of its variance that is new in each epoch, from 0 to 1.
        slip: The variance that it gains in each epoch otherwise.
    """

    misalignment: Array
    regripped: Array
    slip: Array


def first_grip(seen: Pointers, params: Mapping[str, Array]) -> Grip:
    """Finds where the phone was regripped, and averages the network's direction in between.

    Args:
        seen: The hints.
        params: The pipeline's `misalignment` block.

    Returns:
        The averaged direction, and how freely it changes.
    """
    tilt = sliding_sum(jnp.sqrt(seen.tilted + 1e-8), 1, 1) / jnp.radians(params["regrip_deg"])
    # A phone can also be turned about the vertical, which only the network can tell from a turn.
    before = sliding_sum(seen.network * seen.going, _COMPARED - 1, 0) / _COMPARED
    before, after = shift(before, 1), shift(before, 1 - _COMPARED)
    jump = jnp.sqrt(squared(before) * squared(after) + 1e-8) - (before * after.conj()).real
    least = jnp.radians(params["jump_deg"]) ** 2 + (params["jump_sigmas"] * seen.sigma_rad) ** 2
    evidence = tilt**6 + (2 * jump / least) ** 3
    is_first = jnp.arange(len(tilt)) == 0
    regripped = jnp.where(is_first, 1, evidence / (1 + evidence))
    turning = params["turn_share"] ** 2 + params["standing_share"] ** 2 * (1 - seen.going) ** 2
    slip = jnp.radians(params["slip_deg"]) ** 2 * EPOCH_S + turning * seen.turned
    observation = kalman.Observation((1,), seen.network, _network_weight(seen, params))
    mean = kalman.solve(lambda _: [[1]], None, [regripped + slip], [observation]).mean[0]
    # Where nobody ever walks, the phone points the way.
    return Grip(unit(mean + 1e-3 * seen.front), regripped, slip)


def solve_misalignment(
    seen: Pointers, grip: Grip, pull: Pull, params: Mapping[str, Array]
) -> tuple[Array, Array]:
    """Weighs the network, the phone's front and the pull of turns over the whole recording.

    The states are the misalignment, a glance aside that soon passes, and the lasting errors of
    the network and of the front. Neither of those averages out, so only the pull can overrule them.

    Args:
        seen: The hints.
        grip: The first estimate.
        pull: How the velocity that follows from it compares with the accelerometer.
        params: The pipeline's `misalignment` block.

    Returns:
        The misalignment with the glances, and the variance of its lasting part in rad², [epoch].
    """
    passing, lasting = (
        jnp.exp(-EPOCH_S / params[key]) for key in ("glance_time_s", "error_time_s")
    )
    kept = lasting * (1 - grip.regripped)
    glance_rad2 = jnp.radians(params["glance_deg"]) ** 2 + params["glance_share"] ** 2 * seen.turned
    glance_rad2 += _sidestep_rad2(seen, grip, params)
    network_rad2 = jnp.radians(params["network_deg"]) ** 2
    network_rad2 += (params["network_sigmas"] * seen.sigma_rad) ** 2
    network_rad2 *= _when_held(seen, params["held_network"])
    noise = [
        grip.regripped + grip.slip,
        glance_rad2 * (1 - passing**2),
        network_rad2 * (1 - kept**2),
        jnp.radians(params["front_deg"]) ** 2 * (1 - kept**2),
    ]
    aside = squared(seen.front - grip.misalignment) / jnp.radians(params["aside_deg"]) ** 2
    front_weight = seen.going * seen.held**4 / (1 + aside**4)
    observations = [
        kalman.Observation((1, 1, 1, 0), unit(seen.network), _network_weight(seen, params)),
        kalman.Observation(
            (1, 0, 0, 1), seen.front, front_weight / jnp.radians(params["front_noise_deg"]) ** 2
        ),
        kalman.Observation((1, 1, 0, 0), grip.misalignment * pull.rotation, pull.rotation_weight),
    ]

    def transition(kept: Array) -> kalman.Matrix:
        return [[1, 0, 0, 0], [0, passing, 0, 0], [0, 0, kept, 0], [0, 0, 0, kept]]

    mean, variance = kalman.solve(transition, kept, noise, observations)
    # Sources that contradict each other leave a short mean, whose angle is the less certain.
    length_2 = jnp.clip(squared(mean[0]), 0.1, 1)
    return unit(mean[0] + mean[1] + 1e-3 * seen.front), variance / length_2


def unit(values: Array) -> Array:
    """Scales complex numbers to length 1.

    Args:
        values: Complex numbers.

    Returns:
        Their directions, or 0 for 0.
    """
    return values / jnp.sqrt(squared(values) + 1e-12)


def _sidestep_rad2(seen: Pointers, grip: Grip, params: Mapping[str, Array]) -> Array:
    """Frees the direction where a sure network says for seconds that it is far from the usual."""
    off_rad2 = squared(sliding_sum(seen.going * (seen.network - grip.misalignment), 1, 1) / 3)
    least = jnp.radians(params["sidestep_deg"]) ** 2
    evidence = (off_rad2 / (least + (params["sidestep_sigmas"] * seen.sigma_rad) ** 2)) ** 3
    freed = off_rad2 * evidence / (1 + evidence)
    # Coming back takes as much freedom as leaving.
    return freed + shift(freed, 2)


def _network_weight(seen: Pointers, params: Mapping[str, Array]) -> Array:
    noise_rad2 = jnp.radians(params["noise_deg"]) ** 2
    noise_rad2 += (params["noise_sigmas"] * seen.sigma_rad) ** 2
    noise_rad2 *= _when_held(seen, params["held_noise"])
    return seen.going**2 * squared(seen.network) / noise_rad2


def _when_held(seen: Pointers, factor: Array) -> Array:
    """On a variance. Most of the network's training is with a held phone."""
    return 1 + seen.held * (factor**2 - 1)
