"""Measure the gait in a front pocket: the source of `HIP` and `THIGH` in the simulator's gaits.

Reads the training split of `motionsense`, which has no true direction. The axis of the thigh's
swing gives the line of travel. Its sense is the one that agrees with the pockets of `mocap`.
"""

import numpy as np
from carried_phones import in_world, real_walks
from corpus import argument_parser, unless_absent
from gait_statistics import RATE_HZ, band
from scipy import signal

from haapdr_jax.simulate import Thigh
from haapdr_jax.simulate.gaits import HALF_CYCLES_PER_STEP

CYCLES_PER_STRIDE = np.arange(1, 9)
OF_THE_THIGH = 4
"""So many harmonics count as the thigh's swing, and the rest as the shaking of the pocket."""


def harmonics(walk, running):
    """The cadence, and the harmonics of every four strides: [window, harmonic, channel]."""
    acc, gyr, _ = in_world(walk)
    swing = band(gyr[:, 0] + 1j * gyr[:, 1], 0.5, 1.7)
    right = np.exp(0.5j * np.unwrap(np.angle(band(swing**2, 0, 0.15))))
    columns = []
    for values in acc, gyr:
        level = (values[:, 0] + 1j * values[:, 1]) / right
        columns += [level.real, level.imag, values[:, 2]]
    channels = np.column_stack(columns)
    hertz, power = signal.welch(acc[:, 2], RATE_HZ, nperseg=256, nfft=2048)
    lowest, highest = (2.1, 3.4) if running else (1.2, 2.3)
    cadence_hz = hertz[np.argmax(power * (hertz > lowest) * (hertz < highest))]
    crests = signal.hilbert(band(acc[:, 2], 0.8 * cadence_hz, 1.25 * cadence_hz))
    stride_rad, size, fits = np.unwrap(np.angle(crests)) / 2, int(8 / cadence_hz * RATE_HZ), []
    for first in range(2 * RATE_HZ, len(acc) - size - 2 * RATE_HZ, size):
        rows = slice(first, first + size)
        waves = np.exp(-1j * np.outer(CYCLES_PER_STRIDE, stride_rad[rows]))
        fit = 2 * waves @ (channels[rows] - channels[rows].mean(axis=0)) / size
        # In a pocket, the forward acceleration leads the vertical in a walk and lags in a run.
        if (fit[1, 1].imag < 0) != running:
            fit[:, [0, 1, 3, 4]] *= -1
        # Which foot came first is unknown: take the one that gives the swing a common phase.
        swinging = fit[0, 3] if abs(fit[0, 3]) > 0.3 else fit[0, 0]
        if (swinging * np.exp(-1.2j)).real < 0:
            fit[::2] *= -1
        fits.append(fit)
    return cadence_hz, np.array(fits)


def show(title, values):
    print(title)
    for row in values:
        print(*(f"{abs(value):6.2f}∠{np.angle(value, deg=True):4.0f}°" for value in row))


def main(corpus):
    corpus.require(["motionsense"])
    for activity in ("walk", "run", "stairs_up", "stairs_down"):
        walks = real_walks(corpus, "motionsense", activity=activity)
        cadences_hz, each = zip(*(harmonics(w, activity == "run") for w in walks), strict=True)
        fits = np.concatenate([fit for fit in each if len(fit)])
        per_s = 1j * np.pi * np.median(cadences_hz) * CYCLES_PER_STRIDE[:, None]
        lever = np.cross(per_s * fits[..., 3:], Thigh().pocket_m)
        fits[:, :OF_THE_THIGH, :3] -= lever[:, :OF_THE_THIGH]
        # The median size, shrunk where people disagree on the phase.
        common = fits.sum(axis=0) / np.abs(fits).sum(axis=0)
        usual = np.median(np.abs(fits), axis=0) * common / np.sqrt(np.abs(common))
        usual *= np.exp(-0.5j * np.angle(usual[1, 2]) * CYCLES_PER_STRIDE[:, None])
        print(f"\n## {activity} at {np.median(cadences_hz):.2f} Hz")
        show("thigh, °", np.degrees(1) * (usual / per_s)[:OF_THE_THIGH, 3:].T)
        usual[:OF_THE_THIGH, 3:] = 0
        show("hip", usual[HALF_CYCLES_PER_STEP - 1].T)


if __name__ == "__main__":
    with unless_absent("the harmonics"):
        main(argument_parser(__doc__).parse_args().corpus)
