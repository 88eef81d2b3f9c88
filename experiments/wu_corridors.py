"""Wu 2021's table 9 on real corridors: the five walks with a held phone on floor 4 of `offices`."""

from collections.abc import Sequence

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import row
from wu_route import PIPELINES, STRATEGIES, table_9_header, table_9_row

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.io.sets.discover import Source

ONLY = "floor4-hold"


def fitted_on_the_others(sources: Sequence[Source], pipeline: str) -> list[dict[str, float]]:
    """For each walk, what `haapdr fit` finds in the other walks."""
    others = ([other for other in sources if other is not source] for source in sources)
    return [hp.fit(each, pipeline).values for each in others]


def errors_m(source: Source, track: hp.Track) -> np.ndarray:
    """The errors whose mean is `position_m`. The truth has no north, so the track is turned."""
    truth, table = read_truth(source.path, hp.read_recording(source.path).origin_s), track.table
    true = truth["x_m"].to_numpy() + 1j * truth["y_m"].to_numpy()
    plane = table["x_m"].to_numpy() + 1j * table["y_m"].to_numpy()
    found = np.interp(truth["t_s"], table["t_s"], plane)
    true, found = true - true[0], found - found[0]
    return np.abs(found * np.exp(1j * np.angle(np.vdot(found, true))) - true)[1:]


def table_9(corpus: Corpus) -> None:
    sources = corpus.sources(["offices"], "test", ONLY)
    for name in PIPELINES:
        fits = fitted_on_the_others(sources, name)
        lambdas = ", ".join(f"{fit['activity.lambda_walk']:.2f}" for fit in fits)
        table_9_header(f"`{name}`, real, with λ = {lambdas}")
        for strategy, switches in STRATEGIES.items():
            pipelines = (hp.load_pipeline(name, fit | switches) for fit in fits)
            tracks = [hp.track(s.path, p) for s, p in zip(sources, pipelines, strict=True)]
            mean_m = hp.score(sources, tracks).figures["position_m"]
            table_9_row(strategy, mean_m, list(map(errors_m, sources, tracks)))
        tracks = [hp.track(source.path, name) for source in sources]
        unfitted_m = hp.score(sources, tracks).figures["position_m"]
        row("Both, with λ not fitted", f"{unfitted_m:.2f}", *[""] * 4)
        with_doors = sum("door" in track.events["kind"] for track in tracks)
        print(f"\n{with_doors} of the {len(tracks)} walks report a door.")


if __name__ == "__main__":
    given = argument_parser(__doc__).parse_args()
    with unless_absent("table 9 on real corridors"):
        table_9(given.corpus)
