"""Recordings of many lengths, grouped into few array shapes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haapdr_jax.io.recording import Recording
from haapdr_jax.pipeline.signals import Signals

_SHORTEST = 1280
# Compiling a shape costs about as much as tracking this many samples.
_SAMPLES_PER_COMPILATION = 20_000_000


class Batch(NamedTuple):
    members: list[int]
    """Places in the list of recordings."""
    lanes: int
    samples: int


def padded_length(samples: int, fine: bool = False) -> int:
    """The next length on a ladder that doubles, and if `fine` has a rung in between."""
    length = _SHORTEST
    while length < samples:
        length *= 2
    return length * 3 // 4 if fine and length * 3 // 4 >= samples else length


def plan_batches(lengths: Sequence[int], lanes: int, most_samples: int) -> list[Batch]:
    """Batches of `lanes` recordings where a length has enough of them, else of one; longest first.

    No batch of several holds more than `most_samples`.
    """
    fine = sum(lengths) > _SAMPLES_PER_COMPILATION // 4
    buckets = defaultdict(list)
    for place, length in enumerate(lengths):
        buckets[padded_length(length, fine)].append(place)
    batches = []
    for samples, members in sorted(buckets.items(), reverse=True):
        width = lanes
        while width > 1 and (width * samples > most_samples or width > 4 * len(members)):
            width //= 16 if width <= 16 else 4
        batches += [
            Batch(members[at : at + width], width, samples) for at in range(0, len(members), width)
        ]
    return batches


def pack(recordings: Sequence[Recording], lanes: int, samples: int) -> Signals:
    """[lanes, samples, ...] arrays, with NaN wherever there is nothing."""

    def stacked(sensor: str, *axes: int) -> np.ndarray:
        packed = _aligned_empty((lanes, samples, *axes))
        for lane, recording in zip(packed, recordings, strict=False):
            values = getattr(recording, sensor)
            count = 0 if values is None else len(values)
            lane[:count], lane[count:] = values, np.nan
        packed[len(recordings) :] = np.nan
        return packed

    return Signals(stacked("acc", 3), stacked("gyr", 3), stacked("mag", 3), stacked("pressure_hpa"))


def _aligned_empty(shape: tuple[int, ...]) -> np.ndarray:
    """On a 64-byte boundary, which lets JAX use the memory without copying it."""
    size = int(np.prod(shape))
    memory = np.empty(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)
