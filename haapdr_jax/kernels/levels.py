"""The levels that a walker stays on, found over the whole recording, and their floor numbers."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.sliding import sliding_range
from haapdr_jax.kernels.windows import hold, masked_mean

MOST_LEVELS = 32
"""Floors beyond this many levels are counted from the others, by the storey."""

# A stay this near an earlier one is on the same level, and the difference is the barometer's.
SAME_LEVEL_M = 1.0
# Of two levels nearer than this share of the usual storey, the less visited is a landing.
_LANDING = 0.65
# The natural logarithms of a building's storey over the usual one, and of each storey over that.
_BUILDING_SPREAD, _STOREY_SPREAD = 0.2, 0.12
# The cost of a floor that is passed without a stay, in natural logarithms of likelihood.
_PASSED = 0.75
# A floor changes at this share of a storey, and so changes back only 0.4 storeys later.
_FLOOR_THRESHOLD = 0.7


class Levels(NamedTuple):
    """The heights at which the walker stayed, in the order of their first visit.

    Attributes:
        height_m: The height of each level, [MOST_LEVELS].
        stay: The number of frames spent on each level, [MOST_LEVELS]. It is 0 for an unused slot.
    """

    height_m: Array
    stay: Array


def at_rest(height_m: Array) -> Array:
    """Finds the frames in which the walker neither climbs nor descends.

    Args:
        height_m: The height, [frame].

    Returns:
        Whether it changes by less than 15 cm in the 2 s on either side, [frame].
    """
    return sliding_range(height_m, jnp.ones(len(height_m), bool), 10) < 0.15


def find_levels(height_m: Array, climbing: Array, valid: Array) -> tuple[Array, Levels]:
    """Finds the levels that the walker stays on, and corrects the height at each return to one.

    A stay lasts from one climb to the next. A stay within 1 m of an earlier level is a return to
    it. The correction is spread over the climb before the return and then kept, so the barometer's
    error does not add up from one staircase to the next. The method is our own.

    Args:
        height_m: The measured height, [frame].
        climbing: Whether the walker is changing height, [frame].
        valid: Whether each frame holds data, [frame].

    Returns:
        The corrected height in metres, [frame], and the levels.
    """
    place, slots = jnp.arange(len(height_m)), jnp.arange(MOST_LEVELS)
    measured_m, end = jax.lax.stop_gradient(height_m), len(height_m)
    level = valid & ~climbing

    def next_place(where: Array, since: Array) -> Array:
        return jnp.where(where & (place >= since), place, end).min()

    def visit(state: tuple[Array, Array, Array, Levels]) -> tuple[Array, Array, Array, Levels]:
        left, arrived, added_m, levels = state
        leaves = next_place(climbing, arrived)
        here = valid & (place >= arrived) & (place < leaves)
        here_m = masked_mean(measured_m + added_m, here)
        apart_m = jnp.where(levels.stay > 0, abs(levels.height_m - here_m), jnp.inf)
        returns = apart_m.min() < SAME_LEVEL_M
        slot = slots == jnp.where(returns, apart_m.argmin(), (levels.stay > 0).sum())
        heights_m = jnp.where(slot & ~returns, here_m, levels.height_m)
        error_m = jnp.where(slot, heights_m - here_m, 0).sum()
        climbed = jnp.clip((place - left + 1).astype(here_m.dtype) / (arrived - left + 1), 0, 1)
        levels = Levels(heights_m, levels.stay + slot * here.sum())
        return leaves, next_place(level, leaves), added_m + error_m * climbed, levels

    # The start is a level, even if the walker leaves it at once.
    start = Levels(jnp.where(slots == 0, measured_m[0], 0), (slots == 0).astype(place.dtype))
    state = place[0], next_place(level, place[0]), jnp.zeros_like(measured_m), start
    _, _, added_m, levels = jax.lax.while_loop(lambda state: state[1] < end, visit, state)
    # The first stay is corrected too, but the start is what heights are counted from.
    return height_m + added_m - added_m[0], levels._replace(height_m=levels.height_m - added_m[0])


def floors(height_m: Array, level: Array, levels: Levels, usual_storey_m: ArrayLike) -> Array:
    """Numbers the floor that the walker is on in each frame.

    A level close to a more visited one is a landing, and belongs to the floor on the side of the
    start. The building's storey height, and the number of storeys between neighbouring floors, are
    the most probable ones given `usual_storey_m`. During a climb the floor changes with hysteresis.
    The method is our own.

    Args:
        height_m: The corrected height from `find_levels`, [frame].
        level: Whether the walker is on a level, where the height alone fixes the floor, [frame].
        levels: The levels from `find_levels`.
        usual_storey_m: The height expected of a storey, a scalar.

    Returns:
        The floor as an integer, [frame]. The walk starts on floor 0.
    """
    height_m, usual_m = jax.lax.stop_gradient((height_m, jnp.asarray(usual_storey_m)))
    levels_m, is_floor = levels.height_m, _without_landings(levels, _LANDING * usual_m)
    above = is_floor & (levels_m > levels_m[:, None])
    gap_m = jnp.where(above, levels_m - levels_m[:, None], jnp.inf).min(1)
    has_gap = is_floor & above.any(1)
    gap_m = jnp.where(has_gap, gap_m, usual_m)
    storeys, storey_m = _storeys(gap_m, has_gap, usual_m)

    # Height in storeys above the lowest floor: linear between floors, and by the storey beyond.
    lowest_m = jnp.where(is_floor, levels_m, jnp.inf).min()
    highest_m = jnp.where(is_floor, levels_m, -jnp.inf).max()
    beyond = (height_m - jnp.clip(height_m, lowest_m, highest_m)) / storey_m

    def add_gap(slot: Array, up: Array) -> Array:
        return up + jnp.clip((height_m - levels_m[slot]) / gap_m[slot], 0, 1) * storeys[slot]

    # Most walks use few of the slots, and fill them from the first.
    up = jax.lax.fori_loop(0, (levels.stay > 0).sum() * has_gap.any(), add_gap, beyond)
    up -= jnp.round(up[0])
    # A landing belongs to the floor on the side of the start.
    reached = jnp.sign(up) * jnp.floor(abs(up) + 1 - _LANDING)
    return hold(reached, level | (abs(up - reached) < 1 - _FLOOR_THRESHOLD)).astype(jnp.int32)


def _without_landings(levels: Levels, nearest_m: Array) -> Array:
    """Which levels are floors: those with no more visited level nearby."""
    slots = jnp.arange(MOST_LEVELS)
    rank = levels.stay * MOST_LEVELS - slots
    near = abs(levels.height_m - levels.height_m[:, None]) < nearest_m
    return (levels.stay > 0) & ~(near & (rank > rank[:, None])).any(1)


def _storeys(gap_m: Array, has_gap: Array, usual_m: Array) -> tuple[Array, Array]:
    """The likeliest number of storeys in each gap between floors, and the building's storey."""
    ratio = jnp.linspace(-0.4, 0.6, 21, dtype=gap_m.dtype)
    storey_m = usual_m * jnp.exp(ratio)
    counts = jnp.maximum(jnp.round(gap_m / storey_m[:, None]), 1)
    misfit = jnp.log(gap_m / counts / storey_m[:, None]) / _STOREY_SPREAD
    cost = jnp.where(has_gap, misfit**2 / 2 + _PASSED * jnp.minimum(counts - 1, 1), 0).sum(1)
    best = jnp.arange(len(ratio)) == (cost + (ratio / _BUILDING_SPREAD) ** 2 / 2).argmin()
    return jnp.where(best[:, None] & has_gap, counts, 0).sum(0), jnp.where(best, storey_m, 0).sum()
