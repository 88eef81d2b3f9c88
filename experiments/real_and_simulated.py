"""Draw real and simulated signals side by side, into docs/images/real-and-simulated.png.

A simulated walker who holds the phone is given the real clip's cadence, bounce, sway and grip. The
others have an ordinary `Thigh`, `Arm` or `Bag` and the clip's cadence. Their signals are shown in
level axes, since the phone may lie any way round.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from carried_phones import gait_figures, in_world, real_walks
from corpus import argument_parser, unless_absent
from gait_statistics import RATE_HZ, band, levelled, load, measure, training_rows
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial.transform import Rotation

from haapdr_jax.simulate import (
    Arm,
    Bag,
    Grip,
    Ride,
    Stairs,
    Straight,
    Thigh,
    Walker,
    gaits,
    simulate,
)

SHOWN_S = 4
ROWS = (
    ("level, soft", "museum", None, Straight(40), 0.0),
    ("level, firm", "malls", None, Straight(40), 1.0),
    ("stairs up", "stairs", "stairs_up", Stairs(5.1, 30), 0.5),
    ("stairs down", "stairs", "stairs_down", Stairs(-5.1, 30), 0.5),
)
CARRIED = (
    ("pocket", "motionsense", {"activity": "walk"}, Thigh()),
    ("pocket, run", "motionsense", {"activity": "run"}, Thigh()),
    ("swing", "mocap", {"pose": "swing", "activity": "walk"}, Arm()),
    ("swing, run", "mocap", {"pose": "swing", "activity": "run"}, Arm()),
    ("bag", "steps", {"pose": "bag"}, Bag()),
    ("bicycle", "rides", {"vehicle": "bike"}, Thigh()),
    ("bus", "rides", {"vehicle": "bus"}, Thigh()),
)


def median_clip(corpus, name, activity):
    """The clip with the median bounce among the first 25, and its statistics."""
    rows = training_rows(corpus, name, activity)[:25]
    walks = [load(corpus.folder(name) / row["id"]) for row in rows]
    clips = [(walk, figures) for walk in walks if (figures := measure(walk, {}))]
    return sorted(clips, key=lambda clip: clip[1]["amplitudes"][1, 2])[len(clips) // 2]


def lookalike(figures, leg, firmness):
    walker = Walker(
        cadence_hz=figures["cadence Hz"],
        bounce_m_s2=figures["amplitudes"][1, 2],
        sway_m_s2=figures["amplitudes"][0, 0],
        firmness=firmness,
        grip=Grip(figures["grip pitch °"], figures["grip roll °"]),
    )
    if isinstance(leg, Stairs):
        # The level walker who would take the stairs as in the clip.
        gait = gaits.STAIRS_UP if leg.rise > 0 else gaits.STAIRS_DOWN
        walker = replace(
            walker,
            cadence_hz=gaits.STAIRS_LEVEL_CADENCE_HZ * (walker.cadence_hz / gait.cadence_hz) ** 2,
            bounce_m_s2=gaits.STAIRS_LEVEL_BOUNCE_M_S2
            * (walker.bounce_m_s2 / gait.bounce_m_s2) ** 2,
            sway_m_s2=gaits.STAIRS_LEVEL_SWAY_M_S2 * (walker.sway_m_s2 / gait.sway_m_s2) ** 2,
        )
    with tempfile.TemporaryDirectory() as scratch:
        return load(simulate([leg], walker=walker).write(scratch))


def straight_part(walk):
    """Rows of the seconds with the least turning among those with the usual amount of bounce."""
    channels, _ = levelled(walk)
    windows = np.lib.stride_tricks.sliding_window_view(channels, SHOWN_S * RATE_HZ, axis=0)
    bounce = windows[:, 2].std(axis=1)
    turning = np.abs(windows[:, 5].mean(axis=1))
    first = np.argmin(turning + np.abs(np.log(bounce / np.percentile(bounce, 60))))
    return slice(first, first + SHOWN_S * RATE_HZ)


def held_pairs(corpus):
    for title, name, activity, leg, firmness in ROWS:
        real, figures = median_clip(corpus, name, activity)
        walks = real, lookalike(figures, leg, firmness)
        clips = [[walk[sensor][straight_part(walk)] for sensor in ("acc", "gyr")] for walk in walks]
        yield f"{title}\n({name})", clips


def carried_pairs(corpus):
    for title, name, labels, grip in CARRIED:
        walks = sorted(real_walks(corpus, name, **labels), key=lambda walk: walk["gyr"].std())
        real, walker = walks[len(walks) // 2], Walker(grip=grip, step_length_m=0.72)
        if vehicle := labels.get("vehicle"):
            leg = Ride(120, "bicycle" if vehicle == "bike" else vehicle)
        else:
            activity = labels.get("activity", "walk")
            cadence_hz = gait_figures(real, activity)["cadence, Hz"]
            paced = (walker.paced(pace, activity == "run") for pace in np.arange(0.5, 1.5, 0.02))
            walker, leg = min(paced, key=lambda w: abs(w.cadence_hz - cadence_hz)), Straight(60)
        with tempfile.TemporaryDirectory() as scratch:
            simulated = load(simulate([leg], walker=walker).write(scratch))
        yield f"{title}\n({name})", [level_part(walk) for walk in (real, simulated)]


def level_part(walk):
    """Seconds with the usual amount of motion, with y along the main horizontal acceleration."""
    acc, gyr, _ = in_world({sensor: walk[sensor] for sensor in ("t_s", "acc", "gyr")})
    size = SHOWN_S * RATE_HZ
    starts = sorted(range(size, len(acc) - 2 * size, size), key=lambda i: acc[i : i + size].std())
    rows = slice(first := starts[len(starts) // 2], first + size)
    slow = band(acc[:, 0] + 1j * acc[:, 1], 0.5, 3)[rows]
    turn = Rotation.from_euler("z", np.pi / 2 - np.angle(np.sum(slow**2)) / 2)
    return turn.apply(acc[rows]), turn.apply(gyr[rows])


def main(corpus):
    corpus.require(dict.fromkeys(name for _, name, *_ in (*ROWS, *CARRIED)))
    pairs = [*held_pairs(corpus), *carried_pairs(corpus)]
    figure = Figure(figsize=(13, 1.45 * len(pairs)), layout="constrained")
    grid = figure.subplots(len(pairs), 4, sharex=True)
    for axes, (title, clips) in zip(grid, pairs, strict=True):
        for column, clip in enumerate(clips):
            for panel, values in zip(axes[column::2], clip, strict=True):
                panel.plot(np.arange(len(values)) / RATE_HZ, values, lw=0.9, label=list("xyz"))
        for left, right in axes.reshape(2, 2):
            limits = [*left.get_ylim(), *right.get_ylim()]
            for panel in left, right:
                panel.set_ylim(min(limits), max(limits))
        axes[0].set_ylabel(title)
    for column, sensor in enumerate(2 * ["accelerometer, m/s²"] + 2 * ["gyroscope, rad/s"]):
        grid[0, column].set_title(f"{('Real', 'Simulated')[column % 2]} {sensor}")
        grid[-1, column].set_xlabel("seconds")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    path = Path(__file__).parents[1] / "docs" / "images" / "real-and-simulated.png"
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(32, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    with unless_absent("the picture, which needs every set"):
        main(argument_parser(__doc__).parse_args().corpus)
