"""What the classifiers of Wang 2018 see in each window (sections 4.1 and 5.3)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.conventions import FRAME, RATE_HZ
from haapdr_jax.kernels import window_features as wf
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.windows import shift
from haapdr_jax.pipeline.walk import Walk

STATES = ("walk", "run", "stairs_up", "stairs_down")
MODE_POSES = ("hold", "call", "swing", "pocket")
"""The first four of `POSES`, with the same indices."""

STATE_GYROSCOPE_COLUMNS, POSE_GYROSCOPE_COLUMNS = slice(12, 24), slice(5, 11)
"""They are all zero where there is no gyroscope."""

HOP, PUBLISHED_HOP = RATE_HZ, 64
"""Samples from one window to the next, which is half a window: of 2 s, or of the paper's 2.56 s."""

_CUTOFF_HZ = 15.0
_GAIT_BELOW_HZ = 5.1
# Powers span four decades between poses. Below this floor they tell only the phone's noise.
_FLOOR = 0.02


class ModeFeatures(NamedTuple):
    for_state: Array
    """The paper's f1, [window, 24]: means, energies and variances of acceleration, then of rate."""
    for_pose: Array
    """Its f2, [window, 11]: variances and spectral peaks of acceleration, then of rate."""
    bounce: Array
    """The standard deviation of the acceleration's magnitude: [window]."""
    covered: Array
    """The share of the window that holds samples: [window]."""


def filtered(walk: Walk) -> tuple[Array, Array]:
    """Smoothed acceleration and turning rate, each [3, time], with NaN in gaps and no gradient."""
    raw = jax.lax.stop_gradient(jnp.stack([*walk.sensors.acc, *walk.sensors.gyr]))
    acc, gyr = jnp.split(jax.vmap(smoothed)(raw), 2)
    return acc, gyr


def mode_features(walk: Walk, hop: int = HOP) -> ModeFeatures:
    """Window k is centred on sample `k * hop`, and holds twice `hop` samples."""
    acc, gyr = walk.once(filtered)
    signals = jnp.concatenate([acc, _magnitude(acc), gyr, _magnitude(gyr)])
    windows = jax.vmap(lambda signal: wf.windows_of(signal, hop))(signals)
    mean, variance = jax.vmap(wf.mean)(windows), jax.vmap(wf.covariance)(windows, windows)
    energy, spread = _compressed(variance + mean**2), _compressed(variance)
    peak = _compressed(jax.vmap(spectral_peak)(windows[np.array([3, 4, 6])]))
    for_state = [mean[:4], energy[:4], spread[:4], mean[4:], energy[4:], spread[4:]]
    for_pose = [spread[:4], peak[:1], spread[4:], peak[1:]]
    covered = wf.count(wf.windows_of(walk.sensors.acc[0], hop)) / (2 * hop)
    return ModeFeatures(
        jnp.concatenate(for_state).T, jnp.concatenate(for_pose).T, jnp.sqrt(variance[3]), covered
    )


def by_frame(values: Array, hop: int, frames: int) -> Array:
    """Give each frame the value of the window whose centre is nearest to its middle."""
    return values[(np.arange(frames) * FRAME + (FRAME + hop - 1) // 2) // hop]


def smoothed(signal: Array) -> Array:
    """A low-pass at 15 Hz, then the mean of three samples."""
    low = butterworth_zero_phase(signal, _CUTOFF_HZ, RATE_HZ, 2)
    return (shift(low, 1, jnp.nan) + low + shift(low, -1, jnp.nan)) / 3


def spectral_peak(windows: Array) -> Array:
    """The power of each window's strongest wave of up to about 5 Hz."""
    lowest_hz = RATE_HZ / windows.shape[1]
    band_hz = np.arange(lowest_hz, _GAIT_BELOW_HZ, lowest_hz)
    phase = 2 * np.pi * np.outer(np.arange(windows.shape[1]) / RATE_HZ, band_hz)
    real, imaginary = (
        jnp.dot(wf.centred(windows), wave(phase).astype(windows.dtype), precision="highest")
        for wave in (np.cos, np.sin)
    )
    return 2 * (real**2 + imaginary**2).max(1) / jnp.maximum(wf.count(windows), 1) ** 2


def _magnitude(axes: Array) -> Array:
    return jnp.sqrt(axes[:1] ** 2 + axes[1:2] ** 2 + axes[2:] ** 2)


def _compressed(power: Array) -> Array:
    return jnp.log1p(power / _FLOOR)
