"""What each constant of pipeline=haapdr does, on the training splits where it was chosen.

Each row changes one thing. The walks are those with the phone held in front.
"""

from dataclasses import replace

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth

PAPERS_PEAKS = hp.load_pipeline("haapdr_published").params["activity_peaks"]
CHANGES = {
    "None": {},
    "The paper's thresholds for steps": {f"activity_peaks.{k}": v for k, v in PAPERS_PEAKS.items()},
    "The paper's λ of 1": {"activity.lambda_walk": 1.0},
    "The paper's turn window of 1.5 s": {"heading_range.window_s": 1.5},
    "No guard": {"rotation.guard_deg": 180.0},
    "A guard of 20°": {"rotation.guard_deg": 20.0},
    "Square turns corrected in halls too": {"rotation.square_share": 0.0},
    "The first stretch keeps its heading": {"rotation.centred": False},
    # Unlike another stage, this needs no compilation.
    "No turn corrected": {"heading_range.least_deg": 1e6},
}
FIGURES = {
    "steps": "steps_pct",
    "lengths": "distance_pct",
    **dict.fromkeys(("malls", "museum", "arcore", "outdoor"), "position_m"),
}


def tracks(corpus: Corpus) -> None:
    names = corpus.present(FIGURES, "a column")
    sets = [[s for s in corpus.sources([n], "train") if s.info["pose"] == "hold"] for n in names]
    if not sets:
        return
    recordings = [hp.read_recording(source.path, source.name) for each in sets for source in each]
    header("Errors", "Change", *(f"`{name}`, `{FIGURES[name]}`" for name in names))
    for change, settings in CHANGES.items():
        found = iter(hp.track(recordings, hp.load_pipeline("haapdr", settings)))
        scores = [hp.score(sources, [next(found) for _ in sources]) for sources in sets]
        row(change, *(f"{s.figures[FIGURES[n]]:.2f}" for n, s in zip(names, scores, strict=True)))


def stairs_margin(corpus: Corpus) -> None:
    sources = corpus.sources(["stairs"], "train")
    recordings = [replace(hp.read_recording(s.path, s.name), pressure_hpa=None) for s in sources]
    activities = "level", "stairs_up", "stairs_down"
    header("`stairs` without its barometer: seconds right, %", "Margin", *activities)
    for margin in (0, 2, 3, 4, 5):
        found = hp.track(recordings, hp.load_pipeline("haapdr", {"svm.stairs_margin": margin}))
        figures = hp.score(sources, found).figures
        row(margin, *(f"{figures[f'activity/{name}']:.1f}" for name in activities))


def waved_m(corpus: Corpus, split: str, pipeline: hp.Pipeline | str) -> np.ndarray:
    """The distance in each walk of `museum` before its first mark, where nobody walks yet."""
    sources = corpus.sources(["museum"], split)
    recordings = [hp.read_recording(source.path) for source in sources]
    starts_s = [
        read_truth(source.path, recording.origin_s)["t_s"][0]
        for source, recording in zip(sources, recordings, strict=True)
    ]
    tables = (track.table for track in hp.track(recordings, pipeline))
    pairs = zip(tables, starts_s, strict=True)
    return np.array([table["length_m"].filter(table["t_s"] < t_s).sum() for table, t_s in pairs])


def waving(corpus: Corpus) -> None:
    corpus.folder("museum")
    header("`museum`: metres before the first mark", "`svm.waving_deg`", "Mean", "Most")
    for limit_deg in (90, 45):
        found_m = waved_m(
            corpus, "train", hp.load_pipeline("haapdr", {"svm.waving_deg": limit_deg})
        )
        row(limit_deg, f"{found_m.mean():.1f}", f"{found_m.max():.1f}")


if __name__ == "__main__":
    given = argument_parser(__doc__).parse_args()
    for part in (tracks, stairs_margin, waving):
        with unless_absent(f"the table of {part.__name__.replace('_', ' ')}"):
            part(given.corpus)
