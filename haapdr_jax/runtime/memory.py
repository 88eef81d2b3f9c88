"""The process's memory: giving it back to the system, and how often it can still be mapped."""

import ctypes
import sys
from pathlib import Path

_MODEST_KB = 700_000
_MAPPING_LIMIT = Path("/proc/sys/vm/max_map_count")


def release_freed_memory() -> None:
    """glibc keeps what each thread has freed, which adds hundreds of megabytes to a long job.

    Taking it back costs page faults, so a process that has stayed small is left alone.
    """
    if sys.platform == "linux":
        import resource

        large = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _MODEST_KB
        if large and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
            trim(0)


def spare_mappings() -> float:
    """How many more regions of memory Linux lets this process map. Elsewhere it is infinite."""
    try:
        return int(_MAPPING_LIMIT.read_bytes()) - Path("/proc/self/maps").read_bytes().count(b"\n")
    except (OSError, ValueError):
        return float("inf")
