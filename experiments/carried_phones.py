"""Compare real and simulated signals by pose and activity, and on rides.

Reads training splits only. Real and simulated recordings are measured in the same way, and every
figure is `median [10th, 90th percentile]` over recordings. Accelerations are in m/s² and turning
rates in rad/s. A phase is a circular mean and deviation, and tells how far the forward acceleration
leads the vertical one at the cadence. Vaulting over a leg gives 90°, and bouncing on it -90°.
"""

import numpy as np
import polars as pl
from corpus import AbsentSetError, argument_parser
from gait_statistics import RATE_HZ, band, load
from scipy import signal
from scipy.spatial.transform import Rotation
from vqf import offlineVQF

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.simulate import Curve, Pace, Ride, Stairs, Straight, Walker, simulate

WALKERS = 30
SETS = "motionsense", "steps", "outdoor", "streets", "mocap", "paces", "lengths", "rides"
WINDOW = 8 * RATE_HZ
CADENCES_HZ = {"run": (2.2, 3.4), "stairs_down": (1.4, 2.5)}
# The pose and activity, the simulated pace, and the real sets.
# `mocap` is one person on slow, small circles, so it has simulated walks of its own.
GROUPS = (
    ("pocket", "walk", 1.05, ["motionsense", "steps", "outdoor", "streets"]),
    ("pocket", "walk", 0.6, ["mocap"]),
    ("pocket", "run", 1.0, ["motionsense"]),
    ("pocket", "run", 0.62, ["mocap"]),
    ("pocket", "stairs_up", 1.05, ["motionsense"]),
    ("pocket", "stairs_down", 1.05, ["motionsense"]),
    ("swing", "walk", 1.1, ["unlabelled"]),
    ("swing", "walk", 0.63, ["mocap"]),
    ("swing", "run", 0.62, ["mocap"]),
    ("bag", "walk", 1.0, ["steps", "outdoor"]),
    ("hold", "walk", 1.0, ["steps", "outdoor"]),
    ("call", "walk", 0.35, ["mocap"]),
    (None, "run", 0.95, ["paces"]),
)


def real_walks(corpus, name, **wanted):
    """The training recordings with these labels, if the set is there. By default they are walks."""
    try:
        folder = corpus.folder(name)
    except AbsentSetError:
        return
    for row in pl.read_csv(folder / "index.csv").to_dicts():
        row = {"activity": "walk"} | row
        if row["split"] == "train" and all(row.get(k) == v for k, v in wanted.items()):
            walk = load(folder / row["id"])
            if "walk_start_s" in row:
                rows = slice(*(int(RATE_HZ * row[end]) for end in ("walk_start_s", "walk_end_s")))
                walk = {key: values[rows] for key, values in walk.items()}
            yield walk | {"row": row}


def swinging_walks(corpus):
    """The walks without a pose in which the phone swings widely, and no pocket jolts it."""
    for name in ("outdoor", "streets", "paces"):
        for walk in real_walks(corpus, name, pose=None, activity="walk"):
            figures = gait_figures(walk, "walk")
            if figures["swing, °"] > 8 and figures["acc above 8 Hz"] < 1.5:
                yield walk


def simulated_walk(seed, pose, legs):
    walk = simulate(legs, seed, walker=Walker.draw(seed, pose or "any"))
    readings = {key: getattr(walk.recording, key).astype(float) for key in ("t_s", "acc", "gyr")}
    row = {"distance_m": walk.distance_m, "height_m": walk.walker.height_m}
    return readings | {"truth": walk.truth, "row": row}


def route(activity, pace):
    if activity.startswith("stairs"):
        return [Pace(pace), Stairs(8.5 if activity == "stairs_up" else -8.5, 50)]
    metres = 40 * pace * (2.2 if activity == "run" else 1)
    return [Pace(pace, activity == "run"), Curve(metres, 900) if pace < 0.7 else Straight(metres)]


def in_world(walk):
    """Acceleration and turning rate in level axes, and the true direction in them if it is known.

    Horizontal vectors are complex numbers, x + iy.
    """
    t_s, truth = walk["t_s"], walk.get("truth")
    tracked = truth is not None and "qw" in truth.columns
    by_compass = not tracked and truth is not None and "mag" in walk
    readings = [walk["gyr"], walk["acc"], walk["mag"] if by_compass else None]
    arrays = (None if values is None else np.ascontiguousarray(values) for values in readings)
    found = offlineVQF(*arrays, 1 / RATE_HZ)["quat9D" if by_compass else "quat6D"]
    attitude = Rotation.from_quat(np.roll(found, -1, axis=1))
    acc, gyr = attitude.apply(walk["acc"]) - [0, 0, GRAVITY], attitude.apply(walk["gyr"])
    if not (tracked or by_compass):
        return acc, gyr, None
    truth = truth.drop_nulls().drop_nans()
    path = np.interp(t_s, truth["t_s"], truth["x_m"].to_numpy() + 1j * truth["y_m"].to_numpy())
    if by_compass:
        declination = np.exp(1j * np.radians(walk["row"]["declination_deg"]))
        return acc, gyr, np.gradient(band(path, 0, 0.08)) * declination
    rows = np.searchsorted(t_s, truth["t_s"]).clip(0, len(t_s) - 1)
    true = Rotation.from_quat(truth.select("qx", "qy", "qz", "qw").to_numpy())
    offset = (true * attitude[rows].inv()).as_matrix()
    offset = offset[:, 0, 0] + offset[:, 1, 1] + 1j * (offset[:, 1, 0] - offset[:, 0, 1])
    offset = band(np.interp(t_s, truth["t_s"], offset), 0, 0.05)
    return acc, gyr, np.gradient(band(path, 0, 0.35)) / offset


def cadence_hz(vertical, gyr, activity):
    """The crest of the vertical spectrum that best agrees with a stride in the turning rates."""
    lowest, highest = CADENCES_HZ.get(activity, (1.1, 2.35))
    hertz, power = signal.periodogram(np.column_stack([vertical, gyr]).T, RATE_HZ, "hann", 2048)
    strides = np.interp(hertz / 2, hertz, power[1:].sum(axis=0))
    return hertz[np.argmax(power[0] * strides**0.5 * (hertz > lowest) * (hertz < highest))]


def gait_figures(walk, activity):
    acc, gyr, direction = in_world(walk)
    level = [values[:, 0] + 1j * values[:, 1] for values in (acc, gyr)]
    if direction is not None:
        level = [values * np.exp(-1j * np.angle(direction)) for values in level]
    # Forward and left are the true ones only where the direction is known.
    parts = [part for values in level for part in (values.real, values.imag)]
    channels = np.column_stack([*parts[:2], acc[:, 2], *parts[2:], gyr[:, 2]])
    windows = []
    for first in range(RATE_HZ, min(len(acc), 130 * RATE_HZ) - WINDOW, WINDOW):
        rows = slice(first, first + WINDOW)
        part = channels[rows] - channels[rows].mean(axis=0)
        hertz = cadence_hz(part[:, 2], part[:, 3:], activity)
        crests = np.unwrap(np.angle(signal.hilbert(band(part[:, 2], 0.8 * hertz, 1.25 * hertz))))
        taper = np.hanning(WINDOW)
        stride, step = 2 * (taper * np.exp(-1j * np.outer([0.5, 1], crests))) @ part / taper.sum()
        figures = {
            "cadence, Hz": hertz,
            "up, step": abs(step[2]),
            "up, stride": abs(stride[2]),
            "level, step": np.linalg.norm(step[:2]),
            "level, stride": np.linalg.norm(stride[:2]),
            "swing, °": np.degrees(np.linalg.norm(stride[3:5]) / (np.pi * hertz)),
            "twist, °": np.degrees(abs(stride[5]) / (np.pi * hertz)),
            "acc rms": np.linalg.norm(part[:, :3].std(axis=0)),
            "acc above 8 Hz": np.linalg.norm(band(part[:, :3], 8, 24).std(axis=0)),
            "gyr rms": np.linalg.norm(part[:, 3:].std(axis=0)),
        }
        if direction is not None:
            figures |= {"forward, step": abs(step[0]), "forward, stride": abs(stride[0])}
            figures |= {"sideways, step": abs(step[1]), "sideways, stride": abs(stride[1])}
            figures["phase, °"] = step[0] / abs(step[0]) / (step[2] / abs(step[2]))
        windows.append(figures)
    return {
        name: (np.mean if name == "phase, °" else np.median)([w[name] for w in windows])
        for name in (windows[0] if windows else ())
    }


def ride_figures(walk):
    acc, gyr, _ = in_world(walk)
    # Slow pulls tilt any attitude filter, so they are read in the phone's own axes.
    slow = band(walk["acc"], 0.02, 0.3)

    def usual(values):
        windows = values[: len(values) // 200 * 200].reshape(-1, 200, values[0].size)
        return np.median(np.sqrt((windows**2).sum(axis=2).mean(axis=1)))

    return {
        "acc below 0.3 Hz": usual(slow),
        "up, 0.7 to 3 Hz": usual(band(acc[:, 2], 0.7, 3)),
        "level, 0.7 to 3 Hz": usual(band(acc[:, :2], 0.7, 3)),
        "up above 5 Hz": usual(band(acc[:, 2], 5, 24)),
        "level above 5 Hz": usual(band(acc[:, :2], 5, 24)),
        "gyr rms": usual(gyr),
    }


def length_figures(walk):
    """For `lengths`, which has no gyroscope: how the size of the acceleration varies."""
    size = np.linalg.norm(walk["acc"], axis=1)
    hertz, power = signal.welch(size, RATE_HZ, nperseg=512, nfft=4096)
    cadence = hertz[np.argmax(power * (hertz > 1.2) * (hertz < 2.35))]
    speed_m_s = walk["row"]["distance_m"] / (len(size) / RATE_HZ)
    turning = band(walk["acc"], 0.35 * cadence, 0.7 * cadence)
    return {
        "speed, m/s": speed_m_s,
        "cadence, Hz": cadence,
        "step / height": speed_m_s / cadence / walk["row"]["height_m"],
        "size, step": np.sqrt(2) * band(size, 0.75 * cadence, 1.3 * cadence).std(),
        "size, sd": size.std(),
        "axes, stride": np.sqrt(2) * np.linalg.norm(turning.std(axis=0)),
    }


def cell(name, recordings):
    values = np.array([figures[name] for figures in recordings if name in figures])
    if not len(values):
        return ""
    if np.iscomplexobj(values):
        mean = np.mean(values / np.abs(values))
        spread_deg = np.degrees(np.sqrt(abs(2 * np.log(abs(mean)))))
        return f"{np.angle(mean, deg=True):.0f} ± {spread_deg:.0f}"
    return "{:.2f} [{:.2f}, {:.2f}]".format(*np.percentile(values, [50, 10, 90]))


def report(title, columns):
    columns = {f"{name} ({len(found)})": found for name, found in columns.items() if found}
    print(f"\n{title:28}", *(f"{name:22}" for name in columns))
    for name in list(columns.values())[-1][0]:
        print(f"  {name:26}", *(f"{cell(name, found):22}" for found in columns.values()))


def compare_gaits(corpus):
    for pose, activity, pace, sets in GROUPS:
        walks = {name: real_walks(corpus, name, pose=pose, activity=activity) for name in sets}
        if "unlabelled" in walks:
            walks["unlabelled"] = swinging_walks(corpus)
        legs = route(activity, pace)
        walks["simulated"] = (simulated_walk(seed, pose, legs) for seed in range(WALKERS))
        columns = {
            name: [figures for walk in each if (figures := gait_figures(walk, activity))]
            for name, each in walks.items()
        }
        report(f"{pose or 'any pose'}, {activity}", columns)


def compare_paces(corpus):
    for pose in ("hold", "swing", "pocket", "bag"):
        real = real_walks(corpus, "lengths", pose=pose)
        paces = np.resize([0.8, 1.03, 1.25], WALKERS)
        simulated = (
            simulated_walk(seed, pose, route("walk", pace)) for seed, pace in enumerate(paces)
        )
        columns = {
            "lengths": [length_figures(w) for w in real if w["row"]["distance_m"] > 50],
            "simulated": [length_figures(walk) for walk in simulated],
        }
        columns = {name: found for name, found in columns.items() if found}
        report(f"{pose}, three paces", columns)
        for name in ("cadence, Hz", "size, step", "axes, stride"):
            logs = (np.log([[f["speed, m/s"], f[name]] for f in c]).T for c in columns.values())
            powers = (f"speed^{np.polyfit(*pair, 1)[0]:<16.2f}" for pair in logs)
            print(f"  {name + ' grows as':26}", *powers)


def compare_rides(corpus):
    for vehicle, label in {"bicycle": "bike", "car": "car", "bus": "bus", "train": "train"}.items():
        legs = [Ride(120, vehicle)]
        columns = {"rides": [ride_figures(w) for w in real_walks(corpus, "rides", vehicle=label)]}
        for pose in ("pocket", "hold", "bag"):
            columns[pose] = [ride_figures(simulated_walk(seed, pose, legs)) for seed in range(10)]
        report(vehicle, columns)


def main():
    corpus = argument_parser(__doc__).parse_args().corpus
    corpus.present(SETS, "some columns")
    compare_gaits(corpus)
    compare_paces(corpus)
    compare_rides(corpus)


if __name__ == "__main__":
    main()
