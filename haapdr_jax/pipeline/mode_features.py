"""What the classifiers of Wang 2018 see in each window (sections 4.1 and 5.3)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.kernels import window_features as wf
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.windows import shift
from haapdr_jax.pipeline.walk import Walk

STATES = ("walk", "run", "stairs_up", "stairs_down")
MODE_POSES = ("hold", "call", "swing", "pocket")
"""The first four of `POSES`, with the same indices."""

STATE_GYROSCOPE_COLUMNS, POSE_GYROSCOPE_COLUMNS = slice(12, 24), slice(5, 11)
"""They are all zero where there is no gyroscope."""

_CUTOFF_HZ = 15.0
_GAIT_BAND_HZ = np.arange(0.5, 5.1, 0.5)
# Powers span four decades between poses. Below this floor they tell only the phone's noise.
_FLOOR = 0.02


class ModeFeatures(NamedTuple):
    for_state: Array
    """The paper's f1, [window, 24]: means, energies and variances of acceleration, then of rate."""
    for_pose: Array
    """Its f2, [window, 11]: variances and spectral peaks of acceleration, then of rate."""
    bounce: Array
    """The standard deviation of the acceleration's magnitude: [window]."""


def filtered(walk: Walk) -> tuple[Array, Array]:
    """Smoothed acceleration and turning rate, each [3, time], with NaN in gaps and no gradient."""
    raw = jax.lax.stop_gradient(jnp.stack([*walk.sensors.acc, *walk.sensors.gyr]))
    acc, gyr = jnp.split(jax.vmap(smoothed)(raw), 2)
    return acc, gyr


def mode_features(walk: Walk) -> ModeFeatures:
    acc, gyr = walk.once(filtered)
    signals = jnp.concatenate([acc, _magnitude(acc), gyr, _magnitude(gyr)])
    windows = jax.vmap(lambda signal: wf.windows_of(signal, RATE_HZ))(signals)
    mean, variance = jax.vmap(wf.mean)(windows), jax.vmap(wf.covariance)(windows, windows)
    energy, spread = _compressed(variance + mean**2), _compressed(variance)
    peak = _compressed(jax.vmap(spectral_peak)(windows[np.array([3, 4, 6])]))
    for_state = [mean[:4], energy[:4], spread[:4], mean[4:], energy[4:], spread[4:]]
    for_pose = [spread[:4], peak[:1], spread[4:], peak[1:]]
    return ModeFeatures(
        jnp.concatenate(for_state).T, jnp.concatenate(for_pose).T, jnp.sqrt(variance[3])
    )


def smoothed(signal: Array) -> Array:
    """A low-pass at 15 Hz, then the mean of three samples."""
    low = butterworth_zero_phase(signal, _CUTOFF_HZ, RATE_HZ, 2)
    return (shift(low, 1, jnp.nan) + low + shift(low, -1, jnp.nan)) / 3


def spectral_peak(windows: Array) -> Array:
    """The power of each window's strongest wave between 0.5 and 5 Hz."""
    phase = 2 * np.pi * np.outer(np.arange(windows.shape[1]) / RATE_HZ, _GAIT_BAND_HZ)
    real, imaginary = (
        jnp.dot(wf.centred(windows), wave(phase).astype(windows.dtype), precision="highest")
        for wave in (np.cos, np.sin)
    )
    return 2 * (real**2 + imaginary**2).max(1) / jnp.maximum(wf.count(windows), 1) ** 2


def _magnitude(axes: Array) -> Array:
    return jnp.sqrt(axes[:1] ** 2 + axes[1:2] ** 2 + axes[2:] ** 2)


def _compressed(power: Array) -> Array:
    return jnp.log1p(power / _FLOOR)
