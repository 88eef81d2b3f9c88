"""Checks that a sensor's rate and readings can be what they are said to be."""

import numpy as np

from haapdr_jax.errors import InputError
from haapdr_jax.io.stream import Stream

SHORTEST_S = 1.0
SLOWEST_HZ = 8.0
COARSE_HZ = 20.0
GRAVITY_RANGE = (4.0, 25.0)
"""m/s². Wide enough for a running hand, and still excludes g, ft/s² and removed gravity."""

FASTEST_TURN_RAD_S = 15.0
FIELD_RANGE_UT = (5.0, 5000.0)
PRESSURE_RANGE_HPA = (300.0, 1200.0)
LOOKS = 256
"""A unit shows in this many samples, however long the recording."""


def check_duration(duration_s: float) -> None:
    if duration_s < SHORTEST_S - 1e-6:
        raise InputError(
            f"it holds only {duration_s:.2g} s of acceleration, and at least {SHORTEST_S:g} s is "
            "needed. Record for longer, or check that time is in seconds."
        )


def check_rate(rate_hz: float, warnings: list[str]) -> None:
    if round(rate_hz, 1) < SLOWEST_HZ:
        raise InputError(
            f"the accelerometer reports at {rate_hz:.2g} Hz, and steps do not show below "
            f"{SLOWEST_HZ:g} Hz. Record at 50 Hz or more, or check that time is in seconds."
        )
    if round(rate_hz, 1) < COARSE_HZ:
        warnings.append(
            f"The accelerometer reports at only {rate_hz:.1f} Hz, so steps may be missed or "
            "come out short. Record at 50 Hz or more."
        )


def gravity_size(acc: Stream, rate_hz: float) -> float:
    """The typical size of the mean over a second, in which steps cancel and gravity stays."""
    block = min(max(round(rate_hz), 1), len(acc.t))
    count = len(acc.t) // block
    seconds = acc.values[: count * block].reshape(count, block, -1)[:: 1 + count // LOOKS]
    return _typical_norm(seconds.mean(axis=1))


def check_acceleration(acc: Stream, rate_hz: float) -> None:
    size = gravity_size(acc, rate_hz)
    if GRAVITY_RANGE[0] <= size <= GRAVITY_RANGE[1]:
        return
    if 0.85 < size < 1.15:
        remedy = "It looks like g: multiply it by 9.80665 (by -9.80665 if it has iOS signs)."
    elif size < GRAVITY_RANGE[0]:
        remedy = "Gravity seems to have been removed: record acceleration with gravity."
    else:
        remedy = "Convert it to m/s²."
    raise InputError(
        f"acceleration averages {size:.3g}, but in m/s² with gravity it is near 9.8. {remedy}"
    )


def check_gyroscope(gyr: Stream, rate_hz: float, warnings: list[str]) -> None:
    rates = np.abs(gyr.values[:: 1 + len(gyr.t) // (8 * LOOKS)])
    if np.count_nonzero(rates > FASTEST_TURN_RAD_S) > 0.005 * rates.size:
        warnings.append(
            f"The gyroscope reads up to {rates.max():.0f}, which looks like deg/s but was taken "
            "as rad/s. If it is deg/s, the path is wrong: multiply it by π/180."
        )
    if round(rate_hz, 1) < SLOWEST_HZ:
        warnings.append(f"The gyroscope reports at only {rate_hz:.1f} Hz, so turns are unreliable.")


def check_magnetometer(mag: Stream, warnings: list[str]) -> None:
    size = _typical_norm(mag.values[:: 1 + len(mag.t) // LOOKS])
    if not FIELD_RANGE_UT[0] <= size <= FIELD_RANGE_UT[1]:
        warnings.append(
            f"The magnetic field is about {size:.3g}, but the Earth's is 25 to 65 µT. "
            "Check that it is in µT."
        )


def in_hectopascal(pressure: Stream, warnings: list[str], inferred: list[str]) -> Stream | None:
    """Air pressure in hPa. Its range is so narrow that its size tells its unit."""
    size = _typical_norm(pressure.values[:: 1 + len(pressure.t) // LOOKS])
    low, high = PRESSURE_RANGE_HPA
    if low <= size <= high:
        return pressure
    for unit, to_hpa in (("Pa", 0.01), ("kPa", 10.0)):
        if 2 * low <= size * to_hpa <= high:
            inferred.append(f"Pressure is about {size:.0f}, so it was read as {unit}.")
            return Stream(pressure.t, pressure.values * to_hpa)
    warnings.append(f"The barometer reads about {size:.3g}, not air pressure in hPa: left out.")
    return None


def _typical_norm(vectors: np.ndarray) -> float:
    squares = np.sort(np.einsum("ij,ij->i", vectors, vectors))
    return float(np.sqrt(squares[len(squares) // 2]))
