"""The commands as functions. docs/python.md has examples."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import overload

import jax
import numpy as np

from haapdr_jax.batch.buckets import pack, pack_known, unpack
from haapdr_jax.batch.engine import track_recordings
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.track import Track
from haapdr_jax.pipeline.config import Pipeline, load_pipeline
from haapdr_jax.pipeline.signals import Signals

Input = Recording | str | PathLike[str]


@overload
def track(  # type: ignore[overload-overlap]
    recordings: Input, pipeline: Pipeline | str = ..., *, attitude: bool = ...
) -> Track: ...
@overload
def track(
    recordings: Iterable[Input], pipeline: Pipeline | str = ..., *, attitude: bool = ...
) -> list[Track]: ...
def track(
    recordings: Input | Iterable[Input],
    pipeline: Pipeline | str = "default",
    *,
    attitude: bool = False,
) -> Track | list[Track]:
    """The track of one recording, or of each of many. A path is read first.

    Many at once are much faster than one by one. A file that cannot be read raises `InputError`.
    """
    if isinstance(recordings, Recording | str | PathLike):
        return track([recordings], pipeline, attitude=attitude)[0]
    pipeline = load_pipeline(pipeline) if isinstance(pipeline, str) else pipeline
    read = [item if isinstance(item, Recording) else read_recording(item) for item in recordings]
    return track_recordings(read, pipeline, attitude=attitude)


def to_signals(recordings: Recording | Sequence[Recording]) -> Signals:
    """The input of `estimate`. Several recordings are padded and stacked on a first axis."""
    if isinstance(recordings, Recording):
        signals: Signals = jax.tree.map(lambda values: values[0], to_signals([recordings]))
        return signals
    longest = int(np.max([len(recording.t_s) for recording in recordings]))
    shape = len(recordings), longest
    return unpack(pack(recordings, *shape), pack_known(recordings, *shape))
