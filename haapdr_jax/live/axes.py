"""The axes of a live track, which must stay put while the window that tells north moves on.

Each window has axes of its own. With a compass they point north, and otherwise along the first
walking direction in it. The phone's yaw in the frames that two windows share tells how far theirs
differ.
"""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.angles import heading_of, sin_cos, wrap
from haapdr_jax.kernels.windows import cumulative_sum
from haapdr_jax.live.state import WINDOW, Axes

# The compass's first readings only set the axes. Its later changes of mind count as revisions.
_FIRST_M = 6.0
# The oldest metres of the window have the most hindsight, so they are compared.
_COMPARED_M = 30.0
_STANDING_M = 1e-4
# Over this distance, a window's north replaces that of the windows before.
_MEMORY_M = 50.0


def mean_angle(angle_rad: Array, weight: Array) -> Array:
    return heading_of(*((weight * part).sum() for part in sin_cos(angle_rad)))


def next_axes(
    axes: Axes, change_rad: Array, length_m: Array, magnetic: Array, frames: Array
) -> Axes:
    """The axes for a new window.

    Args:
        axes: Those for the window before.
        change_rad: The yaw as it was said less the new window's, or NaN, [frame].
        length_m: The new window's moves, [frame].
        magnetic: Whether the new window's y is north.
        frames: How many the walk has had.
    """
    shared = jnp.isfinite(change_rad)
    walked_m = cumulative_sum(length_m * shared)
    weight = (length_m * jnp.exp(-walked_m / _COMPARED_M) + _STANDING_M) * shared
    change_rad = jnp.where(shared, change_rad - axes.turn_rad, 0)
    revision_rad = mean_angle(change_rad, weight / (weight.sum() + 1e-9))
    aligned_rad = axes.turn_rad + revision_rad

    # A window that holds the whole walk knows all that the earlier ones did.
    begun = ~is_young(axes) | (walked_m[-1] > _FIRST_M)
    has_all = (frames <= WINDOW) | ~begun | is_young(axes) & ~magnetic
    revised_rad = axes.revised_rad + revision_rad * (has_all & begun & (magnetic | axes.magnetic))
    # To follow a compass that was far off would swing the whole track round its start.
    held = axes.held | (abs(revised_rad) > axes.limit_rad)
    # Held axes take north from the first window that can no longer be compared with the start.
    seeks_north = held & (has_all | ~axes.has_home)
    home_rad = jnp.where(seeks_north, aligned_rad, axes.home_rad)
    kept = jnp.exp(-axes.pace_m / _MEMORY_M * magnetic)
    turn_rad = jnp.where(has_all & ~held, 0, home_rad + kept * wrap(aligned_rad - home_rad))
    return axes._replace(
        turn_rad=turn_rad,
        home_rad=home_rad,
        has_home=axes.has_home | magnetic,
        magnetic=magnetic,
        held=held,
        revised_rad=revised_rad,
    )


def is_young(axes: Axes) -> Array:
    """Whether the window still has the first move."""
    return jnp.asarray(axes.behind_m == 0)


def left_behind(axes: Axes, length_m: Array, hop: int) -> Axes:
    """The axes once `hop` frames have left the window. Those that north did not set are held."""
    gone_m = length_m[:hop].sum()
    keeps = is_young(axes) & (gone_m > 0) & ~axes.magnetic
    return axes._replace(
        held=axes.held | keeps,
        has_home=axes.has_home & ~keeps,
        behind_m=axes.behind_m + gone_m,
        pace_m=length_m[-2 * hop : -hop].sum(),
    )
