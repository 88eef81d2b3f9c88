"""The figures of docs/reference/accuracy.md on live tracking.

Each recording is replayed in pieces of half a second, and each position counts as it was said at
that moment. Beside it stand the track that `finish` gives, and that of `hp.track` afterwards.
"""

import json
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import map_cases
import numpy as np
import polars as pl
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.io.geodesy import to_local_m

PIECE_S = 0.5
SETS = "museum", "malls", "offices", "arcore", "campus", "outdoor", "streets"


class Replay(NamedTuple):
    said: pl.DataFrame
    track: hp.Track


def pieces(folder: Path, *tables: str) -> Iterator[dict[str, Any]]:
    """The arguments of `push`, from a recording's own samples and these tables beside them."""
    sensors = pl.read_parquet(folder / "sensors.parquet")
    t_s = sensors["t_s"].to_numpy()
    columns = {"t_s": t_s}
    for name in ("acc", "gyr", "mag"):
        if f"{name}_x" in sensors:
            columns[name] = sensors.select(f"^{name}_[xyz]$").to_numpy()
    if "pressure_hpa" in sensors:
        columns["pressure_hpa"] = sensors["pressure_hpa"].to_numpy()
    files = {name: folder / f"{name}.parquet" for name in tables}
    beside = {name: pl.read_parquet(file).sort("t_s") for name, file in files.items()}
    ends_s = [-np.inf, *np.arange(t_s[0] + PIECE_S, t_s[-1], PIECE_S), np.inf]
    for span in pairwise(ends_s):
        rows = slice(*np.searchsorted(t_s, span))
        new = {n: t[slice(*np.searchsorted(t["t_s"], span))] for n, t in beside.items()}
        yield {n: values[rows] for n, values in columns.items()} | {
            name: table for name, table in new.items() if len(table)
        }


def replayed(source: hp.Source, *tables: str, **options: Any) -> Replay:
    live, said = hp.Live(name=source.name, **options), []
    with warnings.catch_warnings(action="ignore"):
        for piece in pieces(source.path, *tables):
            live.push(**piece)
            said += [live.position] * (live.position is not None)
        track = live.finish()
    # On a map, the shortest walks have a position only once they have ended.
    table = pl.DataFrame(said or [live.position], infer_schema_length=None)
    return Replay(table.drop("activity", "pose"), track)


def reckoned(
    corpus: Corpus, name: str, split: str, out: Path | None = None, **options: Any
) -> tuple[dict[str, float], dict[str, float]]:
    """The scores of the positions as they were said, and of the finished tracks."""
    sources = corpus.sources([name], split)
    said, tracks = zip(*(replayed(source, **options) for source in sources), strict=True)
    for source, table in zip(sources if out else (), said, strict=False):
        (folder := out / name / source.name).mkdir(parents=True, exist_ok=True)
        table.write_csv(folder / "track.csv")
        (folder / "summary.json").write_text(json.dumps({"north": "magnetic"}))
    tables = [table.drop("latitude", "longitude") for table in said]
    return hp.score(sources, tables).figures, hp.score(sources, tracks).figures


def on_map(cases: list[map_cases.Case], seed: int) -> tuple[dict[str, float], dict[str, float]]:
    """Before the first position, the first one counts."""
    sources, replays = [], []
    for site_map, recordings, own in cases:
        tables = ["wifi"] * bool(site_map._radio)
        for recording, source in zip(recordings, own, strict=True):
            start = recording.facts.start if recording.facts else None
            replays.append(replayed(source, *tables, map=site_map, seed=seed, start=start))
            sources.append(source)
    said = [each.said.drop("latitude", "longitude") for each in replays]
    finished = [each.track for each in replays]
    return tuple(hp.score(sources, own, absolute=True).figures for own in (said, finished))


def on_earth(corpus: Corpus, name: str, split: str) -> dict[str, float]:
    """Where the fixes stop early, only the truth after the last one counts."""
    rows = []
    for source in corpus.sources([name], split):
        origin = float(source.info["origin_latitude"]), float(source.info["origin_longitude"])
        replay, truth = replayed(source, "gnss", gnss=True), read_truth(source.path)
        last_s = hp.read_recording(source.path).gnss["t_s"][-1]
        truth = truth.filter(pl.col("t_s") > last_s) if truth["t_s"][-1] > last_s + 60 else truth
        found = {}
        for key, table in (
            ("live", replay.said.drop_nulls("latitude")),
            ("finish", replay.track.table),
        ):
            place = np.dot([1, 1j], to_local_m(table["latitude"], table["longitude"], origin))
            there = np.interp(truth["t_s"], table["t_s"], place)
            found[key] = abs(there - truth[["x_m", "y_m"]].to_numpy() @ [1, 1j])
        radius_m = 2.448 * np.interp(truth["t_s"], replay.said["t_s"], replay.said["sigma_m"])
        rows.append(pl.DataFrame(found | {"within_95_pct": 100.0 * (found["live"] <= radius_m)}))
    return pl.concat(rows).mean().row(0, named=True)


def without_aids(corpus: Corpus, split: str, out: Path | None) -> None:
    cells = "Live", "`within_95_pct`", "With `steady=False`", "`finish()`", "Afterwards"
    header("position_m without a map or fixes", "Set", *cells)
    for name in corpus.present(SETS, "a row"):
        if split == "train" and name in ("offices", "campus"):
            continue
        said, finished = reckoned(corpus, name, split, out)
        swinging = reckoned(corpus, name, split, steady=False)[0]
        sources = corpus.sources([name], split)
        afterwards = hp.score(sources, [hp.track(source) for source in sources]).figures
        others = (f"{each['position_m']:.2f}" for each in (swinging, finished, afterwards))
        row(f"`{name}`", f"{said['position_m']:.2f}", f"{said['within_95_pct']:.0f}", *others)


def with_aids(corpus: Corpus, split: str, seeds: int) -> None:
    header("position_m with them", "Walks", "Live", "`within_95_pct`", "`floor_pct`", "`finish()`")
    for name in ("fixes", "outage"):
        with unless_absent(name):
            found = on_earth(corpus, name, split)
            cells = f"{found['within_95_pct']:.0f}", "", f"{found['finish']:.2f}"
            row(f"`{name}`", f"{found['live']:.2f}", *cells)
    for name in ("malls", "museum", "campus") if split == "test" else ("museum_training",):
        with unless_absent(f"the map of {name}"):
            runs = [on_map(map_cases.CASES[name](corpus), seed) for seed in range(seeds)]
            said, finished = (pl.DataFrame(own).mean() for own in zip(*runs, strict=True))
            cells = f"{said['within_95_pct'][0]:.0f}", f"{said['floor_pct'][0]:.1f}"
            row(
                f"`{name}`, on its map",
                f"{said['position_m'][0]:.2f}",
                *cells,
                f"{finished['position_m'][0]:.2f}",
            )


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--split", default="test", choices=["test", "train"])
    parser.add_argument("--seeds", type=int, default=3, help="of the particle filter")
    parser.add_argument("--out", type=Path, help="write the positions there, for another scorer")
    parser.add_argument("--only", choices=["alone", "aided"], help="one of the two tables")
    given = parser.parse_args()
    if given.only != "aided":
        without_aids(given.corpus, given.split, given.out)
    if given.only != "alone":
        with_aids(given.corpus, given.split, given.seeds)
