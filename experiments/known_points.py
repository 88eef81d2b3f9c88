"""The figures of docs/reference/accuracy.md: known points, and the exponent of body height."""

from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from corpus import Corpus, argument_parser, unless_absent

import haapdr_jax as haapdr
from haapdr_jax.conventions import CIRCLE_95
from haapdr_jax.evaluation.position import Curve
from haapdr_jax.io.annotations.known import with_known
from haapdr_jax.io.annotations.tables import read_truth


@cache
def between_known_points(malls: Path, pipeline: str) -> list[tuple[pl.DataFrame, Curve]]:
    """Each test walk's track, given every second waypoint, and the other waypoints."""
    recordings, hidden = [], []
    for source in haapdr.find_recordings([malls], split="test"):
        recording = haapdr.read_recording(source.path)
        waypoints = read_truth(source.path, recording.origin_s).select("t_s", "x_m", "y_m")
        recordings.append(with_known(recording, waypoints[::2]))
        hidden.append(Curve.of(waypoints[1::2]))
    tables = (track.table for track in haapdr.track(recordings, pipeline))
    return list(zip(tables, hidden, strict=True))


def errors_between_known_points_m(malls: Path, pipeline: str = "default") -> np.ndarray:
    pairs = between_known_points(malls, pipeline)
    misses_m = [Curve.of(table).at(truth.t_s) - truth.xy_m for table, truth in pairs]
    return np.linalg.norm(np.concatenate(misses_m), axis=1)


def within_95_pct(malls: Path) -> float:
    """The share of the other waypoints that lie inside the default's 95% circle."""
    pairs = between_known_points(malls, "default")
    sigmas_m = [np.interp(truth.t_s, table["t_s"], table["sigma_m"]) for table, truth in pairs]
    radius_m = CIRCLE_95 * np.concatenate(sigmas_m)
    return 100 * float(np.mean(errors_between_known_points_m(malls) <= radius_m))


def body_exponent(lengths: Path, pipeline: str) -> tuple[float, float]:
    """The slope of log(true / found distance) on log(height) over training walkers ± its error."""
    from scipy.stats import linregress

    sources = haapdr.find_recordings([lengths], split="train")
    tracks = haapdr.track([source.path for source in sources], pipeline)
    walks = pl.DataFrame(
        {
            "person": source.info["person"],
            "height": float(source.info["height_m"]),
            "ratio": float(source.info["distance_m"]) / max(found.summary["distance_m"], 0.1),
        }
        for source, found in zip(sources, tracks, strict=True)
    )
    people = walks.group_by("person").median()
    line = linregress(people["height"].log(), people["ratio"].log())
    return line.slope, line.stderr


def main(corpus: Corpus) -> None:
    pipelines = "plain", "default"
    with unless_absent("the exponent of body height"):
        for pipeline in pipelines:
            slope, error = body_exponent(corpus.folder("lengths"), pipeline)
            print(f"{pipeline}: exponent of body height {slope:.2f} ± {error:.2f}", flush=True)
    with unless_absent("the known points"):
        for pipeline in pipelines:
            errors_m = errors_between_known_points_m(corpus.folder("malls"), pipeline)
            print(f"{pipeline}: {errors_m.mean():.2f} m at {len(errors_m)} other waypoints")
        print(f"default: {within_95_pct(corpus.folder('malls')):.0f}% within the 95% circle")


if __name__ == "__main__":
    main(argument_parser(__doc__).parse_args().corpus)
