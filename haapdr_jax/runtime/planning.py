"""Which recordings go together, in which array shapes. Padding costs time, and so do shapes."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_SHORTEST, _SHORTEST_FINE = 1280, 320
_RUNGS = 5 / 8, 13 / 16, 1
# A small job takes less time to run, padding and all, than one more shape takes to compile. So its
# recordings go one by one, and all those of up to 7 minutes share a shape.
_SMALL_JOB_SAMPLES = 4_000_000
_SHORTEST_ALONE = 20_480
_LONGEST_IN_A_SMALL_JOB = 81_920
# A command spends longer on a file than on its padding, and seconds on each shape that it compiles.
# So all jobs share these few, unless they have less than this many samples and go one by one.
_LENGTHS_FOR_FILES = 6400, 20_480, 40_960, _LONGEST_IN_A_SMALL_JOB
_FEW_FILES_SAMPLES = 750_000
# Shapes are given up while padding stays under this share, or under a tenth of a second's work.
_PADDING_SHARE = 0.13
_FREE_PADDING = 600_000
_MOST_PADDING_SHARE = 0.24
# Loading a compiled program takes as long as tracking so many samples.
_LOADING_SAMPLES = 2_500_000
# A scan over fewer lanes is not vectorised.
FEWEST_LANES = 16


class Room(NamedTuple):
    """What a CPU takes, in samples."""

    batch: int
    """In one call: enough to make the cost of the call small."""
    most: int
    """At once at all. Recordings too long for that go one by one."""


class Batch(NamedTuple):
    members: list[int]
    """Places in the list of recordings."""
    lanes: int
    samples: int
    block: int = 1
    """So many lanes are computed at once. Blocks that hold no recording are skipped."""


def padded_length(samples: int, fine: bool = False) -> int:
    """The next length on a ladder that doubles, and if `fine` has two rungs in between."""
    length = _SHORTEST_FINE if fine else _SHORTEST
    while length < samples:
        length *= 2
    rungs = (int(length * rung) for rung in (_RUNGS if fine else (1,)))
    return min(rung for rung in rungs if rung >= samples)


def one_by_one(lengths: Sequence[int]) -> list[Batch]:
    """The plan with the fewest shapes."""
    return [
        Batch([place], 1, padded_length(max(length, _SHORTEST_ALONE)))
        for place, length in enumerate(lengths)
    ]


def plan_batches(lengths: Sequence[int], room: Room, repeats: int | None = None) -> list[Batch]:
    """The longest first.

    A command gives as `repeats` the jobs in which it will track these recordings. A sweep then gets
    no shape that takes longer to load than it saves in all of them.
    """
    long, real = max(lengths, default=0) > _LONGEST_IN_A_SMALL_JOB, sum(lengths)
    for_files = repeats == 1 and not long
    few = real <= _FEW_FILES_SAMPLES or not for_files
    if few and not long and len(lengths) * _SHORTEST_ALONE <= _SMALL_JOB_SAMPLES:
        singles = one_by_one(lengths)
        times = 1 if len(lengths) < 2 * FEWEST_LANES else repeats or 1
        if sum(batch.samples for batch in singles) * times <= _SMALL_JOB_SAMPLES:
            return singles
    order = np.argsort(lengths, kind="stable")[::-1].tolist()
    if for_files:
        return _in_shared_shapes(order, lengths)
    allowed = max(real / (1 - _PADDING_SHARE), real + _FREE_PADDING / (repeats or 1))
    most = real / (1 - _MOST_PADDING_SHARE)
    allowed = min(allowed, most) if long else allowed
    shape_samples = _LOADING_SAMPLES / repeats if repeats and not long else 0
    alone, groups = _grouped(order, lengths, room, 0.5, max((allowed - real) / 4, shape_samples))
    if long and _computed(alone, 1) + _computed(groups, FEWEST_LANES) > most:
        alone, groups = _grouped(order, lengths, room, 1 - _MOST_PADDING_SHARE, 0)
    _give_up_shapes(alone, groups, allowed, shape_samples)
    batches = [Batch([place], 1, samples) for samples in alone for [place] in alone[samples]]
    for samples, members in groups.items():
        batches += _cut([place for group in members for place in group], samples, room)
    return sorted(batches, key=lambda batch: -batch.samples)


def _in_shared_shapes(order: list[int], lengths: Sequence[int]) -> list[Batch]:
    groups = [order[at : at + FEWEST_LANES] for at in range(0, len(order), FEWEST_LANES)]
    rungs = [bisect_left(_LENGTHS_FOR_FILES, lengths[group[0]]) for group in groups]
    return [
        Batch(group, FEWEST_LANES, _LENGTHS_FOR_FILES[rung], FEWEST_LANES)
        for group, rung in zip(groups, rungs, strict=True)
    ]


Groups = dict[int, list[list[int]]]
"""By padded length, the recordings that fill `FEWEST_LANES` lanes, or one."""


def _grouped(
    order: list[int], lengths: Sequence[int], room: Room, least_filled: float, trifle: float
) -> tuple[Groups, Groups]:
    """Each recording takes the next shorter ones beside it, if they fill the lanes well enough."""
    alone: Groups = defaultdict(list)
    groups: Groups = defaultdict(list)
    at = 0
    while at < len(order):
        group = order[at : at + FEWEST_LANES]
        samples = padded_length(lengths[group[0]], fine=True)
        filled = sum(lengths[place] for place in group) / (FEWEST_LANES * samples)
        # The last few are cheaper in empty lanes than in shapes of their own.
        cheap = FEWEST_LANES * samples * (1 - filled) < trifle
        if FEWEST_LANES * samples <= room.most and (filled >= least_filled or cheap):
            groups[samples].append(group)
        else:
            group = group[:1]
            alone[samples].append(group)
        at += len(group)
    return alone, groups


def _computed(groups: Groups, lanes: int) -> int:
    return sum(lanes * samples * len(members) for samples, members in groups.items())


def _give_up_shapes(alone: Groups, groups: Groups, allowed: float, shape_samples: float) -> None:
    """Move a length's recordings to the next longer one, the cheapest move first."""
    spare = allowed - _computed(alone, 1) - _computed(groups, FEWEST_LANES)
    while moves := [
        (lanes * len(kind[shorter]) * (longer - shorter), shorter, longer, lanes)
        for kind, lanes in ((alone, 1), (groups, FEWEST_LANES))
        for shorter, longer in pairwise(sorted(kind))
    ]:
        cost, shorter, longer, lanes = min(moves)
        if (spare := spare - cost) < 0 and cost >= shape_samples:
            return
        kind = alone if lanes == 1 else groups
        kind[longer] += kind.pop(shorter)


def _cut(members: list[int], samples: int, room: Room) -> list[Batch]:
    """The shape depends on the length alone, so that other jobs find its program compiled."""
    lanes = FEWEST_LANES * max(1, room.batch // (FEWEST_LANES * samples))
    starts = range(0, len(members), lanes)
    return [Batch(members[at : at + lanes], lanes, samples, FEWEST_LANES) for at in starts]
