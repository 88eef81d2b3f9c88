"""Zhao 2019's table 1 on the trouser-pocket walks of `steps`: thigh angle, peaks, zero crossings.

    python experiments/zhao_strides.py [--corpus FOLDER]

The truth is a count with the walk's start and end. So a step is false if it lies outside the walk
or beyond the count, and a miss and a false step within one walk cancel. The error of the count is
the product's `steps_pct`.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from scipy import signal
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.runtime import cpu
from haapdr_jax.training.features import frame_times_s, per_frame

Walks = Sequence[tuple[Source, Recording]]
Detector = Callable[[Sequence[Recording]], list[np.ndarray]]

MARGIN_S = 1.0
# F-scores on the short and the long path.
PUBLISHED = {"thigh": "99.59, 100.00", "peaks": "92.86, 99.70", "crossings": "92.01, 99.05"}


def staged(name: str, overrides: dict[str, float], recordings: Sequence[Recording]) -> list:
    pipeline = hp.load_pipeline(name, overrides)
    found = per_frame(lambda walk: walk.steps.weight > 0.5, recordings, pipeline)
    return [frame_times_s(r)[is_step] for r, is_step in zip(recordings, found, strict=True)]


def bounce(recording: Recording) -> np.ndarray:
    excess = np.nan_to_num(np.linalg.norm(recording.acc, axis=1) - GRAVITY)
    return signal.sosfiltfilt(signal.butter(4, 2.5, fs=RATE_HZ, output="sos"), excess)


def peaks(least: float, recordings: Sequence[Recording]) -> list[np.ndarray]:
    return [
        r.t_s[signal.find_peaks(bounce(r), least, distance=0.3 * RATE_HZ)[0]] for r in recordings
    ]


def crossings(band: float, recordings: Sequence[Recording]) -> list[np.ndarray]:
    """Upward crossings of gravity that pass through a band around it."""
    times = []
    for recording in recordings:
        wave = bounce(recording)
        clear = abs(wave) > band
        times.append(recording.t_s[clear][1:][np.diff(np.sign(wave[clear])) > 0])
    return times


def detection(walks: Walks, found_s: Sequence[np.ndarray]) -> list[float]:
    """Equation 10 in per cent: sensitivity, precision and F-score."""
    rows = []
    for (source, _), times in zip(walks, found_s, strict=True):
        true, start, end = (float(source.info[k]) for k in ("steps", "walk_start_s", "walk_end_s"))
        inside = ((times > start - MARGIN_S) & (times < end + MARGIN_S)).sum()
        rows.append((min(inside, true), true, len(times)))
    right, truth, found = np.transpose(rows)
    return [100 * right.sum() / total.sum() for total in (truth, found, (truth + found) / 2)]


def steps_pct(walks: Walks, found_s: Sequence[np.ndarray]) -> float:
    tables = [{"t_s": t_s, "x_m": 0 * t_s, "y_m": 0 * t_s, "step": 1 + 0 * t_s} for t_s in found_s]
    return hp.score([source for source, _ in walks], tables).figures["steps_pct"]


def detected(detector: Detector, walks: Walks) -> list[np.ndarray]:
    return detector([recording for _, recording in walks])


def table_1(corpus: Corpus) -> None:
    train, test = (
        [(s, hp.read_recording(s.path)) for s in corpus.sources(["steps"], split, "trousers")]
        for split in ("train", "test")
    )

    def tuned(method: Callable) -> Detector:
        options = [partial(method, threshold) for threshold in np.arange(0.1, 2.1, 0.1)]
        return max(options, key=lambda detector: detection(train, detected(detector, train))[2])

    rows = [
        ("Thigh angle", partial(staged, "pocket", {}), "thigh"),
        ("The same, any valley", partial(staged, "pocket", {"thigh.swing_deg": 1e-6}), "thigh"),
        ("Peaks", tuned(peaks), "peaks"),
        ("Zero crossings", tuned(crossings), "crossings"),
    ]
    columns = "Sensitivity", "Precision", "F-score", "Error of the count", "Paper's F-scores"
    header(f"{len(test)} test walks", "Method", *columns)
    for label, detector, published in rows:
        found_s = detected(detector, test)
        figures = *detection(test, found_s), steps_pct(test, found_s)
        row(label, *(f"{figure:.1f}" for figure in figures), PUBLISHED[published])


def main() -> None:
    corpus = argument_parser(__doc__).parse_args().corpus
    cpu.start(keep_programs=True)
    with unless_absent("the table of strides"):
        table_1(corpus)


if __name__ == "__main__":
    main()
