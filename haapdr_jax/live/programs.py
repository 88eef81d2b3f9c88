"""The pure function as compiled programs: for one walker, and for many at once."""

from typing import Any

import jax
import jax.numpy as jnp

from haapdr_jax.errors import UsageError
from haapdr_jax.live.on_map import Ground
from haapdr_jax.live.state import HOP, State
from haapdr_jax.live.step import Piece, advance, take_piece
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.signals import Signals
from haapdr_jax.runtime import cpu, devices, executables
from haapdr_jax.runtime.probe import as_it_is_now
from haapdr_jax.runtime.program import pack_params, unpack_params

# So many windows fit into a processor's cache, and fill its vector registers.
_BLOCK = 16


class Program:
    """`take_piece` for one pipeline and map. It is compiled, or loaded, at its first call."""

    def __init__(self, pipeline: Pipeline, ground: Ground | None) -> None:
        cpu.start()
        self._device, self._stages = devices.local_devices()[0], as_it_is_now(pipeline).stages
        numbers, arrays, self._layout = pack_params(pipeline.params)
        self._shared = jax.device_put((numbers, arrays, ground), self._device)

    def __call__(self, state: State, piece: Piece) -> State:
        return self.run(_for_one, state, piece)

    def run(self, function: Any, state: State, piece: Any) -> State:
        named = executables.run(
            function,
            self._device,
            (*self._shared, state, piece),
            self._layout,
            self._stages,
            is_ours=not self._stages.outside,
            on_device=True,
        )
        after: State = jax.tree.unflatten(jax.tree.structure(state), map(named.get, sorted(named)))
        return after


def advance_all(pipeline: Pipeline, states: State, pieces: Signals) -> State:
    """Take in the next piece of each of many walks.

    The result is that of `advance` under `jax.vmap`, in the layout that suits the device. On a CPU
    that is several times as fast. Each number of walkers and each length of piece compiles anew.

    Args:
        pipeline: The one for all walks.
        states: Their states, stacked on a new first axis.
        pieces: Their next samples as `advance` takes them, stacked likewise.

    Returns:
        The next states. `present.x_m` then has a value for each walker, and so on.

    Raises:
        UsageError: The states and the pieces differ in number, or a piece has a wrong length.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import haapdr_jax as hp
        >>> from haapdr_jax import live
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> signals = hp.to_signals([simulate([Straight(10)], seed=n).recording for n in range(2)])
        >>> states = jax.tree.map(lambda part: np.stack([part, part]), live.begin())
        >>> pieces = jax.tree.map(lambda part: part[:, :280], signals)
        >>> live.advance_all(hp.load_pipeline("plain"), states, pieces).present.x_m.shape
        (2,)
    """
    if jnp.shape(states.frames) != jnp.shape(pieces.acc)[:1] or jnp.ndim(pieces.acc) != 3:
        raise UsageError(
            f"The states have the shape {jnp.shape(states.frames)}, and the pieces' acc "
            f"{jnp.shape(pieces.acc)}. Stack one state and one piece for each walker."
        )
    return Program(pipeline, None).run(_for_many, states, pieces._replace(known=None))


def _for_one(numbers: Any, arrays: Any, ground: Any, state: State, piece: Any, *static: Any) -> Any:
    layout, stages = static
    params = unpack_params(numbers, arrays, layout)
    return _by_name(take_piece(params, state, piece, ground, stages, HOP))


def _for_many(numbers: Any, arrays: Any, _: None, states: State, pieces: Any, *static: Any) -> Any:
    (layout, stages), count = static, len(states.frames)
    params = unpack_params(numbers, arrays, layout)

    def for_each(shared: Any, own: Any) -> State:
        return advance(shared, own[0], own[1], stages)

    def together(given: Any) -> Any:
        return cpu.map_recordings(for_each, params, given)

    if not cpu.is_tuned() or count <= _BLOCK:
        return _by_name(together((states, pieces)))

    def one_block(number: Any, after: State) -> Any:
        # The last block overlaps the one before, which spares a copy with padding.
        lane = jnp.minimum(number * _BLOCK, count - _BLOCK)
        given = jax.tree.map(
            lambda a: jax.lax.dynamic_slice_in_dim(a, lane, _BLOCK), (states, pieces)
        )
        return jax.tree.map(
            lambda a, b: jax.lax.dynamic_update_slice_in_dim(a, b, lane, 0), after, together(given)
        )

    blank = jax.tree.map(jnp.zeros_like, states)
    return _by_name(jax.lax.fori_loop(0, -(-count // _BLOCK), one_block, blank))


def _by_name(state: State) -> dict[str, Any]:
    """A stored program knows its results by name, and sorts them."""
    return {f"{number:03}": part for number, part in enumerate(jax.tree.leaves(state))}
