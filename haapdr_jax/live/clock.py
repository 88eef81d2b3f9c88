"""The even clock of samples that are still arriving, laid out around gaps as a file's is."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.io.sensors.clock import GAP_ROWS, SILENCE_S, rows_of_run
from haapdr_jax.io.sensors.stream import FEWEST_SAMPLES, Stream, run_edges

LATE_S = 3.0
"""Samples and fixes may come this late. So a silence counts as a gap only after this long."""

SAME_S = 1e-6
_FAR_ROWS = 2**40


@dataclass
class Clock:
    """`edges` has the first and the last row of each run, and `times_s` the time of each."""

    edges: list[int] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)
    reached_s: float = 0.0
    """The latest sample that is known to belong to the latest run."""
    latest_s: float = 0.0
    """The end of the run to which the newest sample belongs."""

    def time_of(self, rows: ArrayLike) -> Any:
        """The latest run is taken to go on for ever."""
        rows = np.asarray(rows)
        within = np.interp(rows, self.edges, self.times_s)
        return within + np.maximum(rows - self.edges[-1], 0) / RATE_HZ

    def row_of(self, t_s: ArrayLike) -> NDArray[np.int64]:
        """The first row that is no earlier than each time."""
        t_s = np.asarray(t_s)
        beyond = np.maximum(t_s - self.times_s[-1], 0) * RATE_HZ
        rows = np.interp(t_s, self.times_s, self.edges) + np.minimum(beyond, _FAR_ROWS)
        return np.ceil(rows - SAME_S * RATE_HZ).astype(np.int64)

    def runs(self, first: int, end: int) -> list[tuple[int, int]]:
        """Of the rows from `first` to before `end`, those that each run has."""
        at = max(int(np.searchsorted(self.edges, first)) - 1, 0) // 2 * 2
        starts, lasts = self.edges[at::2], [*self.edges[at + 1 :: 2], end]
        spans = ((max(a, first), min(b + 1, end)) for a, b in zip(starts, lasts, strict=True))
        return [(a, b) for a, b in spans if a < b]

    def begin(self, t_s: NDArray[np.float64]) -> None:
        """Start at the first of these times that is no stray, if there is one."""
        if sound := _sound_runs(t_s):
            self.edges, self.times_s, self.reached_s = [0], [sound[0][0]], sound[0][0]
            self.latest_s = sound[0][1]

    def notice(self, t_s: NDArray[np.float64], newest_s: float) -> None:
        """Take note of the times at hand. A run after that of the newest sample may be false."""
        ends_s = [end_s for start_s, end_s in _sound_runs(t_s) if start_s <= newest_s]
        if ends_s and ends_s[-1] >= self.reached_s:
            self.latest_s = ends_s[-1]

    def has_passed(self, row: int, t_s: NDArray[np.float64], ended: bool) -> bool:
        """Whether the accelerometer's times go beyond this row. A gap on the way is laid out."""
        while True:
            until_s, first = self.time_of(row) + SAME_S, np.searchsorted(t_s, self.reached_s)
            near = t_s[first : max(np.searchsorted(t_s, until_s, "right"), first) + 1]
            run = near[: run_edges(Stream(near, near), SILENCE_S["acc"])[1]]
            if run[-1] > until_s:
                self.reached_s = float(run[max(len(run) - 2, 0)])
                return True
            later = _sound_runs(t_s[first + len(run) :])
            if not later or (later[-1][1] - later[0][0] < LATE_S and not ended):
                return False
            last = self.edges[-1] + rows_of_run(self.times_s[-1], float(run[-1])) - 1
            self.times_s += [float(self.time_of(last)), later[0][0]]
            self.edges += [last, last + GAP_ROWS + 1]
            self.reached_s = later[0][0]

    def end_row(self) -> int:
        """The number of rows, once `has_passed` has seen that no more will come."""
        return self.edges[-1] + rows_of_run(self.times_s[-1], max(self.latest_s, self.times_s[-1]))


def _sound_runs(t_s: NDArray[np.float64]) -> list[tuple[float, float]]:
    """The first and last time of each run that has more than a few stray samples."""
    edges = run_edges(Stream(t_s, t_s), SILENCE_S["acc"])
    sound = np.flatnonzero(np.diff(edges) >= FEWEST_SAMPLES)
    return [(float(t_s[edges[at]]), float(t_s[edges[at + 1] - 1])) for at in sound]
