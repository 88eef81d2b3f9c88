"""Wu 2021's experiment: its strategies, its table 9, and simulated walkers on its route."""

from dataclasses import replace

import numpy as np
import polars as pl
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.simulate import SensorModel, SimulatedWalk, paper_route, simulate

FIRST_SEED = 900_000
# About one walker in twenty goes far astray, so a mean needs many.
WALKERS = 100
PIPELINES = "haapdr_published", "haapdr"
_NO_DOORS = {"stages.door_correction": "none"}
# No turn passes this limit. Unlike another stage, it needs no compilation.
_NO_TURNS = {"heading_range.least_deg": 1e6}
STRATEGIES = {"None": _NO_DOORS | _NO_TURNS, "Doors": _NO_TURNS, "Turns": _NO_DOORS, "Both": {}}
PAPER_TABLE_9 = {
    "None": (37.73, 29.46, 63.72, 76.05, 72.21),
    "Doors": (36.82, 28.95, 58.39, 75.25, 71.39),
    "Turns": (1.92, 1.49, 5.27, 5.27, 3.00),
    "Both": (1.79, 1.13, 2.68, 3.72, 2.98),
}


def table_9_header(title: str) -> None:
    columns = "Mean", "Deviation", "Final", "95th percentile", "85th percentile"
    header(f"Table 9 in metres, with the paper's in brackets: {title}", "Corrections", *columns)


def table_9_row(strategy: str, mean_m: float, errors: list[np.ndarray]) -> None:
    """`errors` has those of each walk."""
    pooled, final_m = np.concatenate(errors), np.mean([each[-1] for each in errors])
    ours = mean_m, pooled.std(), final_m, *np.percentile(pooled, [95, 85])
    pairs = zip(ours, PAPER_TABLE_9[strategy], strict=True)
    row(strategy, *(f"{own:.2f} ({paper:.2f})" for own, paper in pairs))


def walkers() -> list[SimulatedWalk]:
    """New people, with the first heading given, no compass, and a drift of 0.1 to 0.3° a second."""
    walks = []
    drifts = np.linspace(0.1, 0.3, 20) * np.resize([1, -1], 20)
    for seed, drift in enumerate(np.resize(drifts, WALKERS), FIRST_SEED):
        sensors = replace(SensorModel.draw(seed), magnetometer=False, heading_drift_deg_s=drift)
        walk = simulate(paper_route(), seed, sensors=sensors)
        start = pl.DataFrame({"t_s": [0.0], "heading_deg": [0.0]})
        walks.append(replace(walk, recording=replace(walk.recording, known=start)))
    return walks


def tracks_of(walks: list[SimulatedWalk], pipeline: hp.Pipeline | str) -> list[hp.Track]:
    """In groups, since one large call would compile more shapes of batch than it repays."""
    recordings, size = [walk.recording for walk in walks], 20
    groups = (recordings[first : first + size] for first in range(0, len(recordings), size))
    return [track for group in groups for track in hp.track(group, pipeline)]


def errors_m(walks: list[SimulatedWalk], tracks: list[hp.Track]) -> np.ndarray:
    """The paper's PEA-T: [walker, reference point], with no alignment of any kind."""

    def errors(truth: pl.DataFrame, table: pl.DataFrame) -> np.ndarray:
        x, y = (np.interp(truth["t_s"], table["t_s"], table[c]) - truth[c] for c in ("x_m", "y_m"))
        return np.hypot(x, y)

    return np.array([errors(w.waypoints, t.table) for w, t in zip(walks, tracks, strict=True)])


def found_pct(walks: list[SimulatedWalk], tracks: list[hp.Track], *kinds: str) -> float:
    """The share of true events of these kinds that a reported one of the same kind overlaps."""
    hits = []
    for walk, track in zip(walks, tracks, strict=True):
        for true in walk.labels.filter(pl.col("event").is_in(kinds)).to_dicts():
            same = track.events.filter(kind=true["event"])
            hits.append(
                ((same["start_s"] < true["end_s"]) & (same["end_s"] > true["start_s"])).any()
            )
    return 100 * float(np.mean(hits))
