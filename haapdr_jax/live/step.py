"""The live tracker as one pure function, from a state and a piece to the next state."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME, FRAME_S, RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.live.axes import left_behind
from haapdr_jax.live.on_map import Ground, Scan, follow
from haapdr_jax.live.reckoning import reckon
from haapdr_jax.live.settling import next_settled, with_settled_steps
from haapdr_jax.live.state import ANCHOR, HOP, LAG, WINDOW, Path, Present, State
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.config import Params
from haapdr_jax.pipeline.signals import Signals

_LONGEST = LAG // HOP * HOP
# In frames. The speed is that of about two steps.
_SPEED_SPAN = 5


class Piece(NamedTuple):
    """The end of the window anew. Samples that came late thus still take their place."""

    samples: Any
    """[channel, time], as `pack` lays them out."""
    fixes: Any = None
    """As `Earth.fixes`, for the same frames."""
    scan: Scan | None = None


def advance(params: Params, state: State, piece: Signals, stages: Stages) -> State:
    """Take in the next piece of one walk, with a pure function for `jax.jit` and `jax.vmap`.

    `Live` runs this for you, after putting samples of any rate on an even clock. Every call
    estimates the last 128 s anew, so longer pieces cost less for each second.

    Args:
        params: A pipeline's `params`.
        state: From `begin`, or from the call before.
        piece: The next samples at 50 Hz, with NaN for whatever is absent. Their number is a
            multiple of 40, which is 0.8 s, and at most 280. Its `known` is not read.
        stages: That pipeline's `stages`. JAX treats them as static by itself.

    Returns:
        The next `State`, whose `present` tells where the walker is.

    Raises:
        UsageError: The piece has another length.

    Examples:
        >>> import jax
        >>> import haapdr_jax as hp
        >>> from haapdr_jax import live
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> signals = hp.to_signals(simulate([Straight(10)], seed=0).recording)
        >>> plain, state = hp.load_pipeline("plain"), live.begin()
        >>> piece = jax.tree.map(lambda part: part[:280], signals)
        >>> state = jax.jit(live.advance)(plain.params, state, piece, plain.stages)
        >>> bool(state.present.speed_m_s > 0.5)
        True
    """
    hop, rest = divmod(rows := jnp.shape(piece.acc)[0], FRAME)
    if rest or hop % HOP or not 0 < hop <= _LONGEST:
        raise UsageError(
            f"The piece has {rows} samples. Give a multiple of {HOP * FRAME} up to "
            f"{_LONGEST * FRAME} at {RATE_HZ} Hz, or let hp.Live cut the pieces."
        )
    parts = [*(jnp.asarray(part).T for part in piece[:3]), jnp.asarray(piece.pressure_hpa)[None]]
    samples = jnp.concatenate(parts).astype(jnp.float32)
    return take_piece(params, state, Piece(samples), None, stages, hop)


def take_piece(
    params: Params, state: State, piece: Piece, ground: Ground | None, stages: Stages, hop: int
) -> State:
    """As `advance`, with fixes and a map. The last `hop` frames of the piece are new."""
    window = reckon(params, _moved_on(state, piece, hop), stages, hop)
    state, found, shown = window.state, window.found, window.found
    if ground is not None and piece.scan is not None:
        following, shown = follow(window, ground, piece.scan, stages)
        state = state._replace(on_map=following)
    if state.earth is not None:
        said = jnp.stack([found.x_m, found.y_m, jnp.asarray(found.sigma_m)])
        said = jnp.where(state.earth.placed & jnp.isfinite(said[2]), said, jnp.nan)[:, -hop:]
        state = state._replace(earth=state.earth._replace(said=_ending(state.earth.said, said)))

    named = {name: getattr(shown, name) for name in Path._fields}
    named["sample"] += (state.frames - WINDOW) * FRAME
    named["fix_used"] = state.earth is not None and state.earth.placed
    now = Path(*(jnp.broadcast_to(named[name], WINDOW) for name in Path._fields))
    now, step = with_settled_steps(state.path, now, state.settled.step, hop)
    later = jnp.arange(WINDOW) > ANCHOR
    path = jax.tree.map(
        lambda new, old: jnp.where(later, new, old).astype(old.dtype), now, state.path
    )
    return state._replace(
        present=_present(path, state.reckoning.place),
        path=path,
        settled=next_settled(state.settled._replace(step=step), path, found, ground is not None),
    )


def _moved_on(state: State, piece: Piece, hop: int) -> State:
    """The window `hop` frames later. Its new frames repeat the last, until they are estimated."""

    def moved(values: Array, by: int = hop) -> Array:
        last = jnp.broadcast_to(values[..., -1:], (*values.shape[:-1], by))
        return jnp.concatenate([values[..., by:], last], -1)

    path = jax.tree.map(moved, state.path)
    earth = state.earth
    if earth is not None:
        earth = earth._replace(
            fixes=_ending(moved(earth.fixes), piece.fixes),
            said=moved(earth.said),
            pinned=jnp.maximum(earth.pinned - hop, -1),
        )
    return state._replace(
        frames=state.frames + hop,
        samples=_ending(moved(state.samples, hop * FRAME), piece.samples),
        path=path._replace(valid=path.valid & (jnp.arange(WINDOW) < WINDOW - hop)),
        reckoning=jax.tree.map(moved, state.reckoning),
        axes=left_behind(state.axes, state.path.length_m, hop),
        earth=earth,
    )


def _ending(values: Array, end: Array) -> Array:
    return jnp.concatenate([values[..., : -end.shape[-1]], end], -1)


def _present(path: Path, reckoned: Array) -> Present:
    """That of the last frame with a sample. No stage sees a move in it, so the speed is earlier."""
    at = WINDOW - 1 - path.valid[::-1].argmax()
    speed_m_s = abs(reckoned[-2] - reckoned[-2 - _SPEED_SPAN]) / (_SPEED_SPAN * FRAME_S)
    last = {name: getattr(path, name)[at] for name in Present._fields if name != "speed_m_s"}
    return Present(**last, speed_m_s=speed_m_s * path.valid[-1])
