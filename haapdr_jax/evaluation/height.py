"""Errors of height and floor."""

import numpy as np
import polars as pl

from haapdr_jax.evaluation.position import Floats, Samples


def height_samples(table: pl.DataFrame, truth: pl.DataFrame, absolute: bool) -> Samples:
    """Unless `absolute`, heights and floors count from the truth's first point."""
    samples = {}
    # Truth with an attitude follows the phone itself, whose height is not the walker's.
    if "qw" not in truth.columns and (pair := _at_truth(table, truth, "z_m")):
        found_m, true_m = pair
        samples["height_m"] = abs(_errors(found_m, true_m, absolute))
    if pair := _at_truth(table, truth, "floor"):
        found, true = pair
        samples["floor_pct"] = 100.0 * (_errors(found.round(), true, absolute) == 0)
    return samples


def _at_truth(
    table: pl.DataFrame, truth: pl.DataFrame, column: str
) -> tuple[Floats, Floats] | None:
    if column not in truth.columns:
        return None
    found, true = (
        rows.select("t_s", column).cast(pl.Float64).drop_nulls().drop_nans().to_numpy()
        for rows in (table, truth)
    )
    if len(true) < 2 or not len(found):
        return None
    return np.interp(true[:, 0], found[:, 0], found[:, 1]), true[:, 1]


def _errors(found: Floats, true: Floats, absolute: bool) -> Floats:
    difference = found - true
    return difference if absolute else difference[1:] - difference[0]
