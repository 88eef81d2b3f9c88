"""Step stages: when the feet land."""

from jax import Array

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.peaks import peak_scan
from haapdr_jax.kernels.windows import frames, per_sample
from haapdr_jax.pipeline.walk import Steps, Walk


def bounce(walk: Walk) -> Array:
    """Vertical acceleration, low-passed to one wave a step: [time]."""
    cutoff_hz = walk.params["peaks"]["cutoff_hz"]
    return butterworth_zero_phase(walk.acc_vertical, walk.sensors.valid, cutoff_hz, RATE_HZ, 4)


def peaks(walk: Walk) -> Steps:
    params, signal = walk.params["peaks"], walk.once(bounce)
    interval = params["interval_s"] * RATE_HZ
    found = peak_scan(signal, walk.sensors.valid, params["peak"], params["difference"], interval)
    found &= per_sample(walk.inside)
    return Steps(found, frames(found).any(1).astype(signal.dtype))
