"""Measure how people walk with a phone held in front: the source of the simulator's constants.

Reads training splits only. Every figure is `median [10th, 90th percentile]` over recordings.
The last table measures simulated walks in the same way.
"""

import tempfile
from collections import defaultdict

import numpy as np
import polars as pl
from corpus import argument_parser
from scipy import signal

from haapdr_jax.simulate import Stand, random_route, simulate

RATE_HZ = 50
GROUPS = {
    "malls": ("malls", None),
    "museum": ("museum", None),
    "lengths": ("lengths", "walk"),
    "stairs, level": ("stairs", "level"),
    "stairs, up": ("stairs", "stairs_up"),
    "stairs, down": ("stairs", "stairs_down"),
}
CHANNELS = ("right m/s²", "forward m/s²", "up m/s²", "pitch rad/s", "roll rad/s", "yaw rad/s")
CYCLES_PER_STEP = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4])
WINDOW_STEPS = 8


def band(values, low_hz, high_hz):
    edges, kind = ([low_hz, high_hz], "bandpass") if low_hz else (high_hz, "lowpass")
    sections = signal.butter(2, edges, kind, fs=RATE_HZ, output="sos")
    return signal.sosfiltfilt(sections, values, axis=0)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def load(folder):
    """The sensors on an even clock, from the first to the last truth point where there is truth."""
    table = pl.read_parquet(folder / "sensors.parquet")
    t_s = np.arange(0, table["t_s"][-1], 1 / RATE_HZ)
    walk = {}
    if (folder / "truth.parquet").exists():
        walk["truth"] = pl.read_parquet(folder / "truth.parquet")
        t_s = t_s[(t_s >= walk["truth"]["t_s"][0]) & (t_s <= walk["truth"]["t_s"][-1])]
    for sensor in ("acc", "gyr", "mag"):
        if f"{sensor}_x" in table.columns:
            rows = table.drop_nulls(f"{sensor}_x")
            columns = [np.interp(t_s, rows["t_s"], rows[f"{sensor}_{axis}"]) for axis in "xyz"]
            walk[sensor] = np.column_stack(columns)
    if "pressure_hpa" in table.columns:
        walk["pressure"] = table.select("t_s", "pressure_hpa").drop_nulls().to_numpy()
    return walk | {"t_s": t_s}


def levelled(walk):
    """Acceleration and turning rate along right, forward and up; and up in phone axes."""
    acc = walk["acc"]
    up = unit(band(acc, 0, 0.25))
    forward = unit(np.cross(up, [1, 0, 0]))
    axes = np.stack([np.cross(forward, up), forward, up], axis=1)
    if "gyr" not in walk:
        return np.einsum("tij,tj->ti", axes, acc), up
    # Rocking tips gravity into the horizontal axes, which is not the hand accelerating.
    rocking = band(np.cumsum(walk["gyr"], axis=0) / RATE_HZ, 0.3, 20)
    vectors = (acc + np.cross(rocking, acc), walk["gyr"])
    return np.hstack([np.einsum("tij,tj->ti", axes, vector) for vector in vectors]), up


def step_phase(up_acc):
    """Steps taken so far, whole at the crest of the vertical acceleration's fundamental."""
    hertz, power = signal.welch(up_acc, RATE_HZ, nperseg=min(256, len(up_acc)), nfft=1024)
    cadence_hz = hertz[np.argmax(power * (hertz > 1.1) * (hertz < 2.8))]
    fundamental = signal.hilbert(band(up_acc, 0.65 * cadence_hz, 1.4 * cadence_hz))
    return np.unwrap(np.angle(fundamental)) / (2 * np.pi), np.abs(fundamental)


def gait(walk, channels):
    """Harmonics and their residual, fitted to every eight steps of steady walking."""
    phase, envelope = step_phase(channels[:, 2])
    counts = np.arange(np.ceil(phase[0]), phase[-1])
    crests = np.interp(counts, np.maximum.accumulate(phase), np.arange(len(phase)))
    channels = band(channels, 0.3, 24)
    found = defaultdict(list)
    for first in range(0, len(crests) - WINDOW_STEPS, WINDOW_STEPS // 2):
        periods_s = np.diff(crests[first : first + WINDOW_STEPS + 1]) / RATE_HZ
        rows = slice(int(crests[first]), int(crests[first + WINDOW_STEPS]))
        steady = periods_s.max() < 1.5 * periods_s.min()
        if not steady or envelope[rows].min() < 0.4 * envelope[rows].mean():
            continue
        waves = np.exp(2j * np.pi * phase[rows, None] * CYCLES_PER_STEP)
        fit = 2 * waves.conj().T @ channels[rows] / len(waves)
        residual = channels[rows] - (waves @ fit).real
        # Which foot came first is unknown: take the one that puts the sway's phase near -90°.
        fit[CYCLES_PER_STEP % 1 > 0] *= -np.sign(fit[0, 0].imag)
        found["harmonics"].append(fit)
        found["residual"].append(residual.std(axis=0))
        found["residual above 5 Hz"].append(band(residual, 5, 24).std(axis=0))
        found["cadence Hz"].append(1 / periods_s.mean())
        found["step period, relative sd"].append(periods_s.std() / periods_s.mean())
        found["bounce, relative sd"].append(envelope[rows].std() / envelope[rows].mean())
    figures = {name: np.mean(values, axis=0) for name, values in found.items()}
    if figures:
        figures["amplitudes"] = np.abs(found["harmonics"]).mean(axis=0)
        striding = envelope > 0.3 * np.percentile(envelope, 75)
        figures["steps"] = np.sum(np.gradient(phase)[striding])
    return figures


def turns(channels):
    rate_deg_s = np.degrees(band(channels[:, 5], 0, 0.5))
    peaks, _ = signal.find_peaks(np.abs(rate_deg_s), height=20, prominence=20)
    *_, starts, ends = signal.peak_widths(np.abs(rate_deg_s), peaks, rel_height=0.9)
    heading_deg = np.cumsum(rate_deg_s) / RATE_HZ
    angles = np.abs(heading_deg[ends.astype(int)] - heading_deg[starts.astype(int)])
    figures = {}
    for angle in (90, 180):
        if (near := np.abs(angles - angle) < 25).any():
            figures[f"turn of {angle}°, peak °/s"] = np.median(np.abs(rate_deg_s[peaks[near]]))
            figures[f"turn of {angle}°, s"] = np.median((ends - starts)[near]) / RATE_HZ
    return figures


def field(walk, up):
    strength = band(np.linalg.norm(walk["mag"], axis=1), 0, 1)
    changes = {
        f"field change in {lag_s} s, sd µT": np.std(strength[lag:] - strength[:-lag])
        for lag_s in (1, 4, 16)
        if 2 * (lag := lag_s * RATE_HZ) < len(strength)
    }
    return changes | {
        "field µT": strength.mean(),
        "field sd µT": strength.std(),
        "dip °": -np.degrees(np.arcsin(np.mean(np.sum(unit(walk["mag"]) * up, axis=1)))),
        "magnetometer noise µT": np.std(np.diff(walk["mag"], 2, axis=0)) / np.sqrt(6),
    }


def barometer(pressure):
    t_s, hpa = pressure.T
    each_second = np.interp(np.arange(t_s[0], t_s[-1]), t_s, hpa)
    return {
        "barometer Hz": 1 / np.median(np.diff(t_s)),
        "barometer noise in 1 s, Pa": 100 * np.std(np.diff(each_second, 2)) / np.sqrt(6),
        "pressure trend, |Pa/s|": 100 * abs(np.polyfit(t_s, hpa, 1)[0]),
    }


def rest(folder):
    """The quietest two seconds of a recording: sensor noise plus the tremor of a hand."""
    table = pl.read_parquet(folder / "sensors.parquet").select("^(acc|gyr)_.$").drop_nulls()
    windows = table.to_numpy()[: table.height // 100 * 100].reshape(-1, 100, 6)
    spread = np.diff(windows, axis=1).std(axis=1) / np.sqrt(2)
    quietest = windows[spread[:, :3].mean(axis=1).argmin()].std(axis=0)
    return {"at rest, sd m/s²": quietest[:3].mean(), "at rest, sd rad/s": quietest[3:].mean()}


def measure(walk, row):
    channels, up = levelled(walk)
    figures = gait(walk, channels)
    if not figures:
        return figures
    steps, distance_m = figures.pop("steps"), row.get("distance_m")
    if "truth" in walk:
        legs = np.diff(walk["truth"].select("x_m", "y_m").to_numpy(), axis=0)
        distance_m = np.linalg.norm(legs, axis=1).sum()
    if distance_m:
        figures["step length m"] = distance_m / steps
        figures["speed m/s"] = distance_m / steps * figures["cadence Hz"]
    if "height_m" in row:
        figures["height m"] = row["height_m"]
        figures["step length / height"] = figures["step length m"] / row["height_m"]
    grip_deg = np.degrees([np.arcsin(up[:, 1]), np.arctan2(-up[:, 0], up[:, 2])])
    figures["grip pitch °"], figures["grip roll °"] = np.median(grip_deg, axis=1)
    figures["grip wander, sd °"] = grip_deg.std(axis=1).mean()
    if "gyr" in walk:
        figures |= turns(channels)
    if "mag" in walk:
        figures |= field(walk, up)
    if len(walk.get("pressure", ())) > 5:
        figures |= barometer(walk["pressure"])
    return figures


def report(title, recordings):
    columns = defaultdict(list)
    for figures in recordings:
        for name, value in figures.items():
            columns[name].append(value)
    print(f"\n## {title}: {len(columns['harmonics'])} recordings with steady walking")
    for name, values in columns.items():
        if np.ndim(values) == 1:
            print("{:32}{:.3g} [{:.3g}, {:.3g}]".format(name, *np.percentile(values, [50, 10, 90])))
    amplitudes = np.array(columns["amplitudes"])
    phases_deg = np.angle(np.sum(columns["harmonics"], axis=0), deg=True)
    cadence_hz, bounce = np.log(columns["cadence Hz"]), np.log(amplitudes[:, 1, 2])
    print(
        "{:32}{:.3g} [{:.3g}, {:.3g}]".format(
            "bounce", *np.exp(np.percentile(bounce, [50, 10, 90]))
        )
    )
    if "height m" in columns:
        for name, values in ("bounce", bounce), ("step", np.log(columns["step length / height"])):
            power, offset = np.polyfit(cadence_hz - np.log(1.8), values, 1)
            scatter = np.std(values - power * cadence_hz)
            print(f"{name} = {np.exp(offset):.3g} (cadence / 1.8 Hz)^{power:.2f} ± {scatter:.0%}")
    print(f"{'cycles per step':14}", *(f"{c:>11}" for c in CYCLES_PER_STEP), " residual  >5 Hz")
    rest = np.median([columns["residual"], columns["residual above 5 Hz"]], axis=1).T
    for name, sizes, phases, residual in zip(
        CHANNELS, np.median(amplitudes, axis=0).T, phases_deg.T, rest, strict=False
    ):
        waves = (f"{size:5.3f}∠{phase:4.0f}°" for size, phase in zip(sizes, phases, strict=True))
        print(f"{name:15}", *waves, *(f"{value:7.3f}" for value in residual))


def training_rows(corpus, name, activity):
    rows = pl.read_csv(corpus.folder(name) / "index.csv").filter(
        pl.col("split") == "train", pl.col("pose") == "hold", pl.col("duration_s") > 8
    )
    return (rows.filter(pl.col("activity") == activity) if activity else rows).to_dicts()


def main():
    corpus = argument_parser(__doc__).parse_args().corpus
    present = corpus.present((name for name, _ in GROUPS.values()), "some real walks")
    for title, (name, activity) in GROUPS.items():
        if name not in present:
            continue
        recordings = []
        for row in training_rows(corpus, name, activity):
            folder = corpus.folder(name) / row["id"]
            if len((walk := load(folder))["t_s"]) > 6 * RATE_HZ:
                # Only the museum's recordings include a spell of holding still.
                recordings.append(measure(walk, row) | (rest(folder) if name == "museum" else {}))
        report(title, recordings)
    with tempfile.TemporaryDirectory() as scratch:
        routes = ([Stand(3), *random_route(seed, stairs=0, stops=0)] for seed in range(60))
        folders = (simulate(route, seed).write(scratch) for seed, route in enumerate(routes))
        report("simulated, level", [measure(load(f), {}) | rest(f) for f in folders])


if __name__ == "__main__":
    main()
