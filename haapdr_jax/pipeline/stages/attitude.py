"""Attitude stages: phone axes to the levelled frame, at every sample."""

import jax.numpy as jnp

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.kernels.mahony import mahony as mahony_filter
from haapdr_jax.pipeline.walk import Attitude, Walk

# Without a gyroscope, gravity alone must follow the tilt, and there is no bias to learn.
_TILT_TIME_UNAIDED_S = 0.7
_NEVER_S = 1e9


def mahony(walk: Walk) -> Attitude:
    params, sensors = walk.params["mahony"], walk.sensors
    tilt_time_s = jnp.where(walk.has_gyroscope, params["tilt_time_s"], _TILT_TIME_UNAIDED_S)
    bias_time_s = jnp.where(walk.has_gyroscope, params["bias_time_s"], _NEVER_S)
    filtered = mahony_filter(sensors.acc, sensors.gyr, tilt_time_s, bias_time_s, RATE_HZ)
    return Attitude(filtered.attitude, filtered.acc_vertical)
