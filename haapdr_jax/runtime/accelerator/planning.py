"""Which recordings go together on an accelerator, and in which shapes.

Each shape is compiled, which takes far longer than a batch runs. So both sides of a shape are on
a ladder that doubles, and short recordings fill the lanes that longer ones leave free.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

FEWEST_LANES = 16
MOST_SAMPLES = 16_000_000
"""Of a batch, padding included. The host holds 40 bytes for each."""

# A few recordings get `FEWEST_LANES` all the same, so that small jobs share a shape.
_MOST_SAMPLES_OF_A_FEW = 2_000_000
# Recordings so many times shorter than the longest do not widen its batch.
_SHORTER = 4
# A compiled shape of up to four times the size is taken before another is compiled.
_STRETCHES = (1, 1), (2, 1), (1, 2), (4, 1), (2, 2), (1, 4)


class Batch(NamedTuple):
    members: list[int]
    """Places in the list of recordings."""
    lanes: int
    samples: int


class Ladder(NamedTuple):
    """The shapes that a program may have."""

    padded: Callable[[int], int]
    """The length to which so many samples are padded."""
    most_samples: int = MOST_SAMPLES
    trifle: int = 0
    """A batch of up to so many samples may be mostly padding."""
    most_lanes: int = MOST_SAMPLES


def plan_batches(
    lengths: Sequence[int],
    places: Sequence[int],
    ladder: Ladder,
    fitting: Callable[[int, int], int],
    is_compiled: Callable[[int, int], bool],
    devices: int = 1,
) -> tuple[list[Batch], list[int]]:
    """Sort recordings into batches, the longest first.

    Args:
        lengths: The samples of each recording.
        places: Those recordings that are to be planned.
        ladder: The possible shapes.
        fitting: Given lanes and samples, the most of those lanes that the memory holds, or 0.
        is_compiled: Whether there is a program for these lanes and samples already.
        devices: How many should each get a batch.

    Returns:
        The batches, and the recordings that do not fit even alone.
    """
    waiting = sorted(places, key=lambda place: -lengths[place])
    per_device = -(-len(waiting) // devices)
    batches: list[Batch] = []
    too_large: list[int] = []
    while waiting:
        samples = ladder.padded(lengths[waiting[0]])
        lanes = _wanted_lanes([lengths[place] for place in waiting[:per_device]], samples, ladder)
        shapes = ((lanes * wider, samples * longer) for wider, longer in _STRETCHES)
        ready = (shape for shape in shapes if is_compiled(*shape) and fitting(*shape) == shape[0])
        width, samples = next(ready, None) or (fitting(lanes, samples), samples)
        taken = max(min(lanes, width), 1)
        if width:
            batches.append(Batch(waiting[:taken], width, samples))
        else:
            too_large.append(waiting[0])
        del waiting[:taken]
    return batches, too_large


def _wanted_lanes(lengths: Sequence[int], samples: int, ladder: Ladder) -> int:
    lanes = 1
    while 2 * lanes <= min(ladder.most_samples // samples, ladder.most_lanes):
        is_cheap = 2 * lanes * samples <= ladder.trifle
        is_filled = lanes < len(lengths) and (is_cheap or _SHORTER * lengths[lanes] > lengths[0])
        is_few = lanes < FEWEST_LANES and 2 * lanes * samples <= _MOST_SAMPLES_OF_A_FEW
        if not (is_few or is_filled):
            break
        lanes *= 2
    return lanes
