"""Recordings pushed into a live tracker, piece by piece."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import polars as pl

SENSORS = ("acc", "gyr", "mag", "pressure_hpa")


def columns_of(recording, *sensors):
    """The arguments of `push` and of `from_arrays`, as copies that may be changed."""
    return {name: np.array(getattr(recording, name)) for name in ("t_s", *(sensors or SENSORS))}


def rows_of(columns, rows):
    return {name: values[rows] for name, values in columns.items()}


def cut(columns, size=25, **tables):
    """Pieces of so many rows, each with the rows of the tables that are due by its end."""
    t_s, count = columns["t_s"], len(columns["t_s"])
    edges = [*range(0, count, size), count] if np.isscalar(size) else [0, *size, count]
    for first, end in pairwise(edges):
        span = t_s[first - 1] if first else -np.inf, t_s[end - 1]
        due = {
            name: t.filter(pl.col("t_s").is_between(*span, "right")) for name, t in tables.items()
        }
        yield rows_of(columns, slice(first, end)) | {n: t for n, t in due.items() if len(t)}


def replay(live, pieces):
    """What was said after each piece, each event with the time at which it came, and the track."""
    said, events = [], []
    for piece in pieces:
        settled = live.push(**piece)
        said += [live.position] * (live.position is not None)
        events += [(said[-1].t_s, event) for event in settled]
    events += [(np.nan, event) for event in live.flush()]
    return SimpleNamespace(
        said=pl.DataFrame(said, infer_schema_length=None),
        came_s=np.array([came_s for came_s, _ in events]),
        events=[event for _, event in events],
        track=live.finish(),
    )


def places(table):
    return table["x_m"].to_numpy() + 1j * table["y_m"].to_numpy()


def off_by(table, truth):
    """The distance of each row from where another table is at that time."""
    return abs(places(table) - np.interp(table["t_s"], truth["t_s"], places(truth)))
