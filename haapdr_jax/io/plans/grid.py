"""The grid of a floor, and which of its cells lie in areas or under lines."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.conventions import PLACES
from haapdr_jax.errors import InputError

MAX_CELLS = 4_000_000
KIND = {name: np.uint8(index) for index, name in enumerate(PLACES)}
_MIN_SIDE_M, _MAX_SIDE_M = 1.0, 5000.0

Mask = NDArray[np.bool_]


def cell_for(path: Path, size_m: np.ndarray, cell_m: float, remedy: str) -> tuple[float, list[str]]:
    """The cell for a floor of this width and height, and a warning if it is not `cell_m`."""
    if not (size_m.min() >= _MIN_SIDE_M and size_m.max() <= _MAX_SIDE_M):
        raise InputError(
            f"{path}: the plan measures {size_m[0]:.4g} by {size_m[1]:.4g} m, but a floor's sides "
            f"must be from {_MIN_SIDE_M:g} to {_MAX_SIDE_M:g} m. {remedy}"
        )
    finest_m = math.ceil(100 * math.sqrt(size_m.prod() / MAX_CELLS)) / 100
    if finest_m <= cell_m:
        return cell_m, []
    return finest_m, [f"the floor is large, so its cells are {finest_m:g} m, not {cell_m:g} m"]


@dataclass(frozen=True)
class Grid:
    """Segments are [segment, start or end, x or y] in metres."""

    corner_m: tuple[float, float]
    cell_m: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, bounds_m: np.ndarray, cell_m: float) -> "Grid":
        """Cells at multiples of `cell_m`, with a rim around west, south, east and north."""
        west, south, east, north = (int(at) for at in np.floor(bounds_m / cell_m))
        corner_m = ((west - 1) * cell_m, (south - 1) * cell_m)
        return cls(corner_m, cell_m, (north - south + 3, east - west + 3))

    def cells_at(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns. A point beyond the grid gets the nearest cell of the rim."""
        return self._index(self._in_cells(points_m))

    def inside(self, edges_m: np.ndarray) -> Mask:
        """The cells whose centres the edges wind around. Holes run against their shells."""
        edges = self._in_cells(edges_m) - 0.5
        edge, rows, share = _crossings(edges, axis=1)
        x = edges[edge, 0, 0] + share * (edges[edge, 1, 0] - edges[edge, 0, 0])
        turns = np.zeros((self.shape[0], self.shape[1] + 1), np.int32)
        upward = edges[edge, 1, 1] > edges[edge, 0, 1]
        columns = np.ceil(x).astype(int).clip(0, self.shape[1])
        on_grid = (rows >= 0) & (rows < self.shape[0])
        np.add.at(turns, (rows[on_grid], columns[on_grid]), np.where(upward[on_grid], 1, -1))
        return turns[:, :-1].cumsum(axis=1, dtype=np.int32) != 0

    def under(self, segments_m: np.ndarray) -> Mask:
        """Every cell that a segment passes. Those of one line are joined by their sides."""
        segments = self._in_cells(segments_m)
        mask = np.zeros(self.shape, bool)
        mask[self._index(segments)] = True
        # One step for each border, in their order, so that rounding at a corner leaves no gap.
        (of_x, _, share_x), (of_y, _, share_y) = (_crossings(segments, axis) for axis in (0, 1))
        which = np.r_[of_x, of_y]
        first, last = np.floor(segments).transpose(1, 0, 2)
        moves = last - first
        steps = np.repeat(np.eye(2), [len(of_x), len(of_y)], axis=0) * np.sign(moves)[which]
        order = np.lexsort((np.r_[share_x, share_y], which))
        cells = steps[order].cumsum(axis=0) + (last - moves.cumsum(axis=0))[which[order]]
        mask[self._index(cells)] = True
        return mask

    def _in_cells(self, points_m: np.ndarray) -> np.ndarray:
        # Rounded, so that a wall drawn along a border between cells stays on one side of it.
        return ((points_m - self.corner_m) / self.cell_m).round(6)

    def _index(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        whole = np.clip(np.floor(cells), 0, np.array(self.shape[::-1]) - 1).astype(int)
        return whole[..., 1], whole[..., 0]


def numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, the group of each member and its place in the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def _crossings(segments: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where segments pass whole numbers on an axis: which, the number, the share of the way."""
    along = segments[..., axis]
    first, last = np.sort(np.floor(along).astype(int), axis=1).T
    which, place = numbered(last - first)
    whole = first[which] + 1 + place
    start, end = along[which].T
    return which, whole, (whole - start) / (end - start)
