"""Run a function as a compiled program, which is made once whichever threads ask for it."""

import gc
import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import numpy as np

from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.memory import spare_mappings

Function = Callable[..., dict[str, jax.Array]]

# A batch program of the default maps about 3,200 regions of memory, three for each kernel.
_MAPPINGS_OF_A_PROGRAM = 5000

_making: dict[Hashable, threading.Lock] = {}
# The one that was used last comes last.
_programs: dict[Hashable, cpu.Program] = {}
_keeping = threading.Lock()
# Freeing a program takes a quarter of a second. A command collects no cycles as it ends.
_never_freed: list[Any] = [_programs]
_never_freed.append(_never_freed)


class Call(NamedTuple):
    """`function(*arguments, *static)`. Unless it is run, shapes may stand in for the arrays."""

    function: Function
    arguments: Any
    static: tuple[Any, ...] = ()

    @property
    def signature(self) -> Hashable:
        """Equal for the calls that one program serves."""
        leaves, tree = jax.tree.flatten(self.arguments)
        return self.function, tree, tuple(map(_shape_and_type, leaves)), self.static

    def flat(self) -> cpu.Program:
        """The function of the arguments' leaves alone, which holds on to none of them."""
        function, tree, static = self.function, jax.tree.structure(self.arguments), self.static

        def flat(leaves: list[jax.Array]) -> dict[str, jax.Array]:
            return function(*jax.tree.unflatten(tree, leaves), *static)

        flat.__name__ = function.__name__
        return flat


def run(
    function: Function,
    device: Any,
    arguments: Any,
    *static: Any,
    quick: bool = False,
    is_ours: bool = True,
    on_device: bool = False,
) -> dict[str, Any]:
    """Compute `function(*arguments, *static)` on a device.

    It computes in 32 bits, also where the user has enabled 64 for their own code.

    Args:
        function: It returns arrays by name.
        device: Where it runs.
        arguments: A pytree of arrays.
        *static: Values that shape the program. The `repr` of each must tell it from others.
        quick: Whether compiling fast matters more than running fast.
        is_ours: Whether the program holds our code alone. Only then can a stored one be found
            without tracing, since we cannot know all that other people's code depends on.
        on_device: Whether the results stay on the device.

    Returns:
        The results, as NumPy arrays unless they stay.
    """
    with jax.enable_x64(False):
        leaves, tree = jax.tree.flatten(arguments)
        given = [a if isinstance(a, jax.Array) else jax.device_put(a, device) for a in leaves]
        call = Call(function, jax.tree.unflatten(tree, given), static)

        def make() -> cpu.Program:
            name = f"{tree} {static!r}" if is_ours else None
            return cpu.compiled(call.flat(), given, device, name, quick)

        results = _program(_key(call, device, quick), make)(given)
        if on_device:
            return jax.block_until_ready(results)
        return {name: np.asarray(values) for name, values in results.items()}


def lower(call: Call, device: Any) -> jax.stages.Lowered:
    """Lower a call with plain JAX, for a device or for a platform such as "cuda"."""
    is_named = isinstance(device, str)
    sharding = None if is_named else jax.sharding.SingleDeviceSharding(device)
    is_cpu = (device if is_named else device.platform) == "cpu"
    with jax.enable_x64(False), traced_as("sequential" if is_cpu else "parallel"):
        leaves = map(_shape_and_type, jax.tree.leaves(call.arguments))
        shapes = [jax.ShapeDtypeStruct(*leaf, sharding=sharding) for leaf in leaves]
        traced = jax.jit(call.flat()).trace(shapes)
        return traced.lower(lowering_platforms=(device,) if is_named else None)


def bytes_needed(call: Call, device: Any) -> int:
    """The device's memory that a call takes, or 0 if the compiler does not say.

    This compiles the program, which `run` then finds.
    """
    program: Any = _program(_key(call, device), lambda: lower(call, device).compile())
    if (memory := program.memory_analysis()) is None:
        return 0
    parts = memory.argument_size_in_bytes, memory.temp_size_in_bytes, memory.output_size_in_bytes
    return int(sum(parts) - memory.alias_size_in_bytes)


def is_compiled(call: Call, device: Any) -> bool:
    return _key(call, device) in _programs


def widened(arrays: Any, lanes: int) -> Any:
    """The shapes of a pytree of arrays, with so many lanes on the first axis."""
    return jax.tree.map(lambda a: jax.ShapeDtypeStruct((lanes, *a.shape[1:]), a.dtype), arrays)


def _shape_and_type(array: Any) -> tuple[tuple[int, ...], Any]:
    return array.shape, array.dtype


def _key(call: Call, device: Any, quick: bool = False) -> Hashable:
    return call.signature, device, cpu.is_tuned() and (quick,)


def _program(key: Hashable, make: Callable[[], cpu.Program]) -> cpu.Program:
    if (program := _kept(key)) is None:
        with _making.setdefault(key, threading.Lock()):
            if (program := _kept(key)) is None:
                _make_room()
                program = make()
                with _keeping:
                    _programs[key] = program
    return program


def _kept(key: Hashable) -> cpu.Program | None:
    with _keeping:
        if (program := _programs.pop(key, None)) is not None:
            _programs[key] = program
        return program


def _make_room() -> None:
    """Drop the programs that were used least lately, as XLA crashes if it runs out of mappings."""
    with _keeping:
        being_made = sum(lock.locked() for lock in list(_making.values()))
        while _programs and spare_mappings() < being_made * _MAPPINGS_OF_A_PROGRAM:
            del _programs[next(iter(_programs))]
            gc.collect()
