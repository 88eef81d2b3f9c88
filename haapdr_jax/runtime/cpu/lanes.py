"""`vmap` over a last axis that stays last.

`jax.vmap` moves the mapped axis to the front at every reshape or concatenation, and to second
place in every scan. A CPU then transposes between all kernels, and cannot vectorise a shift or a
stride in time. With the recordings always last, every innermost loop runs over them, and is a few
vector instructions whatever happens to the other axes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.forms import traced_as

_ELEMENTWISE = frozenset(
    """abs add and ceil complex conj convert_element_type cos div eq exp floor ge gt imag
    integer_pow is_finite le log log1p logistic lt max min mul ne neg not or pow real rem round
    rsqrt select_n sign sin sqrt square stop_gradient sub tan tanh""".split()  # noqa: SIM905
)
# These count their axes from the front, so one more at the back changes nothing.
_BY_LEADING_AXES = frozenset(
    """argmax argmin concatenate cumsum optimization_barrier reduce_and reduce_max reduce_min
    reduce_or reduce_sum rev split squeeze stack unstack""".split()  # noqa: SIM905
)
# Where a call keeps its body. Derivatives are not taken through here.
_BODIES = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}


class _Value(NamedTuple):
    array: Any
    mapped: bool


def map_recordings(function: Callable[..., Any], shared: Any, recordings: Any) -> Any:
    """As `jax.vmap(function, (None, 0))(shared, recordings)`."""
    found = map_lanes(function, shared, jax.tree.map(lambda a: jnp.moveaxis(a, 0, -1), recordings))
    return jax.tree.map(lambda part: jnp.moveaxis(stored(part), -1, 0), found)


def map_lanes(function: Callable[..., Any], shared: Any, mapped: Any) -> Any:
    """As `jax.vmap(function, (None, -1), -1)(shared, mapped)`."""
    lanes = jax.tree.leaves(mapped)[0].shape[-1]
    one = jax.tree.map(lambda part: jax.ShapeDtypeStruct(part.shape[:-1], part.dtype), mapped)
    with traced_as("tuned"):
        traced, shapes = jax.make_jaxpr(function, return_shape=True)(shared, one)
    given = [_Value(part, False) for part in jax.tree.leaves(shared)]
    given += [_Value(part, True) for part in jax.tree.leaves(mapped)]
    results = [_spread(value, lanes) for value in _evaluate(traced, given, lanes)]
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _evaluate(traced: ClosedJaxpr, given: Sequence[_Value], lanes: int) -> list[_Value]:
    body = traced.jaxpr
    values = dict(zip(body.invars, given, strict=True))
    values |= {v: _Value(c, False) for v, c in zip(body.constvars, traced.consts, strict=True)}

    def read(atom: Any) -> _Value:
        return _Value(atom.val, False) if isinstance(atom, Literal) else values[atom]

    needed, live = {atom for atom in body.outvars if not isinstance(atom, Literal)}, []
    for equation in reversed(body.eqns):
        if needed.intersection(equation.outvars) or equation.effects:
            needed.update(atom for atom in equation.invars if not isinstance(atom, Literal))
            live.append(equation)
    for equation in reversed(live):
        with jax.named_scope(str(equation.source_info.name_stack)):
            results = _apply(equation, [read(atom) for atom in equation.invars], lanes)
        values.update(zip(equation.outvars, results, strict=True))
    return [read(atom) for atom in body.outvars]


def _apply(equation: JaxprEqn, given: list[_Value], lanes: int) -> list[_Value]:
    name, params = equation.primitive.name, equation.params
    if name in _BODIES:
        return _evaluate(params[_BODIES[name]], given, lanes)
    bind = partial(equation.primitive.bind, **params)
    arrays, flags = [value.array for value in given], [value.mapped for value in given]
    if not any(flags):
        results = bind(*arrays)
    elif name in _ELEMENTWISE:
        shape = equation.outvars[0].aval.shape  # type: ignore[attr-defined]
        results = bind(*(_spread(value, lanes, shape) for value in given))
    elif name in _BY_LEADING_AXES:
        results = bind(*(_spread(value, lanes) for value in given))
    elif name == "scan":
        results = _scan(equation, given, lanes)
    elif name == "while" and "cond_nconsts" in params:
        results = _while(params, given, lanes)
    elif name == "cond" and flags[0]:
        results = _cond(params["branches"], given, lanes)
    elif name == "dot_general" and flags == [False, True]:
        # The free axes of the right operand end the product's.
        results = bind(*arrays)
    elif not any(flags[1:]) and (moved := _rearranged(name, params, arrays, lanes)) is not None:
        results = moved
    else:
        results = jax.vmap(bind, [-1 if flag else None for flag in flags], -1)(*arrays)
    results = results if equation.primitive.multiple_results else [results]
    return [_Value(result, any(flags)) for result in results]


def _spread(value: _Value, lanes: int, shape: tuple[int, ...] | None = None) -> Array:
    """With the lanes as its last axis, and before them `shape`, by default its own."""
    rank = jnp.ndim(value.array) - value.mapped
    shape = jnp.shape(value.array)[:rank] if shape is None else shape
    axes = (*range(rank), len(shape))[: rank + value.mapped]
    return lax.broadcast_in_dim(value.array, (*shape, lanes), axes)


def _rearranged(name: str, params: Any, arrays: list[Any], lanes: int) -> Array | None:
    """The operations whose parameters list every axis."""
    array, *others = arrays
    match name:
        case "broadcast_in_dim":
            axes = (*params["broadcast_dimensions"], len(params["shape"]))
            return lax.broadcast_in_dim(array, (*params["shape"], lanes), axes)
        case "reshape" if params["dimensions"] is None:
            return lax.reshape(array, (*params["new_sizes"], lanes))
        case "transpose":
            return lax.transpose(array, (*params["permutation"], array.ndim - 1))
        case "pad":
            return lax.pad(array, others[0], (*params["padding_config"], (0, 0, 0)))
        case "slice":
            ends = (*params["start_indices"], 0), (*params["limit_indices"], lanes)
            return lax.slice(array, *ends, params["strides"] and (*params["strides"], 1))
        case "dynamic_slice":
            starts = (*others, jnp.zeros_like(others[0]))
            return lax.dynamic_slice(array, starts, (*params["slice_sizes"], lanes))
    return None


def _scan(equation: JaxprEqn, given: list[_Value], lanes: int) -> list[Array]:
    def without_time(atoms: Sequence[Any], in_body: Sequence[Any]) -> int:
        return sum(atom.aval.ndim == own.ndim for atom, own in zip(atoms, in_body, strict=True))

    # Releases of JAX record these counts differently, but the shapes tell them too.
    params = equation.params
    carried = without_time(equation.outvars, params["jaxpr"].out_avals)
    fixed = without_time(equation.invars, params["jaxpr"].in_avals) - carried
    constants, start, inputs = given[:fixed], given[fixed:][:carried], given[fixed + carried :]

    def advance(state: list[Array], now: list[Array]) -> tuple[list[Array], list[Array]]:
        values = [*constants, *(_Value(part, True) for part in state)]
        values += [_Value(part, whole.mapped) for part, whole in zip(now, inputs, strict=True)]
        results = [_spread(value, lanes) for value in _evaluate(params["jaxpr"], values, lanes)]
        return results[:carried], results[carried:]

    state, outputs = lax.scan(
        advance,
        [_spread(value, lanes) for value in start],
        [value.array for value in inputs],
        params["length"],
        params["reverse"],
        params["unroll"],
    )
    return [*state, *outputs]


def _cond(branches: Sequence[ClosedJaxpr], given: list[_Value], lanes: int) -> list[Array]:
    """`vmap` computes every branch. Here one is skipped if no lane takes it."""
    index, *operands = given

    def merged(number: int, others: list[Array]) -> list[Array]:
        own = (_spread(value, lanes) for value in _evaluate(branches[number], operands, lanes))
        return [jnp.where(index.array == number, *pair) for pair in zip(own, others, strict=True)]

    results = [_spread(value, lanes) for value in _evaluate(branches[0], operands, lanes)]
    for number in range(1, len(branches)):
        taken = (index.array == number).any()
        results = lax.cond(taken, partial(merged, number), lambda others: others, results)
    return results


def _while(params: Any, given: list[_Value], lanes: int) -> list[Array]:
    tested, fixed = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

    def run(name: str, constants: list[_Value], state: list[Array]) -> list[Array]:
        values = [*constants, *(_Value(part, True) for part in state)]
        return [_spread(value, lanes) for value in _evaluate(params[name], values, lanes)]

    def goes_on(state: list[Array]) -> Array:
        return run("cond_jaxpr", given[:tested], state)[0]

    def advance(state: list[Array]) -> list[Array]:
        pairs = zip(run("body_jaxpr", given[tested:fixed], state), state, strict=True)
        return [jnp.where(goes_on(state), new, old) for new, old in pairs]

    start = [_spread(value, lanes) for value in given[fixed:]]
    return lax.while_loop(lambda state: goes_on(state).any(), advance, start)
