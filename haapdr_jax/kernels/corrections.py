"""The trajectory corrections of Wu 2021, section 4.2."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.angles import heading_of, wrap
from haapdr_jax.kernels.paths import Moves, displacements
from haapdr_jax.kernels.turns import Turns
from haapdr_jax.kernels.windows import cumulative_sum, hold, run_total, segment_total, shift

# A shorter straight stretch, such as a landing, has no heading worth trusting.
_LEAST_LEG_M = 1.0


def pass_doors(moves: Moves, door: Array, passage_m: ArrayLike) -> Moves:
    """Replace the steps of each door by `passage_m`, straight on from the way before it."""
    count = jnp.maximum(run_total(jnp.ones_like(moves.length_m), door), 1)
    before_rad = hold(moves.heading_rad, ~door, initial=moves.heading_rad[0])
    return Moves(jnp.where(door, passage_m / count, moves.length_m), before_rad)


def square_turns(moves: Moves, turns: Turns, valid: Array, ahead: Array) -> Array:
    """The rotation of each move that makes every turn a whole number of right angles.

    A sub-trajectory runs from the middle of one turn to the middle of the next, and its heading is
    the chord of its straight moves, those outside turns that go `ahead`. The first keeps its
    heading. One too short to have a heading turns with the one before, and its turn counts towards
    the next. After a gap the chain starts anew.
    """
    turning = turns.quarters != 0
    opens = turns.angle_rad != shift(turns.angle_rad, 1)
    place = cumulative_sum(jnp.ones_like(moves.length_m))
    elapsed = place - hold(place, opens)
    is_middle = turning & (elapsed == jnp.floor(segment_total(jnp.ones_like(place), opens) / 2))
    expected_rad = cumulative_sum(jnp.where(is_middle, turns.quarters, 0) * jnp.pi / 2)
    straight_m = jnp.where(ahead & ~turning, moves.length_m, 0)
    east, north = (
        segment_total(part, is_middle | ~valid)
        for part in displacements(straight_m, moves.heading_rad)
    )
    trusted = valid & (east * east + north * north > _LEAST_LEG_M**2)
    residual_rad = hold(expected_rad - heading_of(east, north), trusted)
    chained = shift(hold(trusted, trusted | ~valid, initial=False), 1)
    change_rad = wrap(residual_rad - shift(residual_rad, 1))
    return cumulative_sum(jnp.where(trusted & chained, change_rad, 0))
