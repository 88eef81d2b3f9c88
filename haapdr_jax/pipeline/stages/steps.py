"""Step stages: when the feet land."""

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from haapdr_jax.conventions import FRAME, RATE_HZ
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.peaks import peak_scan, threshold_slope
from haapdr_jax.kernels.quaternions import cleaned, norm
from haapdr_jax.kernels.windows import frame_sum, per_sample
from haapdr_jax.pipeline.walk import Steps, Walk


def peaks(walk: Walk) -> Steps:
    """Peaks of vertical acceleration, low-passed to one wave a step."""
    params = walk.params["peaks"]
    signal = butterworth_zero_phase(walk.attitude.acc_vertical, params["cutoff_hz"], RATE_HZ, 4)
    interval = params["interval_s"] * RATE_HZ
    return detect(walk, signal, params["peak"], params["difference"], interval)


def activity_peaks(walk: Walk) -> Steps:
    """Wu 2021's detector: peaks of the magnitude, with thresholds that follow the activity."""
    params = walk.params["activity_peaks"]
    acc, present = cleaned(walk.sensors.acc)
    magnitude = jnp.where(present, norm(acc), jnp.nan)
    signal = butterworth_zero_phase(magnitude, params["cutoff_hz"], RATE_HZ, 6)

    def threshold(name: str) -> Array:
        value = jnp.where(walk.doing("lateral"), params[f"lateral_{name}"], params[f"walk_{name}"])
        on_stairs = walk.doing("stairs_up", "stairs_down")
        return per_sample(jnp.where(on_stairs, params[f"stairs_{name}"], value))

    interval = params["interval_s"] * RATE_HZ
    steps = detect(walk, signal, threshold("peak"), threshold("difference"), interval)
    return steps._replace(weight=steps.weight * ~walk.doing("still", "handling"))


def detect(walk: Walk, signal: Array, peak: Array, difference: Array, interval: Array) -> Steps:
    rises = peak_scan(signal, peak, difference, interval)
    rise = frame_sum(rises)
    place = frame_sum(rises, jnp.arange(FRAME, dtype=rises.dtype)) / jnp.maximum(rise, 1e-9)
    slope = threshold_slope(stop_gradient(signal), peak, difference, stop_gradient(interval))
    return Steps(((rise > 0) + slope) * walk.inside, place.round().astype(jnp.int32), rise)
