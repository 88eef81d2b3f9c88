"""Steps and events, each taken once from the windows that all see it."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, FRAME
from haapdr_jax.kernels.levels import at_rest
from haapdr_jax.kernels.sliding import sliding_any
from haapdr_jax.kernels.windows import hold, shift
from haapdr_jax.live.state import LINE, WINDOW, Path, Settled, Span
from haapdr_jax.pipeline.outputs import Estimate

# In frames. Hindsight may move a step back over the line, or find an event well behind it.
_STEP_SLACK, _EVENT_SLACK = 2, 50
_CLIMBS = [at for at, name in enumerate(ACTIVITIES) if name.endswith(("_up", "_down"))]


def with_settled_steps(before: Path, now: Path, last: Array, hop: int) -> tuple[Path, Array]:
    """The new path with the steps that were settled already, and the row of the latest one."""
    frames = jnp.arange(WINDOW)
    kept = (frames < LINE - hop) & (before.step > 0)
    # No two steps are closer than a frame, so a closer one is the same step again.
    new = (now.step > 0.5) & (frames >= LINE - hop - _STEP_SLACK) & (now.sample >= last + FRAME)
    path = now._replace(
        step=(kept | new).astype(now.step.dtype), sample=jnp.where(kept, before.sample, now.sample)
    )
    return path, jnp.where(new & (frames < LINE), now.sample, last).max()


def next_settled(settled: Settled, path: Path, found: Estimate, on_map: bool) -> Settled:
    """With the next turn, door and climb, if one has ended before the line."""
    door = found.door.astype(found.turn_rad.dtype)
    settled = settled._replace(
        turn=_next_run(settled.turn, found.turn_rad, found.turn_quarters, path.sample),
        door=_next_run(settled.door, door, door, path.sample),
    )
    return _next_climb(settled, path, found.z_m, on_map)


def _next_run(span: Span, values: Array, kinds: Array, rows: Array) -> Span:
    """The first run of one value other than zero that lies mostly after the latest one."""
    frames = jnp.arange(WINDOW)
    first = hold(rows, values != shift(values, 1))
    ends = (values != 0) & (values != shift(values, -1))
    ends &= (frames < LINE) & (frames >= LINE - _EVENT_SLACK) & (first + rows > 2 * span.last)
    at = ends.argmax()
    found = Span(first[at], rows[at], jnp.stack([values[at], kinds[at].astype(values.dtype)]))
    chosen: Span = jax.tree.map(lambda new, old: jnp.where(ends.any(), new, old), found, span)
    return chosen


def _next_climb(settled: Settled, path: Path, z_m: Array, on_map: bool) -> Settled:
    """A climb ends where the walker rests on another floor. `z_m` is dead reckoning's."""
    at, climbing = LINE - 1, ~at_rest(z_m)
    floor, row = path.floor[at], path.sample[at]
    rests, climbed = ~climbing[at] & (row >= 0), jnp.asarray(True)
    if on_map:
        # A map tells floors without a barometer, but it also changes them to correct a guess.
        climbing |= sliding_any(jnp.isin(path.activity, jnp.array(_CLIMBS)), 5, 5)
        rests &= ~climbing[at] & (path.floor[at:] == floor).all()
        climbed = (climbing & (path.sample > settled.rested))[:at].any()
    arrives = rests & (floor != settled.floor) & climbed
    found = Span(settled.rested, row, jnp.stack([settled.floor, floor]).astype(z_m.dtype))
    return settled._replace(
        climb=jax.tree.map(lambda new, old: jnp.where(arrives, new, old), found, settled.climb),
        floor=jnp.where(rests, floor, settled.floor),
        rested=jnp.where(rests, row, settled.rested),
        rested_m=jnp.where(rests, z_m[at], settled.rested_m),
    )
