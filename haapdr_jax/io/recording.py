"""A recording in memory: all sensors on one even clock, in SI units with Android's signs."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.io.declination import Declination
from haapdr_jax.io.facts import Facts


class Gap(NamedTuple):
    """A stretch in which `sensor` (`acc` or `gyr`) gave no samples."""

    start_s: float
    end_s: float
    sensor: str = "acc"


@dataclass(frozen=True, eq=False)
class Recording:
    """One walk, ready to track.

    Rows lie 1/50 s apart. A sensor that the recording lacks is None, and one that gave no sample
    for a while is NaN there. A gap in the accelerometer takes a fixed, small number of NaN rows
    however long it lasted, so `t_s`, not the row number, tells the time.
    """

    name: str
    t_s: NDArray[np.float64]
    """Seconds since the first accelerometer sample, increasing: [time]."""
    acc: NDArray[np.float32]
    """m/s² with gravity: [time, 3]."""
    gyr: NDArray[np.float32] | None = None
    """rad/s: [time, 3]."""
    mag: NDArray[np.float32] | None = None
    """µT: [time, 3]."""
    pressure_hpa: NDArray[np.float32] | None = None
    """[time]."""
    gaps: tuple[Gap, ...] = ()
    origin_s: float = 0.0
    """The first accelerometer sample's time on the source's clock, which its other tables use."""
    source: dict[str, Any] = field(default_factory=dict)
    """What was read, as JSON values: `path`, `format`, `sensors`, `rates_hz`, `inferred`."""
    warnings: tuple[str, ...] = ()
    known: pl.DataFrame | None = None
    """What the user knows: the `known` table of docs/inputs.md, with times as in `t_s`."""
    facts: Facts | None = None
    """What `tell` was told. The start and the loop are rows of `known` too."""
    declination: Declination | None = None
    wifi: pl.DataFrame | None = None
    """`t_s`, `bssid`, `rssi_dbm` and perhaps `age_s`. If None, a map reads it from the source."""

    def __post_init__(self) -> None:
        # With each axis contiguous in time, packing a batch is a plain copy.
        for sensor in ("acc", "gyr", "mag"):
            if (values := getattr(self, sensor)) is not None:
                object.__setattr__(self, sensor, np.asfortranarray(values, np.float32))

    @property
    def duration_s(self) -> float:
        return float(self.t_s[-1])
