"""Track recordings with several values of some numbers at once."""

from collections.abc import Sequence
from operator import itemgetter

import jax
import numpy as np

from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Recording
from haapdr_jax.pipeline.config import Params, Pipeline, numbers_of
from haapdr_jax.runtime.accelerator.estimates import estimate_widely
from haapdr_jax.runtime.probe import as_it_is_now
from haapdr_jax.runtime.program import Found
from haapdr_jax.runtime.tracks.finite import Result, finite_tracks


def track_with_each(
    recordings: Sequence[Recording],
    pipelines: Sequence[Pipeline],
    keys: Sequence[str],
    width: int,
    attitude: bool = False,
) -> list[Sequence[Result] | InputError]:
    """Track on an accelerator, with a program that is mapped over the pipelines' numbers.

    Args:
        recordings: What is tracked.
        pipelines: They differ in no more than the numbers that `keys` names.
        keys: Each as `block.key`.
        width: The values that the program has room for, at least one for each pipeline.
        attitude: Whether the attitude is wanted.

    Returns:
        For each recording its result with each pipeline, or an error if they do not fit together.
    """
    numbers, swept = list(map(numbers_of, pipelines)), Params()
    for dotted in keys:
        block, _, key = dotted.partition(".")
        values = np.array([own[dotted] for own in numbers], np.float32)
        swept.setdefault(block, {})[key] = np.resize(values, width)

    def finish(members: Sequence[Recording], found: Found) -> list[Sequence[Result]]:
        by_pipeline = (
            finite_tracks(members, jax.tree.map(itemgetter(place), found), pipeline)
            for place, pipeline in enumerate(pipelines)
        )
        return list(zip(*by_pipeline, strict=True))

    first = as_it_is_now(pipelines[0])
    return estimate_widely(recordings, first, finish, attitude=attitude, swept=swept)
