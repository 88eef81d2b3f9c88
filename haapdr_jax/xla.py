"""The one setting that has to reach XLA through the environment."""

import os


def fuse_small_loops() -> None:
    """Have XLA's CPU backend compile a scan over a small batch into one loop of machine code.

    By default it does so for one recording only, and dispatches every operation of every sample
    separately for more, which is five times slower. XLA reads the flag when JAX first computes;
    results do not depend on it.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in flags:
        option = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=262144"
        os.environ["XLA_FLAGS"] = f"{flags} {option}".strip()
