"""Height from air pressure."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.filters import low_pass
from haapdr_jax.kernels.sliding import sliding_max
from haapdr_jax.kernels.windows import cumulative_sum, first, hold, run_total, shift

# R·T/g for dry air at 20 °C: the climb over which pressure falls by a factor of e.
SCALE_HEIGHT_M = 8581.0
# Wide, because steps are missed and people take two at once.
_RISERS_M = (0.08, 0.45)


def pressure_height(pressure_hpa: Array, present: Array) -> Array:
    """Converts air pressure to height by the hypsometric equation for dry air at 20 °C.

    Args:
        pressure_hpa: The air pressure, [n].
        present: Whether each element has a reading, [n].

    Returns:
        The height above the first reading in metres, [n]. It keeps its last value where there is no
        reading.
    """
    start = jnp.maximum(first(pressure_hpa, present), 1)
    change = jnp.where(present, pressure_hpa - start, 0) / start
    return hold(-SCALE_HEIGHT_M * jnp.log1p(change), present)


def remove_drift(
    height_m: Array, valid: Array, least_speed: ArrayLike, least_climb_m: ArrayLike, rate_hz: float
) -> tuple[Array, Array]:
    """Removes the barometer's drift by letting the height change only during climbs.

    Weather moves the barometer by millimetres a second, and stairs move it by decimetres. A climb
    is therefore a stretch with a high vertical speed, smoothed over some seconds. Doors and
    draughts are that fast too, so a climb must also cover some height. A change of over 2 m across
    a gap is kept. The method is our own.

    Args:
        height_m: The height from the barometer, [n].
        valid: Whether each element has a reading, [n].
        least_speed: The least vertical speed of a climb, in m/s.
        least_climb_m: The least height that a climb covers.
        rate_hz: The number of elements in a second.

    Returns:
        The height in metres, and the weight from 0 to 1 of being in a climb, both [n].
    """
    slow = low_pass(height_m, valid, 0.08, rate_hz, 2)
    joined = valid & shift(valid, 1)
    speed = jnp.where(joined, jnp.abs(slow - shift(slow, 1)) * rate_hz, 0)
    margin = round(2 * rate_hz)
    climbing = jnp.clip(4 * (sliding_max(speed, margin, margin) / least_speed - 1) + 0.5, 0, 1)
    smooth = low_pass(height_m, valid, 0.4, rate_hz, 2)
    change = jnp.where(joined, climbing * (smooth - shift(smooth, 1)), 0)
    slow_change = jnp.where(joined, slow - shift(slow, 1), 0)
    covered_m = run_total(jnp.abs(slow_change), climbing > 0)
    counts = jnp.clip(4 * (covered_m / least_climb_m - 1) + 0.5, 0, 1)
    change, climbing = change * counts, climbing * counts
    # Pressure is absolute, so it still tells of a change of floor made during a gap.
    jump = smooth - shift(hold(smooth, valid), 1)
    after_gap = valid & ~shift(valid, 1, True) & (jnp.abs(jump) > 2)
    return cumulative_sum(change + jnp.where(after_gap, jump, 0)), climbing


def climb_by_steps(height_m: Array, climbing: Array, stair_steps: Array) -> Array:
    """Shares the height of each climb evenly among its steps on stairs.

    Wu 2021 draws stairs this way in figure 17. A climb whose steps cannot have made it, such as a
    ride in a lift, stays as it is.

    Args:
        height_m: The height from `remove_drift`, [frame].
        climbing: Whether each frame lies in a climb, [frame].
        stair_steps: 1 for a step up, -1 for a step down and otherwise 0, [frame].

    Returns:
        The height in metres, [frame].
    """
    change = height_m - shift(height_m, 1)
    count = run_total(stair_steps, climbing)
    riser_m = run_total(change, climbing) / jnp.where(count == 0, 1, count)
    on_foot = (count != 0) & (riser_m > _RISERS_M[0]) & (riser_m < _RISERS_M[1])
    return cumulative_sum(jnp.where(on_foot, stair_steps * riser_m, change))
