"""Which parameters are free, and their unconstrained coordinates."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

import numpy as np

from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.catalogue import shipped_stages
from haapdr_jax.pipeline.config import Pipeline, numbers_of, parameter_of
from haapdr_jax.pipeline.parameters import Parameter
from haapdr_jax.runtime.probe import numbers_read

_FEWEST_FOR_OFFSET = 5
"""In fewer recordings, the compass's local error would pass for the walker's offset."""


def trainable(pipeline: Pipeline) -> list[str]:
    """The keys that may be free. The particle filter's never are, as it has no gradient."""
    on_a_map = {b.name for record in shipped_stages()["matching"].values() for b in record.blocks}
    return [
        key
        for key in numbers_of(pipeline)
        if key.partition(".")[0] not in on_a_map
        and (parameter := parameter_of(pipeline.stages, key)).trainable
        and not isinstance(parameter.default, bool)
    ]


def default_free(pipeline: Pipeline, recordings_with_north: int) -> list[str]:
    """The stride, the offset of the direction if enough recordings tell it, and a user's own."""
    outside, patterns = pipeline.stages.outside, list[str]()
    for kind, record in pipeline.stages.records.items():
        if kind in outside and record.free is None:
            read = numbers_read(pipeline)[kind]
            patterns += [key for key in trainable(pipeline) if key in read]
        elif kind in outside or kind != "direction" or recordings_with_north >= _FEWEST_FOR_OFFSET:
            patterns += record.free or ()
    if not patterns:
        raise UsageError(
            f"The stage {pipeline.stages.length} has no number to fit. Have it read one from "
            "walk.params, or name others with free=."
        )
    return patterns


def once_fitted(pipeline: Pipeline, keys: Sequence[str]) -> dict[str, float]:
    """The settings by which stages learn that the first of their free numbers was fitted."""
    return {
        key: value
        for record in pipeline.stages.records.values()
        if record.free and record.free[0] in keys
        for key, value in record.once_fitted
        if key not in keys
    }


def free_keys(pipeline: Pipeline, patterns: str | Sequence[str]) -> list[str]:
    """The keys that these keys, blocks or patterns name."""
    words = [patterns] if isinstance(patterns, str) else patterns
    if not isinstance(words, Sequence) or not words or not all(isinstance(w, str) for w in words):
        raise UsageError(
            f"free={patterns} is not understood. Give a list such as free=[solver,network.scale]."
        )
    keys, chosen = trainable(pipeline), []
    for word in words:
        pattern = word.removeprefix("pipeline.")
        matches = [k for k in keys if fnmatchcase(k, pattern) or fnmatchcase(k, f"{pattern}.*")]
        if not matches:
            close = [key for key in keys if key.endswith(f".{pattern}")]
            close = close or get_close_matches(pattern, [*keys, *(k.split(".")[0] for k in keys)])
            advice = f"Did you mean {close[0]}?" if close else "haapdr fit --help lists them."
            if "_model" in pattern:
                advice = "A network's weights are never free; haapdr train changes those."
            raise UsageError(f"free={word} names no parameter. {advice}")
        chosen += matches
    return list(dict.fromkeys(chosen))


class Space:
    """Coordinates that are 0 at the starting values, and in which any point is within bounds.

    One unit is a large change for each: a factor of e, or a radian.
    """

    def __init__(self, pipeline: Pipeline, keys: Sequence[str]) -> None:
        self.keys = tuple(keys)
        start = numbers_of(pipeline)
        self.parameters = [parameter_of(pipeline.stages, key) for key in keys]
        self.start = np.array([start[key] for key in keys])

    def at(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at a point, and their derivatives by its coordinates."""
        values, slopes = zip(*map(_constrained, self.parameters, self.start, point), strict=True)
        return np.where(point == 0, self.start, values), np.array(slopes)


def _constrained(parameter: Parameter, start: float, coordinate: float) -> tuple[float, float]:
    lowest, highest, step = parameter.lowest, parameter.highest, parameter.fit_step
    if math.isinf(lowest) and math.isinf(highest):
        if step is not None:
            return start + step * coordinate, step
        # Nothing is known of its size, so the pace grows with the distance from the start.
        size = abs(start) or 1.0
        return start + size * math.sinh(coordinate), size * math.cosh(coordinate)
    step = step or 1.0
    if math.isinf(lowest):
        below = (highest - start) * math.exp(-step * coordinate)
        return highest - below, step * below
    above = (start - lowest) * math.exp(step * coordinate)
    if math.isinf(highest):
        return lowest + above, step * above
    share = above / (above + highest - start)
    return lowest + (highest - lowest) * share, step * (highest - lowest) * share * (1 - share)
