"""The even clock of a recording, laid out around its gaps, and a sensor's samples put on it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.io.sensors.readings import NAMES
from haapdr_jax.io.sensors.resample import resample
from haapdr_jax.io.sensors.stream import (
    Stream,
    run_edges,
)
from haapdr_jax.io.tables import limits

GAP_ROWS = 100
SILENCE_S = {"acc": 0.5, "gyr": 0.5, "mag": 1.2, "pressure": 10.0}
"""The longest silence of each sensor that is bridged."""


class Run(NamedTuple):
    """A stretch between two accelerometer gaps, and its rows in the recording."""

    start_s: float
    end_s: float
    rows: slice


def lay_out(acc: Stream) -> tuple[NDArray[np.float64], list[Run]]:
    """The recording's times: an even clock per run, and GAP_ROWS spread over each gap."""
    edges = run_edges(acc, SILENCE_S["acc"])
    limits.check_gaps(NAMES["acc"], len(edges) - 2)
    limits.check_recorded(float((acc.t[edges[1:] - 1] - acc.t[edges[:-1]]).sum()))
    runs: list[Run] = []
    pieces: list[NDArray[np.float64]] = []
    row = 0
    for first, stop in pairwise(edges):
        start_s, end_s = float(acc.t[first]), float(acc.t[stop - 1])
        if runs:
            pieces.append(np.linspace(runs[-1].end_s, start_s, GAP_ROWS + 2)[1:-1])
            row += GAP_ROWS
        count = rows_of_run(start_s, end_s)
        pieces.append(start_s + np.arange(count) / RATE_HZ)
        runs.append(Run(start_s, end_s, slice(row, row + count)))
        row += count
    return np.concatenate(pieces), runs


def rows_of_run(start_s: float, end_s: float) -> int:
    """How many rows of the even clock lie between a run's first and last sample."""
    return int((end_s - start_s) * RATE_HZ + 1e-3) + 1


def on_clock_unbroken(stream: Stream, t_s: NDArray[np.float64]) -> NDArray[np.float32]:
    """The sensor at `t_s`, which it covers without a silence."""
    out = np.empty((len(t_s), stream.values.shape[1]), np.float32, order="F")
    resample(stream, t_s, out)
    return out


def on_clock(
    stream: Stream, t_s: NDArray[np.float64], runs: list[Run], silence_s: float
) -> tuple[NDArray[np.float32], list[tuple[float, float]]]:
    """The sensor at `t_s`, and the stretches of the runs in which it was silent."""
    out = np.full((len(t_s), stream.values.shape[1]), np.nan, np.float32, order="F")
    silences = []
    # Each sample belongs to the nearer side of a gap, so nothing crosses one.
    middles_s = [(before.end_s + after.start_s) / 2 for before, after in pairwise(runs)]
    shares = [0, *np.searchsorted(stream.t, middles_s), len(stream.t)]
    for run, share in zip(runs, pairwise(shares), strict=True):
        own, grid_s, rows = stream.rows(slice(*share)), t_s[run.rows], out[run.rows]
        covered_s = run.start_s
        for first, stop in pairwise(run_edges(own, silence_s) if len(own.t) else ()):
            start_s, end_s = float(own.t[first]), float(own.t[stop - 1])
            start_s = run.start_s if start_s - run.start_s <= silence_s else start_s
            end_s = run.end_s if run.end_s - end_s <= silence_s else end_s
            low, high = np.searchsorted(grid_s, (start_s - 1e-4, end_s + 1e-4))
            if low >= high:
                continue
            resample(own.rows(slice(first, stop)), grid_s[low:high], rows[low:high])
            if start_s > covered_s:
                silences.append((covered_s, start_s))
            covered_s = end_s
        if covered_s < run.end_s:
            silences.append((covered_s, run.end_s))
    return out, silences
