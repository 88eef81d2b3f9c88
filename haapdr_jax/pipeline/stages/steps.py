"""Step stages: when the feet land."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME, RATE_HZ
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.peaks import peak_scan
from haapdr_jax.kernels.windows import frame_sum
from haapdr_jax.pipeline.walk import Steps, Walk


def peaks(walk: Walk) -> Steps:
    """Peaks of vertical acceleration, low-passed to one wave a step."""
    params = walk.params["peaks"]
    signal = butterworth_zero_phase(walk.attitude.acc_vertical, params["cutoff_hz"], RATE_HZ, 4)
    interval = params["interval_s"] * RATE_HZ
    return _in_frames(walk, peak_scan(signal, params["peak"], params["difference"], interval))


def _in_frames(walk: Walk, rises: Array) -> Steps:
    rise = frame_sum(rises)
    place = frame_sum(rises, jnp.arange(FRAME, dtype=rises.dtype)) / jnp.maximum(rise, 1e-9)
    return Steps(
        ((rise > 0) & walk.inside).astype(rise.dtype), place.round().astype(jnp.int32), rise
    )
