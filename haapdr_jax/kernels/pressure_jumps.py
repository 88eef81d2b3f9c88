"""Changes of air pressure that are no climb: doors, draughts and air conditioning.

Height and vertical acceleration describe one motion, so a real climb shows in both.
"""

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.filters import exponential_sum, low_pass
from haapdr_jax.kernels.sliding import sliding_any, sliding_range
from haapdr_jax.kernels.windows import cumulative_sum, masked_mean, run_total, shift

_RATE_HZ = 1 / FRAME_S
# Steps cancel below this frequency, and a lift's start does not.
_CUTOFF_HZ = 0.25
# The range of acceleration that a jump of 1.3 m implies there. Stairs stay under half of it.
_JUMP_M_S2 = 1.0
# A jump stands this far above the barometer's noise, and above what the accelerometer felt.
_NOISE_FACTOR, _FELT_FACTOR = 3.5, 3.0
# In frames. An iPhone's barometer lags by up to 6 s.
_LAG, _JUMP_REACH, _BRIDGE_TIME = 30, 10, 15
# Even a slow lift, or a hand that tries to keep still, ranges by more than this.
_STIR_M_S2 = 0.12
_DRIFT_CUTOFF_HZ, _DRIFT_M_S = 0.08, 0.03


def false_climb(height_m: Array, present: Array, acc_vertical: Array) -> Array:
    """Finds the part of the barometer's height that the accelerometer contradicts.

    Two kinds of change are false: a jump that is more sudden than any acceleration felt nearby, and
    a rise or fall throughout which the phone lay still. Across a jump, the walker is taken to keep
    the vertical speed from around it. The method is our own.

    Args:
        height_m: The height from the barometer, [frame].
        present: Whether the barometer has a reading, [frame].
        acc_vertical: The mean vertical acceleration in m/s², [frame]. NaN marks a gap.

    Returns:
        The false change of height so far in metres, [frame]. Subtract it from `height_m`.
    """
    measured = jnp.isfinite(acc_vertical)
    acc_vertical = stop_gradient(jnp.where(measured, acc_vertical, 0))
    present &= measured
    joined = present & shift(present, 1)

    def change(values: Array) -> Array:
        return jnp.where(joined, values - shift(values, 1), 0)

    speed = change(low_pass(stop_gradient(height_m), present, _CUTOFF_HZ, _RATE_HZ, 2)) * _RATE_HZ
    claimed = sliding_range(change(speed) * _RATE_HZ, joined & shift(joined, 1), _JUMP_REACH)
    felt = sliding_range(low_pass(acc_vertical, measured, _CUTOFF_HZ, _RATE_HZ, 2), measured, _LAG)
    # A harmonic mean hardly notices the jumps themselves.
    noise = 1 / jnp.maximum(masked_mean(1 / (claimed + 0.02), present), 1e-3)
    least = jnp.maximum(jnp.maximum(_NOISE_FACTOR * noise, _FELT_FACTOR * felt), _JUMP_M_S2)
    jumps, rise_m = joined & (claimed > least), change(height_m)
    sound = (joined & ~jumps).astype(rise_m.dtype)
    total_m, count = exponential_sum(jnp.stack([rise_m * sound, sound], 1), present, _BRIDGE_TIME).T
    kept_m = jnp.where(jumps, total_m / (count + 0.1), rise_m)

    # The filter is linear, so smoothing each frame's rise gives the smooth height's.
    slow_m = low_pass(stop_gradient(kept_m), present, _DRIFT_CUTOFF_HZ, _RATE_HZ, 2)
    moving = sliding_any(abs(slow_m) > _DRIFT_M_S * FRAME_S, _LAG, 0)
    stirs = (sliding_range(acc_vertical, measured, _JUMP_REACH) > _STIR_M_S2).astype(rise_m.dtype)
    lying = moving & (run_total(stirs, moving) == 0)
    return cumulative_sum(rise_m - jnp.where(lying, 0, kept_m))
