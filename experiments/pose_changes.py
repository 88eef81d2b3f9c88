"""Does a change of pose in mid-walk turn the track or add steps? Real and simulated."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from scipy.spatial.transform import Rotation
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.simulate import AT_EAR, IN_BAG, IN_POCKET, Regrip, Straight, Walker, simulate

CLIP_S, BRIDGE_S = 20, 1


def bearing_rad(table, start_s: float, end_s: float) -> float:
    east, north = (
        np.diff(np.interp([start_s, end_s], table["t_s"], table[c])) for c in ("x_m", "y_m")
    )
    return float(np.arctan2(east, north)[0])


def turn_deg(track: hp.Track) -> float:
    """Between the stretch before the change and the one after it."""
    turn = bearing_rad(track.table, CLIP_S + 3, 2 * CLIP_S - 1) - bearing_rad(
        track.table, 2, CLIP_S - 2
    )
    return abs(np.angle(np.exp(1j * turn), deg=True))


def simulated(pipeline: str) -> Iterator[tuple[float, int]]:
    """The turn and the extra steps, on a straight walk."""
    for seed, grip in itertools.product(range(920_000, 920_006), (AT_EAR, IN_POCKET, IN_BAG)):
        walker = Walker.draw(seed)
        route = [Straight(2.2 * CLIP_S * walker.cadence_hz * walker.step_length_m)]
        grips = (walker.grip, grip) if seed % 2 else (grip, walker.grip)
        walk = simulate(route, seed, walker=replace(walker, grip=Regrip(*grips, CLIP_S)))
        track = hp.track(replace(walk.recording, mag=None), pipeline)
        yield turn_deg(track), track.summary["steps"] - walk.steps


def straight_clip(source) -> tuple[hp.Recording, Rotation, Rotation]:
    """A walk's straightest stretch, and its first and last attitude if it had gone north."""
    recording = hp.read_recording(source.path)
    truth = read_truth(source.path)
    starts = np.arange(20, truth["t_s"].max() - CLIP_S - 10, 5)

    def bend(at: float) -> float:
        parts = [bearing_rad(truth, at + since, at + since + 8) for since in (-2, 6, 14)]
        return -abs(np.exp(1j * np.array(parts)).sum())

    start_s = min(starts, key=bend)
    rows = slice(int(start_s * RATE_HZ), int((start_s + CLIP_S) * RATE_HZ))
    # The compass and the satellites say how the phone sat, and the network has no part in it.
    attitude = hp.track(recording, "plain", attitude=True).attitude[rows]
    ends = Rotation.from_quat(attitude.select("qx", "qy", "qz", "qw").to_numpy()[[0, -1]])
    magnetic_rad = bearing_rad(truth, start_s, start_s + CLIP_S) - np.radians(
        float(source.info["declination_deg"])
    )
    first, last = Rotation.from_euler("z", magnetic_rad) * ends
    return (
        hp.from_arrays(
            np.arange(CLIP_S * RATE_HZ) / RATE_HZ, recording.acc[rows], recording.gyr[rows]
        ),
        first,
        last,
    )


def joined(folder: Path, pipeline: str) -> Iterator[tuple[float, int]]:
    """The same for clips of `outdoor` end to end, with a second of even rotation between them."""
    # The test split's bag holds a magnet, so its compass cannot say how the phone sat.
    sources = hp.find_recordings(folder, split="test", only="(handstay|pocket)-walk")
    sources += hp.find_recordings(folder, only="bag-walk-002")
    clips = [(source.info["pose"], *straight_clip(source)) for source in sources]
    for (pose, a, _, leaving), (other, b, arriving, _) in itertools.permutations(clips, 2):
        if pose == other:
            continue
        count, turn = BRIDGE_S * RATE_HZ, (leaving.inv() * arriving).as_rotvec()
        bridge = leaving * Rotation.from_rotvec(np.linspace(0, 1, count)[:, None] * turn)
        acc = np.r_[a.acc, bridge.inv().apply([0, 0, GRAVITY]), b.acc]
        gyr = np.r_[a.gyr, np.tile(turn / BRIDGE_S, (count, 1)), b.gyr]
        whole = hp.from_arrays(np.arange(len(acc)) / RATE_HZ, acc, gyr)
        track, *apart = hp.track([whole, a, b], pipeline)
        yield turn_deg(track), track.summary["steps"] - sum(each.summary["steps"] for each in apart)


def print_row(name: str, cases: Iterator[tuple[float, int]]) -> None:
    turns, extra = np.array(list(cases)).T
    turn = f"{np.median(turns):.0f} ({turns.max():.0f})"
    row(name, len(turns), turn, f"{extra.mean():+.1f} ({extra.max():+.0f})")


def main(corpus: Corpus, pipeline: str) -> None:
    titles = "Turn, median (worst), °", "Extra steps, mean (worst)"
    header("A change of pose", "Walks", "Count", *titles)
    print_row("Simulated", simulated(pipeline))
    with unless_absent("the real clips"):
        print_row("Real, joined", joined(corpus.folder("outdoor"), pipeline))


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("pipeline", nargs="?", default="default", help="the pipeline to test")
    main(**vars(parser.parse_args()))
