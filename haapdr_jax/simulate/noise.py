"""Seeded random signals, smooth enough to differentiate twice."""

import zlib

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.seeds import checked_seed

Floats = NDArray[np.float64]


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator for one purpose, so that altering one part of a walk leaves the rest alone."""
    return np.random.default_rng([checked_seed(seed), zlib.crc32(purpose.encode())])


def wander(rng: np.random.Generator, t_s: Floats, every_s: float, channels: int = 1) -> Floats:
    """Unit-variance curves that take a new value about `every_s`: [time, channels]."""
    knot, part = np.divmod((t_s - t_s[0]) / every_s + rng.random(), 1)
    a, b, c, d = np.lib.stride_tricks.sliding_window_view(
        rng.normal(size=(channels, int(knot[-1]) + 4)), int(knot[-1]) + 1, axis=1
    ).swapaxes(0, 1)
    # A cubic B-spline through white noise keeps 151/315 of its variance.
    powers = np.array([a + 4 * b + c, 3 * (c - a), 3 * (a - 2 * b + c), d - a + 3 * (b - c)])
    p0, p1, p2, p3 = (powers / 6 / np.sqrt(151 / 315)).take(knot.astype(int), axis=2)
    return (p0 + part * (p1 + part * (p2 + part * p3))).T


def shake(
    rng: np.random.Generator,
    samples: int,
    rate_hz: float,
    band_hz: tuple[float, float],
    derivative: int,
) -> Floats:
    """Three curves whose `derivative`-th derivative is unit-variance noise in a band: [time, 3]."""
    from scipy import fft

    size = fft.next_fast_len(max(samples, 512), real=True)
    hertz = fft.rfftfreq(size, 1 / rate_hz)[1:]
    hertz = hertz[hertz < 22]  # Anything faster would alias in the recording.
    gain = 1 / np.hypot(1, (band_hz[0] / hertz) ** 4) / np.hypot(1, (hertz / band_hz[1]) ** 2)
    gain *= size / 2 / np.linalg.norm(gain) / (2 * np.pi * hertz) ** derivative
    spectrum = np.zeros((3, size // 2 + 1), complex)
    spectrum[:, 1 : len(gain) + 1] = gain * rng.normal(size=(3, 2 * len(gain))).view(complex)
    return fft.irfft(spectrum, size)[:, :samples].T


def eased(progress: Floats) -> Floats:
    """Rises from 0 to 1 as the progress does, with the least jerk."""
    done = progress.clip(0, 1)
    return done**3 * (10 - 15 * done + 6 * done**2)
