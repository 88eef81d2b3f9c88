"""What a step does to a phone held in front, as experiments/gait_statistics.py measures it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
