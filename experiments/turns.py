"""Reported turns against the corners of true paths (docs/reference/accuracy.md)."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
from corpus import Corpus, argument_parser, unless_absent

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth

TOLERANCE_M, LEAST_DEG, SLACK_S, SHORTEST_LEG_M = 1.0, 60, 2.0, 2.0


def corners(truth: pl.DataFrame) -> list[tuple[float, float]]:
    """The time and clockwise angle of each corner of the path, simplified by Douglas-Peucker."""
    path = shapely.LineString(truth.select("x_m", "y_m", "t_s").to_numpy())
    x, y, t_s = np.array(path.simplify(TOLERANCE_M, preserve_topology=False).coords).T
    legs = np.diff(y + 1j * x)
    angles = np.angle(legs[1:] / legs[:-1], deg=True)
    real = (abs(angles) >= LEAST_DEG) & (np.minimum(abs(legs[1:]), abs(legs[:-1])) > SHORTEST_LEG_M)
    return list(zip(t_s[1:-1][real], angles[real], strict=True))


def turns_of(track: hp.Track) -> pl.DataFrame:
    return track.events.filter(pl.col("kind").str.starts_with("turn"))


def is_found(t_s: float, angle_deg: float, turns: pl.DataFrame) -> bool:
    near = (turns["start_s"] - SLACK_S < t_s) & (turns["end_s"] + SLACK_S > t_s)
    return bool((near & (turns["angle_deg"] * angle_deg > 0)).any())


def tracked(folder: Path, pipeline: str) -> zip:
    rows = pl.read_csv(folder / "index.csv").to_dicts()
    return zip(rows, hp.track([folder / row["id"] for row in rows], pipeline), strict=True)


def truth_of(folder: Path, row: dict) -> pl.DataFrame:
    return read_truth(folder / row["id"])


def corners_found(offices: Path, pipeline: str = "default") -> pl.DataFrame:
    """For each pose of `offices`: the true corners, those found, and the turns reported."""
    counts = []
    for row, track in tracked(offices, pipeline):
        true = corners(truth_of(offices, row))
        turns = turns_of(track)
        found = sum(is_found(*corner, turns) for corner in true)
        counts.append((row["pose"], len(true), found, len(turns)))
    table = pl.DataFrame(counts, ["pose", "corners", "found", "reported"], orient="row")
    return table.group_by("pose").sum().sort("pose")


def turn_rates(folder: Path, pipeline: str = "default") -> pl.DataFrame:
    """For each recording: reported turns and true corners a minute, and the true path's extent."""
    rates = []
    for row, track in tracked(folder, pipeline):
        truth, minutes = truth_of(folder, row), track.summary["duration_s"] / 60
        span_m = np.hypot(*np.ptp(truth.select("x_m", "y_m").to_numpy(), axis=0))
        counts = len(turns_of(track)), len(corners(truth))
        rates.append((row["id"], *(count / minutes for count in counts), float(span_m)))
    return pl.DataFrame(rates, ["id", "turns", "corners", "span_m"], orient="row")


def main(corpus: Corpus, pipeline: str) -> None:
    with unless_absent("the corners of corridors"):
        print(corners_found(corpus.folder("offices"), pipeline))
    for name in corpus.present(("outdoor", "streets"), "a rate of turns"):
        rates = turn_rates(corpus.folder(name), pipeline)
        print(f"{name}: median {rates['turns'].median():.2f} turns a minute; the most:")
        print(rates.top_k(3, by="turns"))


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("pipeline", nargs="?", default="default", help="the pipeline to test")
    main(**vars(parser.parse_args()))
