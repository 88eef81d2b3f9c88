"""The calling shape of the built-in readers. Those of other packages have that of outside.py."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.io.tables.bundle import Bundle


class NotedTruth(NamedTuple):
    table: pl.DataFrame
    inferred: list[str]
    """Sentences on what was assumed of the truth, or changed in it."""


class Reader(NamedTuple):
    format: str
    """As it appears in a summary."""
    marks: frozenset[str]
    """Lower-case file names, any of which makes a folder one recording, not a folder of many."""
    recognises: Callable[[Bundle], bool]
    """Decides from the beginnings of the files."""
    read: Callable[[Bundle], Readings]
    truth: Callable[[Bundle], pl.DataFrame | NotedTruth | None] | None = None
    """Waypoints or satellite fixes within the export, with `t_s` in seconds on the sensors' clock.

    Waypoints in metres have `x_m` and `y_m`, and those in degrees `latitude` and `longitude`; both
    may have `floor`. Satellite fixes have the degrees and `accuracy_m`, which may be null.
    `waypoints.py` describes the optional column `north`.
    """
