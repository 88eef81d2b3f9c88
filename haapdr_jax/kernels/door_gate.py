"""The heading gate before the door network (Wu 2021, section 3.3), and the windows that pass it."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.sliding import range_ahead
from haapdr_jax.kernels.windows import shift

SLOT = 5
"""Frames that share one candidate. A door takes twice as long, so two never compete."""

CONTEXT = 40
"""Frames that the network sees around a candidate."""

_LONGEST = 60
_ROUNDS = 8


class Candidates(NamedTuple):
    """The best window for a door in each slot of `SLOT` frames.

    Attributes:
        passed: Whether any window centred in the slot passed the gate, [slot].
        frame: The centre of the window with the widest swing, [slot].
    """

    passed: Array
    frame: Array


def gated_swing(
    heading: Array, valid: Array, intervals: ArrayLike, ends: ArrayLike, least: ArrayLike
) -> Array:
    """Finds the windows in which the heading swings out and returns, as it does at a door.

    This is the gate of Wu 2021, section 3.3. The paper's text says that the range is "no more than"
    20°, but its reasoning means at least 20°, and we follow the reasoning.

    Args:
        heading: The unwrapped heading in radians, [frame].
        valid: Whether each heading is known, [frame].
        intervals: The window's length in frames, which may be traced and is at most 60.
        ends: The most by which a window's first and last heading may differ, in radians.
        least: The least range of the heading within a window, in radians.

    Returns:
        The range in radians of the window centred on each frame, or 0 where it fails, [frame].
    """
    intervals = jnp.asarray(intervals).astype(int)
    whole = valid & _moved(valid, intervals)
    change = _moved(heading, intervals) - heading
    # The paper hops by one sample: a change of sign means that the ends met between two frames.
    met = shift(whole, -1) & (change * shift(change, -1) < 0)
    swing = range_ahead(heading, valid, intervals, _LONGEST)
    passed = whole & ((jnp.abs(change) <= ends) | met) & (swing >= least)
    return _moved(jnp.where(passed, swing, 0), -(intervals // 2))


def candidates(swing: Array) -> Candidates:
    """Picks the window with the widest swing in each slot of `SLOT` frames.

    Args:
        swing: The result of `gated_swing`, [frame].

    Returns:
        One candidate for each slot.
    """
    by_slot = stored(jnp.pad(swing, (0, -len(swing) % SLOT))).reshape(-1, SLOT)
    frame = SLOT * jnp.arange(len(by_slot)) + by_slot.argmax(axis=1)
    return Candidates(by_slot.max(axis=1) > 0, frame)


def around(values: Array, centres: Array) -> Array:
    """Cuts out the `CONTEXT` frames around each candidate.

    Args:
        values: The network's input channels, [frame, channel].
        centres: The frame at the centre of each window, [centre].

    Returns:
        The windows, [centre, CONTEXT, channel], with zeros beyond the ends of the recording.
    """
    padded = jnp.pad(values, ((CONTEXT // 2, CONTEXT // 2), (0, 0)))
    return jax.vmap(lambda at: jax.lax.dynamic_slice_in_dim(padded, at, CONTEXT))(centres)


def where_passed(function: Callable[[Array], Array], found: Candidates, blank: Array) -> Array:
    """Applies a costly function only to the candidates that passed the gate.

    Those candidates are gathered into rounds of a fixed size, and only as many rounds run as they
    fill. Reverse-mode gradients must be stopped before this.

    Args:
        function: A function from centre frames, [centre], to results, [centre, output].
        found: The candidates.
        blank: The result for a slot that did not pass, [output].

    Returns:
        The result for each slot, [slot, output].
    """
    slots = len(found.passed)
    size = -(-slots // _ROUNDS)
    rank = jnp.cumsum(found.passed) - 1
    queue = jnp.zeros(_ROUNDS * size, found.frame.dtype)
    queue = queue.at[jnp.where(found.passed, rank, len(queue))].set(found.frame, mode="drop")

    def run(turn: Array, results: Array) -> Array:
        return results.at[turn].set(function(queue.reshape(_ROUNDS, size)[turn]))

    results = jnp.broadcast_to(blank, (_ROUNDS, size, len(blank)))
    results = jax.lax.fori_loop(0, rank[-1] // size + 1, run, results)
    return jnp.where(found.passed[:, None], results.reshape(-1, len(blank))[rank], blank)


def covered(first: Array, last: Array, chosen: Array, frames: int) -> Array:
    """Marks the frames that belong to any of the chosen doors.

    Args:
        first: The first frame of each slot's door, which lies within the slot's context, [slot].
        last: The last frame of each slot's door, which lies within that context too, [slot].
        chosen: Whether each slot holds a door, [slot].
        frames: The number of frames in the recording.

    Returns:
        Whether each frame lies in a chosen door, [frame].
    """
    frame = jnp.arange(SLOT * len(chosen)).reshape(-1, SLOT)
    reach = CONTEXT // 2 // SLOT
    first = stored(jnp.pad(first, reach))[:, None]
    last = stored(jnp.pad(jnp.where(chosen, last, -1), reach, constant_values=-1))[:, None]
    inside = jnp.zeros(frame.shape, bool)
    for at in range(2 * reach + 1):
        inside |= (first[at : at + len(frame)] <= frame) & (frame <= last[at : at + len(frame)])
    return inside.reshape(-1)[:frames]


def _moved(values: Array, ahead: Array) -> Array:
    padded = stored(jnp.pad(values, _LONGEST))
    return stored(jax.lax.dynamic_slice_in_dim(padded, _LONGEST + ahead, len(values)))
