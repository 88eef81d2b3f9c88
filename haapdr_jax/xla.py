"""How XLA is told to compile. Results depend on these settings by rounding at most."""

import os
from typing import Any

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # Each core has a batch of its own, so one batch gains nothing from spreading over several.
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    # The second pass would drop every `optimization_barrier` before fusion.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander",
}


def compiler_options(device: Any) -> dict[str, Any]:
    return dict(_CPU_OPTIONS) if device.platform == "cpu" else {}


def fuse_small_loops() -> None:
    """Have XLA's CPU backend compile a scan over a small batch into one loop of machine code.

    By default it does so for one recording only, and dispatches every operation of every sample
    separately for more, which is five times slower. XLA reads the flag when JAX first computes.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in flags:
        option = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=262144"
        os.environ["XLA_FLAGS"] = f"{flags} {option}".strip()
