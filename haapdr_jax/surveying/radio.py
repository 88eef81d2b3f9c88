"""Placed Wi-Fi scans to the signal of every access point at every spot."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from haapdr_jax.io.site_map import RadioMap, centres

# A Gaussian process on loudness. Signals change over the first length, and what one walk has in
# common, such as the walker's body in the way, over the second. Variances are relative.
_SIGNAL_M, _WALK_M = 30.0, 10.0
_WALK_VARIANCE, _NOISE_VARIANCE = 0.1, 0.2
_REACH_M = 20.0
_MOST_SCANS = 3000
_MOST_LEVELS = 80_000_000
_CELLS_M = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0)


class PlacedScans(NamedTuple):
    place_m: np.ndarray
    walk: np.ndarray
    level_db: sparse.csr_array
    """[scan, access point]."""


def radio_maps(floors: dict[int, PlacedScans]) -> dict[int, RadioMap]:
    """On the finest grid whose table stays small enough to search with every scan."""
    for cell_m in _CELLS_M:
        grids = {floor: _spots(scans.place_m, cell_m) for floor, scans in floors.items()}
        spots = sum(covered.sum() for _, covered in grids.values())
        heard = max((scans.level_db.shape[1] for scans in floors.values()), default=0)
        if spots * max(heard, 2000) <= _MOST_LEVELS:
            break
    return {floor: _radio_map(floors[floor], cell_m, *grids[floor]) for floor in floors}


def _spots(scans_m: np.ndarray, cell_m: float) -> tuple[np.ndarray, np.ndarray]:
    corner_m = scans_m.min(0) - _REACH_M
    columns, rows = np.ceil((np.ptp(scans_m, axis=0) + 2 * _REACH_M) / cell_m).astype(int)
    centres_m = centres(corner_m, cell_m, np.ones((rows, columns), bool))
    apart_m = KDTree(scans_m).query(centres_m, distance_upper_bound=_REACH_M)[0]
    return corner_m, np.isfinite(apart_m).reshape(rows, columns)


def _radio_map(
    scans: PlacedScans, cell_m: float, corner_m: np.ndarray, covered: np.ndarray
) -> RadioMap:
    heard = np.unique(scans.level_db.indices)
    pooling, walk = _pooling(scans)
    place_m = pooling @ scans.place_m
    loudness = (pooling @ scans.level_db[:, heard].power(1.5)).toarray()
    apart_m = cdist(place_m, place_m)
    covariance = np.exp(-apart_m / _SIGNAL_M)
    covariance += _WALK_VARIANCE * (walk[:, None] == walk) * np.exp(-apart_m / _WALK_M)
    covariance += np.diag(_NOISE_VARIANCE * pooling.max(1).toarray().ravel())
    weights = linalg.solve(covariance, loudness, assume_a="pos").astype(np.float32)
    spots_m = centres(corner_m, cell_m, covered)
    expected = weights.T @ np.exp(-cdist(place_m, spots_m).astype(np.float32) / _SIGNAL_M)
    level_db = np.rint(np.cbrt(expected.clip(0)) ** 2).clip(0, 255).astype(np.uint8)
    return RadioMap(corner_m, cell_m, covered, heard.astype(np.int32), level_db, scans.place_m)


def _pooling(scans: PlacedScans) -> tuple[sparse.csr_array, np.ndarray]:
    """A matrix that averages the scans of a walk in one cell, and each row's walk.

    A large survey gets larger cells, shared among its walks, which bounds the time to solve.
    """
    cell_m, walk = 1.0, scans.walk
    while True:
        keys = np.c_[walk, scans.place_m // cell_m]
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        if len(first) <= _MOST_SCANS:
            break
        cell_m, walk = cell_m * 1.3, np.zeros_like(walk)
    shares = 1 / np.bincount(group)[group]
    return sparse.csr_array((shares, (group, np.arange(len(group))))), scans.walk[first]
