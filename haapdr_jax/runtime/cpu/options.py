"""How XLA is told to compile. Results depend on these settings by rounding at most."""

import os
import threading
from pathlib import Path
from typing import Any

from haapdr_jax.errors import UsageError

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # Each core has a batch of its own, so one batch gains nothing from spreading over several.
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    # The second pass would drop every `optimization_barrier` before fusion.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander",
}
_LOOP_OPTIONS = "xla_cpu_small_while_loop_byte_threshold=262144,xla_cpu_disable_loop_unrolling=1"
_offering, _offered = threading.Lock(), threading.Event()


def compiler_options(device: Any, quick: bool = False) -> dict[str, Any]:
    """Return the options that can be set for each program.

    `quick` halves the time to compile, and slows down programs with several lanes by a fifth.
    """
    if device.platform != "cpu":
        return {}
    return _CPU_OPTIONS | (
        {"xla_cpu_use_fusion_emitters": not quick} if has_quick_emitters() else {}
    )


def has_quick_emitters() -> bool:
    """XLA's older code generator, which later releases have dropped."""
    import jaxlib.version

    return jaxlib.version.__version__.startswith("0.10.")


def offer_loop_options() -> None:
    """Have XLA compile a scan over a small batch into one vectorised loop, if it is not too late.

    By default it dispatches every operation of every sample separately, which is five times
    slower, and writes short loops out, after which they no longer vectorise. XLA takes these two
    options from `XLA_FLAGS` alone, and reads that once in a process. So they are put there only
    for as long as XLA takes to read them. If JAX has computed before, this changes nothing.
    """
    with _offering:
        if _offered.is_set():
            return
        _offered.set()
        # Before the environment changes, as this is slow and other threads may start processes.
        import jax  # noqa: F401

        before, flags = os.environ.get("XLA_FLAGS"), users_flags()
        if flags.startswith("-") and "xla_backend_extra_options" in flags:
            return
        # Ours come first, as XLA stops reading at the first word that is not a flag.
        os.environ["XLA_FLAGS"] = f"--xla_backend_extra_options={_LOOP_OPTIONS} {flags}".strip()
        try:
            has_loop_options()
        finally:
            if before is None:
                del os.environ["XLA_FLAGS"]
            else:
                os.environ["XLA_FLAGS"] = before


def has_loop_options() -> bool:
    """Tell whether XLA compiles with our options for loops. Asking makes it read its flags."""
    try:
        from jaxlib.xla_client import CompileOptions

        return _LOOP_OPTIONS.partition("=")[0].encode() in CompileOptions().SerializeAsString()
    except (ImportError, AttributeError):
        return False


def users_flags() -> str:
    """Read `XLA_FLAGS` as XLA does: a value that does not begin with a dash names a file of flags.

    Returns:
        The flags. A file that cannot be read, for which XLA aborts the process, is a UsageError.
    """
    value = os.environ.get("XLA_FLAGS", "")
    if value.strip()[:1] in ("", "-"):
        return value.strip()
    try:
        content = Path(value).read_bytes()
        if b"\0" not in content:
            return content.decode(errors="surrogateescape").strip()
        cause = "it is not plain text"
    except OSError as error:
        cause = str(error.strerror)
    raise UsageError(
        f"XLA_FLAGS names the file {value}, which cannot be read: {cause}. "
        "Give a file of flags, or flags that begin with --."
    )
