"""The commands as functions. docs/python.md has examples."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from os import PathLike
from typing import overload

import jax
import numpy as np

from haapdr_jax.batch.buckets import pack, pack_known, unpack
from haapdr_jax.batch.files import start_engine
from haapdr_jax.batch.map_fit import ready_for
from haapdr_jax.errors import UsageError
from haapdr_jax.io.map_files import read_map
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.site_map import Map
from haapdr_jax.io.track import Track
from haapdr_jax.pipeline.config import Pipeline, load_pipeline
from haapdr_jax.pipeline.signals import Signals

Input = Recording | str | PathLike[str]
AnyMap = Map | str | PathLike[str] | None


@overload
def track(  # type: ignore[overload-overlap]
    recordings: Input,
    pipeline: Pipeline | str = ...,
    *,
    attitude: bool = ...,
    map: AnyMap = ...,
    seed: int = ...,
) -> Track: ...
@overload
def track(
    recordings: Iterable[Input],
    pipeline: Pipeline | str = ...,
    *,
    attitude: bool = ...,
    map: AnyMap = ...,
    seed: int = ...,
) -> list[Track]: ...
def track(
    recordings: Input | Iterable[Input],
    pipeline: Pipeline | str = "default",
    *,
    attitude: bool = False,
    map: AnyMap = None,
    seed: int = 0,
) -> Track | list[Track]:
    """The track of one recording, or of each of many. A path is read first.

    Many at once are much faster than one by one. A file that cannot be read raises `InputError`.
    With a `map`, or its folder, tracks are in the site's frame, and `seed` draws the particles.
    """
    if isinstance(recordings, Recording | str | PathLike):
        return track([recordings], pipeline, attitude=attitude, map=map, seed=seed)[0]
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise UsageError(f"seed={seed} is not understood. Give a whole number from 0 to 2³² - 1.")
    pipeline = load_pipeline(pipeline) if isinstance(pipeline, str) else pipeline
    read = [item if isinstance(item, Recording) else read_recording(item) for item in recordings]
    site_map = read_map(map) if isinstance(map, str | PathLike) else map
    if site_map is not None:
        read = [ready_for(site_map, recording) for recording in read]
    return start_engine(pipeline, site_map, seed)(read, attitude=attitude)


def to_signals(recordings: Recording | Sequence[Recording]) -> Signals:
    """The input of `estimate`. Several recordings are padded and stacked on a first axis."""
    if isinstance(recordings, Recording):
        signals: Signals = jax.tree.map(lambda values: values[0], to_signals([recordings]))
        return signals
    longest = int(np.max([len(recording.t_s) for recording in recordings]))
    shape = len(recordings), longest
    return unpack(pack(recordings, *shape), pack_known(recordings, *shape))
