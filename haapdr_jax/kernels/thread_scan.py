"""A recurrence as one GPU kernel, written in Pallas, in which each recording has a thread.

It is a primitive of its own, so that `vmap` adds threads to the kernel and not blocks, and so that
Pallas is imported only when a program is lowered for it.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, Primitive, jaxpr_as_fun
from jax.interpreters import batching, mlir

_WARP = 32
_OLDEST_CARD = 8.0
_UNROLLED = 4

Arrays = Sequence[Array]


def states_before(step: Jaxpr, constants: Arrays, start: Arrays, inputs: Arrays) -> list[Array]:
    """Runs a recurrence of scalars. It can be vmapped, but has no derivative.

    Args:
        step: The traced function from the state and one step's inputs to the next state.
        constants: What it closes over: scalars, and tables whose length is a power of two.
        start: The first state.
        inputs: The inputs of all steps, each [n].

    Returns:
        The state with which each step begins, each part [n].
    """
    lanes = [jnp.asarray(part)[..., None] for part in (*constants, *start, *inputs)]
    return [part[:, 0] for part in _SCAN.bind(*lanes, step=step)]


def has_kernels() -> bool:
    """Tells whether Pallas can compile for the local NVIDIA cards, and is allowed to.

    Returns:
        False for a card older than the A100, for a JAX without its Triton back end, and with
        `HAAPDR_GPU_KERNELS=0`.
    """
    if os.environ.get("HAAPDR_GPU_KERNELS", "").lower() in ("0", "false"):
        return False
    cards = (device for device in jax.local_devices() if device.platform == "gpu")
    recent = all(float(card.compute_capability) >= _OLDEST_CARD for card in cards)
    return recent and find_spec("jax.experimental.pallas.triton") is not None


def _parts(step: Jaxpr, arrays: Sequence[Any]) -> tuple[Any, Any, Any]:
    """The constants, the start and the inputs, all with the lanes as their last axis."""
    fixed, carried = len(step.constvars), len(step.constvars) + len(step.outvars)
    return arrays[:fixed], arrays[fixed:carried], arrays[carried:]


def _on_lanes(step: Jaxpr, constants: Arrays) -> Callable[[Arrays, Arrays], list[Array]]:
    def one(constants: Arrays, state: Arrays, now: Arrays) -> Any:
        return jaxpr_as_fun(ClosedJaxpr(step, constants))(*state, *now)

    return partial(jax.vmap(one, -1), constants)


def _shapes(*arrays: Any, step: Jaxpr) -> list[jax.core.ShapedArray]:
    return [jax.core.ShapedArray(arrays[-1].shape, part.dtype) for part in _parts(step, arrays)[1]]


def _batched(arrays: Arrays, axes: Sequence[int | None], step: Jaxpr) -> tuple[Arrays, list[int]]:
    pairs = list(zip(arrays, axes, strict=True))
    size = next(part.shape[axis] for part, axis in pairs if axis is not None)

    def merged(part: Array, axis: int | None) -> Array:
        if axis is None:
            return jnp.repeat(part, size, -1)
        return jax.lax.collapse(jnp.moveaxis(part, axis, -1), -2)

    states = _SCAN.bind(*(merged(*pair) for pair in pairs), step=step)
    return [part.reshape(len(part), -1, size) for part in states], [2] * len(states)


def _unrolled(*arrays: Array, step: Jaxpr) -> list[Array]:
    constants, start, inputs = _parts(step, list(arrays))
    advance = _on_lanes(step, constants)
    states: list[Array] = jax.lax.scan(
        lambda state, now: (advance(state, now), state), start, inputs, unroll=_UNROLLED
    )[1]
    return states


def _in_kernel(*arrays: Array, step: Jaxpr, interpret: bool) -> list[Array]:
    from jax.experimental import pallas
    from jax.experimental.pallas import triton

    length, lanes = arrays[-1].shape
    width = min(_WARP, pallas.next_power_of_2(lanes))
    blocks = pallas.cdiv(lanes, width)

    def kernel(*references: Any) -> None:
        own = pallas.ds(pallas.program_id(0) * width, width)
        constants, start, inputs = _parts(step, references[: len(arrays)])
        advance = _on_lanes(step, [part[..., own] for part in constants])

        def trip(at: Array, carried: Any) -> Any:
            state, now = carried
            # Asked for a step early, the inputs arrive while this step computes.
            following = [part[jnp.minimum(at + 1, length - 1), own] for part in inputs]
            for out, part in zip(references[len(arrays) :], state, strict=True):
                out[at, own] = part
            return advance(state, now), following

        first = [part[own] for part in start], [part[0, own] for part in inputs]
        jax.lax.fori_loop(0, length, trip, first)

    spare = 0, blocks * width - lanes
    padded = [jnp.pad(part, [(0, 0)] * (part.ndim - 1) + [spare]) for part in arrays]
    states = pallas.pallas_call(
        kernel,
        [jax.ShapeDtypeStruct(part.shape, part.dtype) for part in _shapes(*padded, step=step)],
        grid=(blocks,),
        interpret=interpret,
        compiler_params=triton.CompilerParams(num_warps=1, num_stages=1),
    )(*padded)
    return [part[:, :lanes] for part in states]


def _for_cuda(context: Any, *arrays: Any, step: Jaxpr) -> Any:
    # `jax.export` refuses a Triton kernel, and its program may run on any card.
    usable = has_kernels() and not context.module_context.lowering_parameters.for_export
    form = partial(_in_kernel, interpret=False) if usable else _unrolled
    return mlir.lower_fun(form)(context, *arrays, step=step)


_SCAN = Primitive("thread_scan")
_SCAN.multiple_results = True
_SCAN.def_abstract_eval(_shapes)
_SCAN.def_impl(lambda *arrays, step: jax.jit(partial(_SCAN.bind, step=step))(*arrays))
batching.primitive_batchers[_SCAN] = _batched
mlir.register_lowering(_SCAN, mlir.lower_fun(_unrolled))
mlir.register_lowering(_SCAN, _for_cuda, "cuda")
# A CPU gets here only when the parallel form is forced on it, which is how that form is checked.
mlir.register_lowering(_SCAN, mlir.lower_fun(partial(_in_kernel, interpret=True)), "cpu")
