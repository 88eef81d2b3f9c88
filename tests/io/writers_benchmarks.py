"""A walk in the layouts of the public benchmarks, as their own READMEs and loaders have them."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

EPOCH_S = 1504279978.0
BOOT_S = 59601.0
ACC_BIAS, ACC_SCALE, GYR_BIAS = [0.2, -0.1, 0.3], [1.02, 0.97, 1.01], [0.03, -0.02, 0.05]


class Walk(NamedTuple):
    """At 100 Hz, with z up. The quaternion is x, y, z, w."""

    t_s: np.ndarray
    acc: np.ndarray
    gyr: np.ndarray
    mag: np.ndarray
    pressure_hpa: np.ndarray
    position_m: np.ndarray
    quaternion: np.ndarray

    @classmethod
    def of(cls, simulated):
        recording, truth = simulated.recording, simulated.truth
        t_s = np.arange(0, recording.t_s[-1], 0.01)

        def fine(times_s, values):
            return np.column_stack([np.interp(t_s, times_s, axis) for axis in np.array(values).T])

        sensors = recording.acc, recording.gyr, recording.mag, recording.pressure_hpa[:, None]
        q = truth.select("qx", "qy", "qz", "qw").to_numpy()
        q = q * np.cumprod(np.r_[1, np.sign((q[1:] * q[:-1]).sum(axis=1))])[:, None]
        # The tracker has an origin of its own, and sits at an angle to the phone.
        tracker = Rotation.from_quat(fine(truth["t_s"], q)) * Rotation.from_rotvec([1.2, 0, 2.5])
        position_m = fine(truth["t_s"], truth.select("x_m", "y_m", "z_m").to_numpy() + 1.5)
        return cls(t_s, *(fine(recording.t_s, s) for s in sensors), position_m, tracker.as_quat())

    def rows(self, which):
        return Walk(*(part[which] for part in self))


def save(path, *columns, fmt="%.6f", end=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack(columns), fmt, ",", end + "\n")
    return path


def advio(walk, folder):
    t_s = walk.t_s
    for name, values in {"accelerometer": walk.acc, "gyro": walk.gyr}.items():
        save(folder / "iphone" / f"{name}.csv", t_s, values)
    save(folder / "iphone/magnetometer.csv", t_s, walk.mag)
    save(folder / "iphone/barometer.csv", t_s[::50], walk.pressure_hpa[::50] / 10, t_s[::50])
    for decoy in "iphone/arkit.csv", "tango/raw.csv", "pixel/arcore.csv":
        save(folder / decoy, t_s[:9], np.zeros((9, 7)))
    save(folder / "ground-truth/pose.csv", t_s, walk.position_m[:, [0, 2, 1]], walk.quaternion)
    return folder


def iphone(walk, path, times, **keys):
    gravity = np.broadcast_to([0, -0.3, -0.95], walk.acc.shape)
    rest = -walk.acc / 9.80665 - gravity
    return save(path, times, 0 * gravity, walk.gyr, gravity, rest, walk.mag, **keys)


def vicon(walk, path, times):
    return save(path, times, np.arange(len(times)), walk.position_m, walk.quaternion, fmt="%.15g")


def rounded(walk):
    return np.full(len(walk.t_s), 1.5043e11)


def oxiod_raw(walk, folder, number=1, truth="vi", late_s=0.0):
    """The tracker runs a second longer at each end."""
    vicon(walk, folder / f"raw/{truth}{number}.csv", (EPOCH_S + late_s + walk.t_s) * 1e9)
    walk = walk.rows(slice(100, -100))
    return iphone(walk, folder / f"raw/imu{number}.csv", EPOCH_S + walk.t_s)


def oxiod_syn(walk, folder, number=1):
    vicon(walk, folder / f"syn/vi{number}.csv", rounded(walk))
    return iphone(walk, folder / f"syn/imu{number}.csv", rounded(walk))


def nexus_raw(walk, folder):
    vicon(walk, folder / "raw/vi7.csv", (EPOCH_S + walk.t_s) * 1e9)
    ms, kinds = np.round((EPOCH_S + walk.t_s) * 1000), {1: walk.acc, 2: walk.mag, 4: walk.gyr}
    events = np.stack([np.c_[ms, 0 * ms + kind, values] for kind, values in kinds.items()], 1)
    save(folder / "raw/nexus-001/nexus/2017-12-28_19-58-53_data.csv", events[0], fmt="%.15g")
    return save(folder / "raw/imu7.csv", events.reshape(-1, 5), fmt="%.15g")


def nexus_syn(walk, folder):
    vicon(walk, folder / "syn/vi7.csv", rounded(walk))
    return save(folder / "syn/imu7.csv", rounded(walk), walk.acc, walk.gyr, walk.mag)


def tango_raw(walk, folder, late_s=21.0):
    jitter_ms = np.random.default_rng(0).integers(-9, 10, len(walk.t_s))
    clocks = BOOT_S + walk.t_s, (EPOCH_S + late_s + walk.t_s) * 1000 + jitter_ms
    position_m = walk.position_m * (walk.t_s > 0)[:, None]
    save(folder / "tango/tango1.csv", *clocks, position_m, walk.quaternion)
    save(folder / "tango/20170901/2017-09-01_16-32-16_pose.csv", np.ones((3, 9)))
    return iphone(walk, folder / "raw/imu1.csv", EPOCH_S + walk.t_s, end=",,,,,,,")


def tango_syn(walk, folder):
    """The rows are as many, but those of the truth begin 7 s earlier in the walk."""
    truth, walk = walk.rows(slice(-700)), walk.rows(slice(700, None))
    clocks = np.round(BOOT_S + truth.t_s), rounded(truth)
    save(folder / "syn/tango1.csv", *clocks, truth.position_m, truth.quaternion)
    return iphone(walk, folder / "syn/imu1.csv", EPOCH_S + walk.t_s)


def ridi(walk, folder):
    columns = {"time": (BOOT_S + walk.t_s) * 1e9}
    vectors = {"gyro": walk.gyr, "acce": walk.acc, "linacce": 0 * walk.acc, "grav": walk.acc}
    for name, values in (vectors | {"magnet": walk.mag, "pos": walk.position_m}).items():
        columns |= {f"{name}_{axis}": values[:, i] for i, axis in enumerate("xyz")}
    for name in "ori", "rv":
        columns |= {f"{name}_{axis}": walk.quaternion[:, i - 1] for i, axis in enumerate("wxyz")}
    (folder / "processed").mkdir(parents=True)
    pd.DataFrame(columns).to_csv(folder / "processed/data.csv")
    for other in "acce.txt", "pose.txt", "processed/data_plain.txt", "processed/data.pkl":
        (folder / other).write_text("1 2 3\n")
    return folder


def ronin(walk, folder, start_frame=150):
    import h5py

    folder.mkdir(parents=True)
    info = {
        "imu_init_gyro_bias": GYR_BIAS,
        "imu_end_gyro_bias": [1, 1, 1],
        "imu_acce_bias": ACC_BIAS,
        "imu_acce_scale": ACC_SCALE,
        "imu_time_offset": 500.0,
        "start_frame": start_frame,
    }
    (folder / "info.json").write_text(json.dumps(info))
    t_s = BOOT_S + walk.t_s
    with h5py.File(folder / "data.hdf5", "w") as file:
        file["synced/time"], file["synced/magnet"] = t_s, walk.mag
        file["synced/acce"] = walk.acc / ACC_SCALE + ACC_BIAS
        file["synced/gyro_uncalib"], file["synced/gyro"] = walk.gyr + GYR_BIAS, 0 * walk.gyr
        file["raw/imu/pressure"] = np.c_[(t_s + 500) * 1e9, walk.pressure_hpa][::4]
        file["pose/tango_pos"] = walk.position_m
        file["pose/tango_ori"] = np.roll(walk.quaternion, 1, axis=1)
    return folder


# Each writer, its format, and the seconds of the walk that come before its first sample.
WRITERS = {
    "advio": (advio, "advio", 0),
    "oxiod raw": (oxiod_raw, "oxiod", 1),
    "oxiod raw, late": (lambda *both: oxiod_raw(*both, truth="hand", late_s=1.7), "oxiod", 1),
    "oxiod syn": (oxiod_syn, "oxiod", 0),
    "nexus raw": (nexus_raw, "oxiod", 0),
    "nexus syn": (nexus_syn, "oxiod", 0),
    "tango raw": (tango_raw, "oxiod", 0),
    "tango raw, early": (lambda *both: tango_raw(*both, late_s=-25), "oxiod", 0),
    "tango syn": (tango_syn, "oxiod", 7),
    "ridi": (ridi, "ridi", 0),
    "ronin": (ronin, "ronin", 1.5),
}
