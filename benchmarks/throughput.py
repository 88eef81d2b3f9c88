"""Whole pipelines against other libraries, from arrays in memory, on the same samples and cores.

    python benchmarks/throughput.py CORPUS/malls [--hours 30] [--pipelines plain default] [--cold]

Only real samples count, not padding. Each peer gets its input in the form that it likes best.
With `--against PYTHON`, the release that is installed for that interpreter takes turns too.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import harness
import numpy as np
from harness import RATE_HZ, Side, figure
from other_release import OtherRelease

AHRS_SAMPLES = 15_000
"""Per core: all of 30 hours would take it minutes."""

Share = list[list[np.ndarray | None]]
"""Of each recording its acceleration, turning rate, field and pressure."""


def as_doubles(share: Share) -> Share:
    return [[v if v is None else np.ascontiguousarray(v, float) for v in one] for one in share]


def prepare_vqf(share: Share) -> Side:
    import vqf

    share = as_doubles(share)
    return lambda: sum(
        len(vqf.VQF(1 / RATE_HZ).updateBatch(gyr, acc, mag)["quat9D"]) for acc, gyr, mag, _ in share
    )


def prepare_imufusion(share: Share) -> Side:
    import imufusion

    share = [[np.degrees(gyr), acc / 9.81, mag] for acc, gyr, mag, _ in as_doubles(share)]

    def attitudes(*sensors: np.ndarray) -> list[np.ndarray]:
        fusion = imufusion.Ahrs()
        fusion.set_sample_period(1 / RATE_HZ)
        # It has no call for many samples.
        return [fusion.update(*now).get_quaternion() for now in zip(*sensors, strict=True)]

    return lambda: sum(len(attitudes(*sensors)) for sensors in share)


def prepare_ahrs(share: Share) -> Side:
    from ahrs.filters import Mahony

    share = as_doubles(share[:: 1 + sum(len(acc) for acc, *_ in share) // AHRS_SAMPLES])
    return lambda: sum(len(Mahony(gyr, acc, mag, RATE_HZ).Q) for acc, gyr, mag, _ in share)


def prepare_stitched(share: Share) -> Side:
    import stitched

    share = as_doubles(share)

    def run() -> int:
        for sensors in share:
            stitched.track(*sensors)
        return sum(len(acc) for acc, *_ in share)

    return run


PEERS = {
    "vqf, `VQF.updateBatch`": (prepare_vqf, "attitude"),
    "imufusion": (prepare_imufusion, "attitude"),
    "ahrs, Mahony": (prepare_ahrs, "attitude"),
    "vqf and SciPy, stitched": (prepare_stitched, "tracks"),
}


def measure(folder: Path, hours: float, pipeline: str, repeats: int, against: Path | None) -> None:
    import haapdr_jax as hp

    recordings = harness.recordings_for(folder, hours)
    total = sum(len(recording.t_s) for recording in recordings)
    by_length = sorted(recordings, key=lambda recording: len(recording.t_s))
    peers = harness.Peers([[r.acc, r.gyr, r.mag, r.pressure_hpa] for r in by_length])
    samples: dict[str, int] = {}

    def counted(name: str, side: Side) -> None:
        samples[name] = sum(side())

    sides = {name: partial(counted, name, peers.side(peer[0])) for name, peer in PEERS.items()}
    other = against and OtherRelease(against, folder, hours)
    title = f"`pipeline={pipeline}`"
    sides[title] = partial(hp.track, recordings, hp.load_pipeline(pipeline))
    if other:
        sides[f"{title}, the other release"] = partial(other.track, pipeline)
    samples |= dict.fromkeys(sides, total)
    timings = harness.take_turns(sides, repeats)

    vqf_rate = total / timings[next(iter(PEERS))].median_s
    print(f"{len(recordings):,} recordings, {repeats} repeat(s). {harness.machine()}")
    harness.print_table(
        ["Work", "Gives", "Hours", "Million samples a second", "Times vqf", "Compiling, s"],
        (
            [
                name,
                PEERS[name][1] if name in PEERS else "tracks",
                figure(samples[name] / RATE_HZ / 3600),
                timing.rate(samples[name] / 1e6),
                figure(samples[name] / timing.median_s / vqf_rate),
                "" if name in PEERS else f"{timing.start_up_s:.1f}",
            ]
            for name, timing in timings.items()
        ),
    )
    if other:
        ours, theirs = (timings[title + end] for end in ("", ", the other release"))
        # Neighbours in time share the machine's mood, so their ratio is steadier than either.
        ratios = [b / a for a, b in zip(ours.warm_s, theirs.warm_s, strict=True)]
        print(f"{title} against the other release, by rounds: {harness.spread(ratios)}")
    print(
        f"Peak memory with the recordings: {harness.peak_mb():,.0f} MB for the pipeline, "
        f"{peers.peak_mb():,.0f} MB for the peers, each of which holds its own copy."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a set with all nine axes and no gaps")
    parser.add_argument("--hours", type=float, default=30)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--pipelines", nargs="+", default=["plain", "default", "haapdr"])
    parser.add_argument("--cold", action="store_true", help="start with an empty compilation cache")
    parser.add_argument("--against", type=Path, help="the Python of another release's environment")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty:
        if options.cold:
            os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
            os.environ["XDG_CACHE_HOME"] = empty
        # The programs of several pipelines do not all stay loaded, so they cannot take turns.
        for name in options.pipelines:
            measure(options.folder, options.hours, name, options.repeats, options.against)
    if not options.cold:
        print("Compiling is only tracing and loading where the cache had the program: see --cold.")


if __name__ == "__main__":
    main()
