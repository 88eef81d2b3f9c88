"""The magnetometer's calibration, for docs/reference/accuracy.md."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from corpus import argument_parser, unless_absent
from tables import header, row

import haapdr_jax as hp


def spread_pct(mag: np.ndarray | None) -> float:
    strength = np.linalg.norm(np.asarray(mag), axis=1)
    return float(100 * np.nanstd(strength) / np.nanmean(strength))


def halves(recording: hp.Recording) -> tuple[hp.Recording, hp.Recording]:
    """Two copies, each with only one half of the field."""
    early = (recording.t_s < recording.duration_s / 2)[:, None]
    mag = np.asarray(recording.mag)
    first, second = (replace(recording, mag=np.where(h, mag, np.nan)) for h in (early, ~early))
    return first, second


def left_out(recording: hp.Recording) -> str:
    """The second half's spread before and after a fit of the first, or why there is no fit."""
    first, second = halves(recording)
    try:
        hp.calibrate_magnetometer(recording)
        after = hp.calibrate_magnetometer(first).apply(second)
    except hp.InputError as refusal:
        return "refused: " + str(refusal).partition(", as ")[2].partition(". ")[0]
    return f"{spread_pct(second.mag):.1f} to {spread_pct(after.mag):.1f}"


def turned_phones(folder: Path) -> None:
    titles = "Ellipsoid, µT", "Sphere, µT", "Phone's spread, %", "Half left out, %"
    header("Phones that are turned in all directions", "`compass`", *titles)
    for source in hp.find_recordings(folder):
        recording = hp.read_recording(source.path)
        own_ut = np.array([float(source.info[f"phone_bias_{axis}_ut"]) for axis in "xyz"])
        fits = (hp.calibrate_magnetometer(recording, soft_iron=soft) for soft in (True, False))
        apart = [f"{np.linalg.norm(fit.offset_ut - own_ut):.1f}" for fit in fits]
        own_pct = spread_pct(halves(recording)[1].mag - own_ut)
        row(source.name, *apart, f"{own_pct:.1f}", left_out(recording))


def walks(folder: Path) -> None:
    header("Walks with a raw magnetometer", "`advio`", "Half left out, %")
    for source in hp.find_recordings(folder):
        row(source.name, left_out(hp.read_recording(source.path)))


if __name__ == "__main__":
    corpus = argument_parser(__doc__).parse_args().corpus
    with unless_absent("the turned phones"):
        turned_phones(corpus.folder("compass"))
    with unless_absent("the walks"):
        walks(corpus.folder("advio"))
