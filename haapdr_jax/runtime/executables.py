"""Run a function as a compiled program, which is made once whichever threads ask for it."""

import gc
import threading
from collections.abc import Callable, Hashable
from typing import Any

import jax
import numpy as np

from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.memory import spare_mappings

Function = Callable[..., dict[str, jax.Array]]

# A batch program of the default maps about 3,200 regions of memory, three for each kernel.
_MAPPINGS_OF_A_PROGRAM = 5000

_making: dict[Hashable, threading.Lock] = {}
# The one that was used last comes last.
_programs: dict[Hashable, cpu.Program] = {}
_keeping = threading.Lock()


def run(
    function: Function,
    device: Any,
    arguments: Any,
    *static: Any,
    quick: bool = False,
    is_ours: bool = True,
) -> dict[str, np.ndarray]:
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

    Returns:
        The results, on the host.
    """
    with jax.enable_x64(False):
        leaves, tree = jax.tree.flatten(arguments)
        given = [a if isinstance(a, jax.Array) else jax.device_put(a, device) for a in leaves]
        key = function, device, tree, tuple(a.aval for a in given), static, cpu.is_tuned()

        def flat(leaves: list[jax.Array]) -> dict[str, jax.Array]:
            return function(*jax.tree.unflatten(tree, leaves), *static)

        if (program := _kept(key)) is None:
            with _making.setdefault(key, threading.Lock()):
                if (program := _kept(key)) is None:
                    _make_room()
                    flat.__name__ = function.__name__
                    call = f"{tree} {static!r}" if is_ours else None
                    program = cpu.compiled(flat, given, device, call, quick)
                    with _keeping:
                        _programs[key] = program
        return {name: np.asarray(values) for name, values in program(given).items()}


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
