"""Walking sideways and stepping in place: real recordings beside simulated ones."""

from collections.abc import Sequence

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row
from wu_route import PIPELINES

import haapdr_jax as hp
from haapdr_jax.simulate import Lateral, Stand, Stepping, Straight, simulate

COMPARED = (*PIPELINES, "default")
ROUTE = [Stand(2), Straight(10), Lateral(4), Straight(10), Stepping(8), Straight(10), Lateral(-4)]
# The publisher gives no times. These are model-labelled, from the signals.
SIDESTEPS_S = {"sidesteps-5": [(26, 36)], "sidesteps-6": [(21, 29), (41, 48)]}

Spans = Sequence[tuple[float, float]]


def activities_at(track: hp.Track, t_s: np.ndarray) -> np.ndarray:
    places = np.searchsorted(track.segments["start_s"], t_s, "right") - 1
    return track.segments["activity"].to_numpy()[places.clip(0)]


def found_pct(tracks: Sequence[hp.Track], spans: Sequence[Spans], activity: str) -> float:
    """The share of the seconds within each track's spans that have this activity."""
    found = [
        activities_at(track, np.arange(start_s + 0.5, end_s))
        for track, own in zip(tracks, spans, strict=True)
        for start_s, end_s in own
    ]
    return 100 * float(np.mean(np.concatenate(found) == activity))


def level_steps_pct(tracks: Sequence[hp.Track]) -> float:
    """The share of steps that are not taken for stairs."""
    found = [activities_at(track, track.table.filter(step=1)["t_s"].to_numpy()) for track in tracks]
    return 100 * float(np.mean([not name.startswith("stairs") for name in np.concatenate(found)]))


def simulated() -> None:
    walks = [simulate(ROUTE, 920_000 + seed) for seed in range(20)]
    tracks = [hp.track([walk.recording for walk in walks], name) for name in COMPARED]
    for activity in ("lateral", "stepping"):
        spans = [
            w.labels.filter(activity=activity).select("start_s", "end_s").rows() for w in walks
        ]
        shares = (f"{found_pct(each, spans, activity):.0f}" for each in tracks)
        row("simulated", f"Seconds of `{activity}` found, %", *shares)


def sideways(corpus: Corpus) -> None:
    sources = corpus.sources(["sideways"], "test")
    tracks = [hp.track([source.path for source in sources], name) for name in COMPARED]
    spans = [SIDESTEPS_S.get(source.name, []) for source in sources]
    shares = (f"{found_pct(each, spans, 'lateral'):.0f}" for each in tracks)
    row("`sideways`", "Seconds of `lateral` found, %", *shares)
    row("`sideways`", "Steps on the level, %", *(f"{level_steps_pct(t):.0f}" for t in tracks))


def spot(corpus: Corpus) -> None:
    sources = corpus.sources(["spot"], "test")
    tracks = [hp.track([source.path for source in sources], name) for name in COMPARED]
    shares = (f"{hp.score(sources, each).figures['activity/stepping']:.0f}" for each in tracks)
    row("`spot`", "Seconds of `stepping` found, %", *shares)
    totals_m = (sum(track.summary["distance_m"] for track in each) for each in tracks)
    row("`spot`", "Distance in all, m, which should be 0", *(f"{m:.0f}" for m in totals_m))


if __name__ == "__main__":
    given = argument_parser(__doc__).parse_args()
    header("Unusual walking", "Data", "Figure", *(f"`{name}`" for name in COMPARED))
    simulated()
    for part in (sideways, spot):
        with unless_absent(f"the rows of `{part.__name__}`"):
            part(given.corpus)
