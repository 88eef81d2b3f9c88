"""The floors of a live walk, numbered by all the levels so far and not only by the window's."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.levels import MOST_LEVELS, SAME_LEVEL_M, Levels, at_rest, floors
from haapdr_jax.live.state import LINE, WINDOW, State


def last_rest(state: State) -> Array:
    """The window's frame in which the walker was last known to be on the level."""
    return jnp.asarray(state.settled.rested // FRAME - state.frames + WINDOW)


def with_stay(levels: Levels, z_m: Array, hop: int, end: int = LINE) -> Levels:
    """The levels with the `hop` frames before `end`, if the walker rested in them."""
    resting, here_m = at_rest(z_m)[end - 1 :], z_m[end - 1]
    apart_m = jnp.where(levels.stay > 0, abs(levels.height_m - here_m), jnp.inf)
    returns = apart_m.min() < SAME_LEVEL_M
    slot = jnp.where(returns, apart_m.argmin(), (levels.stay > 0).sum())
    chosen = (jnp.arange(MOST_LEVELS) == slot) & resting[0]
    # A new level counts its unsettled frames too, or it would lose to the landing before it.
    stay = levels.stay + chosen * jnp.where(returns, hop, resting.sum())
    return Levels(jnp.where(chosen & ~returns, here_m, levels.height_m), stay.astype(jnp.int32))


def numbered(state: State, z_m: Array, storey_m: Array) -> Array:
    """The floor in each frame. It stays as it was settled until the walker climbs again."""
    # The level that the walker has just reached tells the storey too, though it is not settled.
    levels, resting = with_stay(state.levels, z_m, 0, WINDOW), at_rest(z_m)
    # Floors count from the first height given, which is to be that of the start.
    heights_m = jnp.concatenate([levels.height_m[:1], z_m])
    found = floors(heights_m, jnp.append(True, resting), levels, storey_m)[1:]
    climbed = abs(z_m - state.settled.rested_m) > SAME_LEVEL_M / 2
    return jnp.where(climbed, found + state.told.first_floor, state.settled.floor)
