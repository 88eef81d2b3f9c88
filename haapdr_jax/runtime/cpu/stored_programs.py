"""Compiled programs, kept on disk for later runs.

JAX's own cache finds a program by its traced form, and tracing takes longer than a short job.
These are found by what they were made from, so a warm run traces nothing and imports no network.
"""

import hashlib
import json
import os
import platform
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib

from haapdr_jax.io.results.files import write_atomically
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.runtime.cpu.cache import evict, trusted_folder
from haapdr_jax.runtime.cpu.options import compiler_options, has_loop_options, users_flags
from haapdr_jax.runtime.source_digest import source_digest

_FORMAT_VERSION = 1
_LAYERS = "kernels", "live", "mapping", "models", "pipeline", "runtime"
_TRACED = (*(f"{layer}/**/*.py" for layer in _LAYERS), "conventions.py")

_Program = Callable[[list[jax.Array]], dict[str, jax.Array]]


def load_or_compile(
    function: _Program, arguments: list[Any], device: Any, call: str | None, quick: bool
) -> _Program:
    """Do the work of `cpu.compiled`, which explains the arguments."""
    shapes = [str(leaf.aval) for leaf in arguments]
    path = None if call is None else _place(function.__name__, device, f"{shapes} {call} {quick}")
    if path is not None:
        # Whatever is wrong with a stored program, compiling mends it.
        with suppress(Exception):
            return _load(path, device)
        # A program that comes out of JAX's own cache cannot be stored again: it would lack its
        # machine code. Under a name never used before it is sure to be compiled.
        function.__name__ += f"_{uuid.uuid4().hex}"
    with traced_as("tuned"), _constants_within():
        lowered = jax.jit(function, keep_unused=True).lower(arguments)
    with suppress(Exception):
        _drop_source_locations(lowered)
    compiled = _compile(lowered, device, quick)
    if path is not None:
        # Storing only saves time, and rests on calls that a later JAX may not have.
        with suppress(Exception):
            _store(path, device, compiled, arguments)
            for duplicate in path.parent.glob(f"jit_{function.__name__}-*"):
                duplicate.unlink()
        evict(path.parent)
    return compiled


def _constants_within() -> AbstractContextManager[Any]:
    """JAX 0.12 makes further arguments of large constants, which a later run would not have."""
    try:
        from jax._src.config import embedded_constants_max_bytes
    except ImportError:
        return nullcontext()
    context: AbstractContextManager[Any] = embedded_constants_max_bytes(2**30)
    return context


def _drop_source_locations(lowered: jax.stages.Lowered) -> None:
    """Only a profiler reads them, and they are half of a stored program."""
    from jaxlib.mlir.passmanager import PassManager

    module: Any = lowered.compiler_ir()
    with module.context:
        PassManager.parse("builtin.module(strip-debuginfo)").run(module.operation)


def _compile(lowered: jax.stages.Lowered, device: Any, quick: bool) -> jax.stages.Compiled:
    try:
        return lowered.compile(compiler_options(device, quick))
    except jax.errors.JaxRuntimeError:
        # A later XLA may lack an option, and this one refuses a barrier inside a small loop.
        return lowered.compile()


def _store(path: Path, device: Any, compiled: jax.stages.Compiled, arguments: list[Any]) -> None:
    executable: Any = compiled.runtime_executable()
    # A later run calls it bare, so a JAX that would not take that must show here.
    if len(executable.execute(arguments)) != len(compiled.out_info):
        return
    code = device.client.serialize_executable(executable)
    header = {"outputs": sorted(compiled.out_info), "sha256": hashlib.sha256(code).hexdigest()}
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(path, json.dumps(header).encode() + b"\n" + code)


def _load(path: Path, device: Any) -> _Program:
    first_line, _, code = path.read_bytes().partition(b"\n")
    header = json.loads(first_line)
    if hashlib.sha256(code).hexdigest() != header["sha256"]:
        raise ValueError(f"{path} is damaged.")
    execute = device.client.deserialize_executable(code, [device]).execute
    # Eviction goes by this time, as many file systems keep no time of last reading.
    with suppress(OSError):
        os.utime(path)
    return lambda leaves: dict(zip(header["outputs"], execute(leaves), strict=True))


def _place(name: str, device: Any, call: str) -> Path | None:
    if (folder := trusted_folder()) is None:
        return None
    settings = jax.config.values
    modes = "jax_default_matmul_precision", "jax_threefry_partitionable"
    made_from = [_ORIGIN, call, [settings.get(mode) for mode in modes]]
    made_from += [users_flags(), str(has_loop_options())]
    made_from += [device.id, device.device_kind, device.client.platform_version]
    return Path(folder, f"{name}-{hashlib.sha256(repr(made_from).encode()).hexdigest()}.program")


def _origin() -> str:
    """The source, JAX's version and the processor, as a home may serve many nodes."""
    processor = [platform.machine(), platform.node()]
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor = [next((line for line in lines if line.startswith(("flags", "Features"))), "")]
    return repr(
        [_FORMAT_VERSION, source_digest(*_TRACED), jax.__version__, jaxlib.__version__, processor]
    )


# Taken on import, as the files may be upgraded while this process runs the old code.
_ORIGIN = _origin()
