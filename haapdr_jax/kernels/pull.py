"""What the accelerometer says of the walker's velocity, from the pull of turns, starts and stops.

Horizontal vectors are complex numbers. The integral of the acceleration should equal a guess of
the velocity times one factor, whose angle is the guess's error of direction and whose size is the
stride's scale. The rest is the error of tilt, the biases of the gyroscope and the accelerometer,
and the phone's distance from the axis about which the walker turns. One Kalman filter estimates
those, and takes whatever they could explain out of both the integral and the guess.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.kernels import kalman
from haapdr_jax.kernels.epochs import EPOCH_S
from haapdr_jax.kernels.sliding import sliding_sum
from haapdr_jax.kernels.windows import shift

_UNKNOWN = 4.0
# A manoeuvre shows in the innovations for a while after it.
_BEFORE, _AFTER = 2, 3


class Inertial(NamedTuple):
    """The phone's motion in each epoch.

    Attributes:
        gained_m_s: The horizontal acceleration, summed since the epoch before.
        levelled_rad: The turn about level axes that the attitude made, and the gyroscope did not.
        yaw_s: The phone's yaw as a unit vector, summed over time in the same way.
        yaw_rate: The rate at which that unit vector changes, in 1/s.
        spin_rad_s: The size of the turning rate.
        missed_rad2: The variance of the turn that lost samples of the gyroscope hid.
        tilted: The squared angle by which the phone's tilt has changed since the epoch before.
        usable: Whether there are both sensors throughout, and the walker is in no vehicle.
    """

    gained_m_s: Array
    levelled_rad: Array
    yaw_s: Array
    yaw_rate: Array
    spin_rad_s: Array
    missed_rad2: Array
    tilted: Array
    usable: Array


class Pull(NamedTuple):
    """The factor by which a guess of the velocity is wrong, as seen around each epoch.

    Attributes:
        rotation: Its angle, as a complex number of length 1.
        rotation_weight: The inverse of that angle's variance.
        log_scale: The logarithm of its size.
        scale_weight: The inverse of that logarithm's variance.
    """

    rotation: Array
    rotation_weight: Array
    log_scale: Array
    scale_weight: Array


def compare_pull(
    seen: Inertial, guess_m_s: Array, doubt_m2_s2: Array, params: Mapping[str, Array]
) -> Pull:
    """Compares a guess of the velocity with what the accelerometer felt.

    Args:
        seen: The phone's motion.
        guess_m_s: The guess in the levelled frame, [epoch].
        doubt_m2_s2: The variance of its passing errors, [epoch].
        params: The pipeline's `pull` block.

    Returns:
        The factor from the guess to the truth, with weights that vanish on a steady, straight walk.
    """
    felt, guessed = _whitened(seen, guess_m_s, doubt_m2_s2, params)
    shared = felt * guessed.conj()
    parts = jnp.stack([shared.real, shared.imag, squared(felt), squared(guessed)], 1)
    along, across, felt_2, guessed_2 = sliding_sum(parts, _BEFORE, _AFTER).T / (
        _BEFORE + _AFTER + 1
    )
    felt_2, guessed_2 = felt_2 + 1e-4, guessed_2 + 1e-4
    size = jnp.sqrt(along**2 + across**2 + 1e-12)
    # A phone that turns while its walker does not, or is pushed about, gives two unlike series.
    unlike = (felt_2 + guessed_2) / (2 * size + 1e-4) - 1
    incoherent = 1 - size**2 / (felt_2 * guessed_2)
    usable = seen.usable

    def weight(name: str, misfit: Array) -> Array:
        strong = size / (size + params[f"{name}_least"])
        fitting = 1 / (1 + misfit / params[f"{name}_misfit"]) ** 2
        return usable * strong**2 * fitting

    log_scale = jnp.log(felt_2 / guessed_2) / 2
    return Pull(
        rotation=(along + 1j * across) / size,
        rotation_weight=weight("angle", unlike) / jnp.radians(params["angle_deg"]) ** 2,
        # Both series are noisy, so a regression of one on the other would come out too small.
        log_scale=log_scale - jnp.log(params["ratio"]),
        scale_weight=weight("scale", incoherent) / params["scale"] ** 2,
    )


def squared(values: Array) -> Array:
    """Squares the length of complex numbers, with a finite gradient at zero.

    Args:
        values: Complex numbers.

    Returns:
        Their squared lengths.
    """
    return values.real**2 + values.imag**2


def _whitened(
    seen: Inertial, guess_m_s: Array, doubt_m2_s2: Array, params: Mapping[str, Array]
) -> list[Array]:
    """The states are velocity, tilt, the two biases and the lever arm. Tilt counts in m/s²."""
    usable = seen.usable
    joined = usable & shift(usable, 1)
    lost = _UNKNOWN * ~joined
    # What is fixed in the phone turns against the level axes when the phone tilts.
    renewed = jnp.minimum(seen.tilted + (jnp.arange(len(usable)) == 0), 0.99)
    drifted = jnp.minimum(renewed + EPOCH_S / params["bias_time_s"], 0.99)
    tilt_rad2 = jnp.radians(params["tilt_deg"]) ** 2 + (params["tilt_share"] * seen.spin_rad_s) ** 2
    noise = [
        params["acc_m_s"] ** 2 * EPOCH_S + lost,
        GRAVITY**2 * (tilt_rad2 * EPOCH_S + seen.missed_rad2) + 0.1 * lost,
        (GRAVITY * jnp.radians(params["gyro_bias_deg_s"])) ** 2 * drifted,
        params["acc_bias_m_s2"] ** 2 * renewed,
        params["lever_m"] ** 2 * renewed,
    ]
    tilting = -1j * GRAVITY * seen.levelled_rad
    controls = [
        [seen.gained_m_s - tilting * EPOCH_S / 2, tilting],
        [guess_m_s - shift(guess_m_s, 1)],
    ]
    # Every state forgets as much as it is renewed, so no variance grows beyond float32's reach.
    kept = [joined * 1.0, *(jnp.sqrt(1 - part) for part in (drifted, renewed))]
    inputs = seen.yaw_s * joined, (seen.yaw_rate - shift(seen.yaw_rate, 1)) * joined, *kept
    return kalman.innovations(_transition, inputs, noise, controls, usable / doubt_m2_s2)


def _transition(now: tuple[Array, ...]) -> kalman.Matrix:
    yaw_s, swung, joined, bias_kept, kept = now
    return [
        [joined, -EPOCH_S * joined, -yaw_s * EPOCH_S / 2, -yaw_s, -swung],
        [0, joined, yaw_s, 0, 0],
        [0, 0, bias_kept, 0, 0],
        [0, 0, 0, kept, 0],
        [0, 0, 0, 0, kept],
    ]
