"""What a step does to a phone held in front, and to the hip and the thigh."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haapdr_jax.conventions import GRAVITY

HALF_CYCLES_PER_STEP = np.array([1, 2, 3, 4, 5, 6, 8])
"""The harmonics. Odd ones repeat with the stride, and so tell the left foot from the right."""


@dataclass(frozen=True, eq=False)
class Gait:
    """A row per channel and a column per harmonic; phase 0 is the vertical acceleration's crest.

    The channels are acceleration in m/s² along right, forward and up, then turning rate in rad/s
    about the same axes. `residual` is each channel's standard deviation around its harmonics.
    """

    cadence_hz: float
    amplitudes: ArrayLike
    phases_deg: ArrayLike
    residual: ArrayLike

    @property
    def harmonics(self) -> NDArray[np.complex128]:
        return np.asarray(self.amplitudes) * np.exp(1j * np.radians(self.phases_deg))

    @property
    def displacement(self) -> NDArray[np.complex128]:
        """The harmonics in metres and radians."""
        per_s = 1j * np.pi * HALF_CYCLES_PER_STEP * self.cadence_hz
        return self.harmonics / per_s ** np.repeat([[2], [1]], 3, axis=0)

    @property
    def bounce_m_s2(self) -> float:
        return float(np.asarray(self.amplitudes)[2, 1])

    @property
    def sway_m_s2(self) -> float:
        return float(np.asarray(self.amplitudes)[0, 0])

    def scaled(self, bounce: float, sway: float) -> Self:
        """Scale the motion in the plane of walking by `bounce`, and that across it by `sway`."""
        gains = np.array([sway, bounce, bounce, bounce, sway, sway])
        return replace(
            self,
            amplitudes=np.asarray(self.amplitudes) * gains[:, None],
            residual=np.asarray(self.residual) * gains,
        )

    def towards(self, other: "Gait", share: float) -> "Gait":
        """The gait that lies `share` of the way to `other`."""

        def mix(mine: ArrayLike, theirs: ArrayLike) -> NDArray:
            return (1 - share) * np.asarray(mine) + share * np.asarray(theirs)

        return Gait(
            float(mix(self.cadence_hz, other.cadence_hz)),
            mix(self.amplitudes, other.amplitudes),
            np.angle(mix(self.harmonics, other.harmonics), deg=True),
            mix(self.residual, other.residual),
        )

    def mirrored(self) -> Self:
        """The same gait on the other side of the body."""
        across = np.array([1, 0, 0, 0, 1, 1])
        return replace(self, phases_deg=np.asarray(self.phases_deg) + 180 * across[:, None])

    def like(self, other: "Gait", person: np.random.Generator) -> "Gait":
        """This shape at the cadence and bounce of `other`, with a person's own departures."""
        gain = other.bounce_m_s2 / self.bounce_m_s2
        gait = self.scaled(gain, np.sqrt(gain))
        departure = person.normal(size=(2, *gait.harmonics.shape))
        departure[:, 1, 1] /= 2  # Vaulting over the leg ties the surge to the bounce.
        departure[:, 2, 1] = 0
        return Gait(
            other.cadence_hz,
            np.asarray(gait.amplitudes) * np.exp(0.3 * departure[0]),
            np.asarray(gait.phases_deg) + 28 * departure[1],
            gait.residual,
        )


def running(cadence_hz: float, bounce_m_s2: float, step_per_leg: float) -> Gait:
    """A mass that bounces on a springy leg, with half a sine of force in each contact.

    The harder the bounce, the shorter the contact and the longer the flight. The force points
    along the leg, so the runner is slowest when lowest.
    """
    steps = np.arange(-32, 32) / 64
    contacts = np.linspace(1, 0.3, 36)[:, None]
    forces = GRAVITY * np.pi / 2 / contacts * np.cos(np.pi * (steps / contacts).clip(-0.5, 0.5))
    waves = np.exp(-1j * np.pi * np.outer(steps, HALF_CYCLES_PER_STEP)) / 32
    waves *= HALF_CYCLES_PER_STEP % 2 == 0
    force = forces[np.abs((forces @ waves[:, 1]).real - bounce_m_s2).argmin()]
    # The hand's rocking and the differences between the feet are those of a firm walk, enlarged.
    harmonics = 1.5 * FIRM.harmonics
    up, forward = force @ waves, (force * steps * step_per_leg) @ waves
    per_step = HALF_CYCLES_PER_STEP % 2 == 0
    harmonics[1:3, per_step] = bounce_m_s2 / abs(up[1]) * np.array([forward, up])[:, per_step]
    residual = (1.8, 1.8, 2.4, 0.6, 0.6, 0.6)
    return Gait(cadence_hz, np.abs(harmonics), np.angle(harmonics, deg=True), residual)


# From experiments/gait_statistics.py.
# Level walking at its two extremes: the `museum` and `malls` sets.
SOFT = Gait(
    cadence_hz=1.65,
    amplitudes=(
        (0.37, 0.14, 0.24, 0.12, 0.08, 0.12, 0.13),
        (0.24, 0.67, 0.17, 0.27, 0.10, 0.35, 0.43),
        (0.10, 1.39, 0.13, 0.21, 0.10, 0.31, 0.24),
        (0.05, 0.07, 0.08, 0.10, 0.04, 0.10, 0.06),
        (0.07, 0.06, 0.05, 0.05, 0.03, 0.05, 0.06),
        (0.21, 0.06, 0.04, 0.04, 0.03, 0.06, 0.07),
    ),
    phases_deg=(
        (-72, -47, -126, -29, -167, -103, 156),
        (-128, 92, 118, 27, 62, 23, -37),
        (144, 0, -58, -17, 46, -106, 168),
        (-174, 147, -155, 140, -142, 128, 82),
        (-153, -36, -135, -95, 169, 170, 57),
        (137, -180, -97, 128, -25, 103, 32),
    ),
    residual=(0.36, 0.63, 0.44, 0.16, 0.14, 0.18),
)
FIRM = Gait(
    cadence_hz=1.91,
    amplitudes=(
        (0.41, 0.38, 0.31, 0.17, 0.11, 0.13, 0.15),
        (0.16, 1.14, 0.15, 0.40, 0.17, 0.19, 0.18),
        (0.17, 5.01, 0.32, 1.65, 0.24, 0.60, 0.49),
        (0.07, 0.76, 0.09, 0.25, 0.05, 0.12, 0.09),
        (0.07, 0.10, 0.04, 0.06, 0.04, 0.06, 0.06),
        (0.21, 0.09, 0.04, 0.06, 0.04, 0.03, 0.03),
    ),
    phases_deg=(
        (-66, 48, -109, 13, 4, 120, 51),
        (124, 40, -149, -14, 117, -24, -31),
        (147, 0, 174, -2, 159, -11, 137),
        (134, -94, 88, -119, 98, 67, -8),
        (-162, 81, 131, 44, 128, 15, -70),
        (130, 115, -77, 96, -32, 98, 139),
    ),
    residual=(0.45, 0.51, 1.24, 0.27, 0.16, 0.14),
)

# The `stairs` set, and how the same walking measures on the level there.
STAIRS_UP = Gait(
    cadence_hz=1.39,
    amplitudes=(
        (0.95, 0.48, 0.24, 0.17, 0.11, 0.13, 0.10),
        (0.33, 0.89, 0.20, 0.25, 0.13, 0.13, 0.12),
        (0.25, 3.65, 0.30, 0.69, 0.27, 0.44, 0.23),
        (0.12, 0.50, 0.08, 0.11, 0.06, 0.10, 0.07),
        (0.12, 0.15, 0.12, 0.10, 0.07, 0.11, 0.07),
        (0.58, 0.16, 0.09, 0.08, 0.04, 0.07, 0.05),
    ),
    phases_deg=(
        (-46, -96, -118, 154, 115, -4, -110),
        (-155, 53, 16, 27, -54, 32, -74),
        (88, 0, -69, -26, 153, -75, 157),
        (139, -112, -138, 171, -171, 127, 37),
        (145, -81, -175, -105, 161, -178, 76),
        (94, -81, 62, 170, 49, 127, 21),
    ),
    residual=(0.60, 0.56, 1.01, 0.25, 0.26, 0.27),
)
STAIRS_DOWN = Gait(
    cadence_hz=1.82,
    amplitudes=(
        (0.68, 0.57, 0.35, 0.21, 0.17, 0.23, 0.16),
        (0.26, 0.83, 0.23, 0.43, 0.19, 0.32, 0.18),
        (0.32, 5.08, 0.43, 1.25, 0.35, 0.50, 0.29),
        (0.11, 0.38, 0.12, 0.23, 0.11, 0.16, 0.08),
        (0.16, 0.20, 0.16, 0.17, 0.09, 0.11, 0.08),
        (0.23, 0.17, 0.16, 0.15, 0.08, 0.11, 0.07),
    ),
    phases_deg=(
        (-68, 122, -80, 162, 36, 170, 173),
        (77, -153, 166, 161, -67, 98, 88),
        (-28, 0, -10, -11, 92, -69, -91),
        (-56, 177, 7, -175, -11, 174, 167),
        (0, -123, 76, 118, -24, -3, 21),
        (-76, -151, -38, -50, -155, -34, -23),
    ),
    residual=(0.67, 0.71, 1.29, 0.37, 0.36, 0.31),
)
STAIRS_LEVEL_CADENCE_HZ = 1.47
STAIRS_LEVEL_BOUNCE_M_S2 = 2.65
STAIRS_LEVEL_SWAY_M_S2 = 0.83

# From experiments/pocket_harmonics.py: the front pockets of `motionsense`, with the lever of a
# typical pocket taken out. The first four harmonics of the turning rates are in THIGH.
HIP = {
    "walk": Gait(
        cadence_hz=1.92,
        amplitudes=(
            (0.61, 0.85, 0.56, 0.42, 0.98, 0.40, 0.33),
            (0.29, 2.56, 0.28, 0.44, 0.41, 0.55, 0.42),
            (0.20, 3.35, 2.41, 1.45, 1.09, 0.67, 1.22),
            (0.00, 0.00, 0.00, 0.00, 0.26, 0.11, 0.18),
            (0.00, 0.00, 0.00, 0.00, 0.09, 0.05, 0.07),
            (0.00, 0.00, 0.00, 0.00, 0.22, 0.14, 0.10),
        ),
        phases_deg=(
            (71, -62, 105, -98, 26, -81, -175),
            (78, 106, -40, 102, -172, 131, 155),
            (117, 0, 84, 155, 139, 161, -20),
            (0, 0, 0, 0, 104, -136, -112),
            (0, 0, 0, 0, -91, -69, -140),
            (0, 0, 0, 0, 106, -2, -120),
        ),
        residual=(0.6, 0.8, 0.9, 0.25, 0.2, 0.3),
    ),
    "run": Gait(
        cadence_hz=2.76,
        amplitudes=(
            (0.51, 1.25, 1.46, 1.03, 1.47, 1.30, 0.94),
            (0.70, 3.89, 1.19, 1.16, 0.96, 0.97, 0.72),
            (0.80, 15.12, 3.94, 1.77, 2.66, 1.86, 1.80),
            (0.00, 0.00, 0.00, 0.00, 0.25, 0.18, 0.14),
            (0.00, 0.00, 0.00, 0.00, 0.24, 0.23, 0.14),
            (0.00, 0.00, 0.00, 0.00, 0.36, 0.36, 0.21),
        ),
        phases_deg=(
            (-27, 111, -23, -35, -51, -1, -27),
            (-161, -95, 133, -169, 133, 41, 114),
            (34, 0, 7, 72, 81, 119, 179),
            (0, 0, 0, 0, 55, -80, -106),
            (0, 0, 0, 0, -13, 133, 152),
            (0, 0, 0, 0, 83, 164, -124),
        ),
        residual=(1.5, 1.6, 2.2, 0.5, 0.5, 0.6),
    ),
    "stairs_up": Gait(
        cadence_hz=1.67,
        amplitudes=(
            (0.38, 0.42, 0.25, 0.24, 0.26, 0.24, 0.14),
            (0.40, 1.46, 0.54, 0.35, 0.21, 0.25, 0.16),
            (0.42, 2.49, 0.58, 0.87, 0.44, 0.75, 0.32),
            (0.00, 0.00, 0.00, 0.00, 0.12, 0.01, 0.05),
            (0.00, 0.00, 0.00, 0.00, 0.03, 0.04, 0.02),
            (0.00, 0.00, 0.00, 0.00, 0.08, 0.06, 0.04),
        ),
        phases_deg=(
            (100, -66, 102, -76, -109, -1, -42),
            (36, 100, -168, -163, 150, -120, -98),
            (-146, 0, 60, 83, 98, 82, 105),
            (0, 0, 0, 0, 52, 59, 140),
            (0, 0, 0, 0, -110, 119, -17),
            (0, 0, 0, 0, 4, -44, 163),
        ),
        residual=(0.6, 0.8, 0.9, 0.25, 0.2, 0.3),
    ),
    "stairs_down": Gait(
        cadence_hz=2.06,
        amplitudes=(
            (0.46, 0.30, 0.52, 0.28, 0.31, 0.14, 0.08),
            (0.29, 0.68, 0.39, 0.52, 0.30, 0.24, 0.12),
            (0.17, 3.61, 0.46, 0.91, 0.37, 0.53, 0.23),
            (0.00, 0.00, 0.00, 0.00, 0.11, 0.05, 0.03),
            (0.00, 0.00, 0.00, 0.00, 0.04, 0.02, 0.03),
            (0.00, 0.00, 0.00, 0.00, 0.06, 0.06, 0.04),
        ),
        phases_deg=(
            (-54, -27, -21, 155, 0, -99, -82),
            (-82, 156, -133, -114, 125, -149, -107),
            (24, 0, -21, -29, 127, 7, -19),
            (0, 0, 0, 0, 72, -46, -103),
            (0, 0, 0, 0, -24, 93, 109),
            (0, 0, 0, 0, 92, -9, -19),
        ),
        residual=(0.6, 0.8, 0.9, 0.25, 0.2, 0.3),
    ),
}
THIGH = {
    "walk": (
        7,
        ((19.0, 3.8, 1.7, 1.0), (0.8, 0.7, 0.8, 0.4), (10.4, 1.3, 0.6, 0.7)),
        ((39, -130, -38, -65), (-31, -123, 15, -24), (7, 47, 162, -55)),
    ),
    "run": (
        15,
        ((17.8, 5.2, 1.8, 0.8), (1.1, 1.0, 0.7, 0.6), (5.3, 2.1, 1.2, 0.9)),
        ((-82, -21, -145, 86), (-175, -19, -114, 146), (-64, -169, 61, 106)),
    ),
    "stairs_up": (
        32,
        ((14.8, 2.4, 0.5, 0.3), (0.9, 0.5, 0.5, 0.3), (4.8, 1.2, 0.8, 0.4)),
        ((37, 142, -90, -145), (-98, -107, -19, 49), (18, 62, -108, -54)),
    ),
    "stairs_down": (
        20,
        ((4.2, 2.4, 0.3, 0.2), (0.6, 0.7, 0.3, 0.1), (1.6, 0.7, 0.3, 0.2)),
        ((-38, -105, -101, -63), (39, -120, -174, 52), (-96, 158, -48, -9)),
    ),
}
"""In degrees: the right thigh's mean pitch, which is assumed, and the amplitudes and phases of its
pitch, roll and yaw at one to four cycles in a stride."""
