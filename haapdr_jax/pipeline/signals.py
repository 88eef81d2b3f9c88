"""The pure function's input, and the layout that the kernels work in."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.quaternions import Vector


class Signals(NamedTuple):
    """One recording at 50 Hz. NaN marks what is absent: a sensor, a gap, or padding at the end."""

    acc: Float[ArrayLike, "time 3"]
    gyr: Float[ArrayLike, "time 3"]
    mag: Float[ArrayLike, "time 3"]
    pressure_hpa: Float[ArrayLike, " time"]


class Sensors(NamedTuple):
    """Signals with an array per component, zeros in place of NaN, and masks: all [time]."""

    acc: Vector
    gyr: Vector
    mag: Vector
    pressure_hpa: Array
    valid: Array
    has_gyr: Array
    has_mag: Array
    has_pressure: Array


def split_signals(signals: Signals) -> Sensors:
    acc, gyr, mag, pressure = (_whole_frames(jnp.asarray(values)) for values in signals)
    acc_parts, valid = _components(acc, jnp.ones(len(acc), bool))
    gyr_parts, has_gyr = _components(gyr, valid)
    mag_parts, has_mag = _components(mag, valid)
    has_pressure = valid & (pressure > 0)
    pressure = jnp.where(has_pressure, pressure, 0)
    return Sensors(acc_parts, gyr_parts, mag_parts, pressure, valid, has_gyr, has_mag, has_pressure)


def _whole_frames(values: Array) -> Array:
    widths = [(0, -len(values) % FRAME)] + [(0, 0)] * (values.ndim - 1)
    return jnp.pad(values, widths, constant_values=jnp.nan)


def _components(values: Array, valid: Array) -> tuple[Vector, Array]:
    present = valid & jnp.isfinite(values[:, 0] + values[:, 1] + values[:, 2])
    x, y, z = (jnp.where(present, values[:, axis], 0) for axis in range(3))
    return (x, y, z), present
