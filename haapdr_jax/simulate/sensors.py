"""A phone's sensors and their surroundings: from the motion to a recording."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.io.recording import Recording
from haapdr_jax.simulate.checks import require_positive
from haapdr_jax.simulate.motion import Motion
from haapdr_jax.simulate.noise import Floats, stream, wander

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class SensorModel:
    """The errors of a phone's sensors, and the magnetic field and the air around it.

    The defaults describe a typical phone without bias. Each noise is a standard deviation per
    sample. Each sensor has its own random stream, so removing one leaves the others' readings as
    they were.

    Attributes:
        acc_noise_m_s2: The accelerometer's noise.
        acc_bias_m_s2: The accelerometer's bias along the phone's x, y and z.
        gyroscope: Whether the phone has a gyroscope.
        gyr_noise_rad_s: The gyroscope's noise.
        gyr_bias_rad_s: The gyroscope's bias about the phone's x, y and z.
        gyr_drift_rad_s: How far that bias wanders over minutes.
        heading_drift_deg_s: A further false turning rate, clockwise about the vertical.
        magnetometer: Whether the phone has a magnetometer.
        mag_noise_ut: The magnetometer's noise.
        field_ut: The strength of the Earth's field. Magnetic north is y.
        dip_deg: How far the Earth's field points below the horizontal.
        disturbance_ut: The standard deviation per axis of the building's own field.
        site: The seed of the building's field. Walks with the same site meet the same disturbances
            at the same places.
        barometer: Whether the phone has a barometer.
        barometer_hz: The barometer's own rate. Its readings are interpolated to 50 Hz.
        barometer_noise_hpa: The barometer's noise.
        ground_hpa: The air pressure on the ground where the walk starts.
        weather_hpa_h: How fast the weather changes the pressure, per hour.
        acc_axis_error: The standard deviation of the accelerometer's errors of scale and of the
            directions of its axes, as a fraction. The seed of the walk draws them.
        gyr_axis_error: The same for the gyroscope.

    Examples:
        >>> from haapdr_jax.simulate import SensorModel, Straight, simulate
        >>> walk = simulate([Straight(5)], sensors=SensorModel(magnetometer=False))
        >>> walk.recording.mag is None
        True
    """

    acc_noise_m_s2: float = 0.015
    acc_bias_m_s2: Vector = (0.0, 0.0, 0.0)

    gyroscope: bool = True
    gyr_noise_rad_s: float = 0.002
    gyr_bias_rad_s: Vector = (0.0, 0.0, 0.0)
    gyr_drift_rad_s: float = 0.0002
    heading_drift_deg_s: float = 0.0

    magnetometer: bool = True
    mag_noise_ut: float = 0.3
    field_ut: float = 45.0
    dip_deg: float = 55.0
    disturbance_ut: float = 4.5
    site: int = 0

    barometer: bool = True
    barometer_hz: float = 10.0
    barometer_noise_hpa: float = 0.015
    ground_hpa: float = 1000.0
    weather_hpa_h: float = 0.0

    acc_axis_error: float = 0.0
    gyr_axis_error: float = 0.0

    def __post_init__(self) -> None:
        require_positive(self, "barometer_hz", "ground_hpa")

    @classmethod
    def ideal(cls) -> Self:
        """Builds sensors that read the motion exactly, in an undisturbed field."""
        return cls(
            acc_noise_m_s2=0.0,
            gyr_noise_rad_s=0.0,
            gyr_drift_rad_s=0.0,
            mag_noise_ut=0.0,
            disturbance_ut=0.0,
            barometer_hz=RATE_HZ,
            barometer_noise_hpa=0.0,
        )

    @classmethod
    def draw(cls, seed: int) -> Self:
        """Draws the phone and the building that `simulate(route, seed)` uses.

        Args:
            seed: A whole number of 0 or more.

        Returns:
            Sensors with random noise and bias, in a random magnetic field and weather.
        """
        rng = stream(seed, "sensors")
        # A barometer that reports once a second has averaged its noise away.
        barometer_hz, noise_hpa = ((1.0, 0.001), (8.0, 0.015))[rng.integers(2)]
        return cls(
            acc_noise_m_s2=rng.uniform(0.008, 0.025),
            acc_bias_m_s2=tuple(rng.normal(0, 0.04, 3).tolist()),
            gyr_noise_rad_s=rng.uniform(0.001, 0.003),
            gyr_bias_rad_s=tuple(rng.normal(0, 0.0005, 3).tolist()),
            mag_noise_ut=rng.uniform(0.05, 0.6),
            field_ut=rng.uniform(33, 50),
            dip_deg=rng.uniform(38, 62),
            disturbance_ut=4.5 * rng.lognormal(0, 0.4),
            site=int(rng.integers(2**31)),
            barometer_hz=barometer_hz,
            barometer_noise_hpa=noise_hpa * rng.lognormal(0, 0.2),
            ground_hpa=rng.uniform(970, 1025),
            weather_hpa_h=rng.normal(0, 1.0),
        )

    def field_at(self, position_m: Floats) -> Floats:
        """The magnetic field in µT and world axes. Magnetic north is y."""
        rng, count = stream(self.site, "site"), 48
        directions = rng.normal(size=(count, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        wavelengths_m = np.geomspace(2.5, 80, count)
        sizes_ut = wavelengths_m**0.15
        sizes_ut *= self.disturbance_ut * np.sqrt(6) / np.linalg.norm(sizes_ut)
        # Each wave points along its direction of travel, so the sum has no curl, as indoors.
        phase = position_m @ (2 * np.pi * directions.T / wavelengths_m)
        waves = np.cos((phase + rng.uniform(0, 2 * np.pi, count)).astype(np.float32))
        dip_rad = np.radians(self.dip_deg)
        earth_ut = self.field_ut * np.array([0, np.cos(dip_rad), -np.sin(dip_rad)])
        return earth_ut + waves @ (sizes_ut[:, None] * directions)

    def record(self, motion: Motion, seed: int, name: str) -> Recording:
        t_s, to_world = motion.t_s, motion.attitude.as_matrix()
        up_phone = to_world[:, 2]

        def to_phone(world: Floats) -> Floats:
            return np.einsum("tij,ti->tj", to_world, world)

        def noise(sensor: str, deviation: float) -> Floats:
            return deviation * stream(seed, sensor).normal(size=(len(t_s), 3))

        def skewed(sensor: str, values: Floats, error: float) -> Floats:
            errors = error * stream(seed, f"{sensor} axes").normal(size=(3, 3))
            return values + np.einsum("ij,tj->ti", errors, values) if error else values

        acc = to_phone(motion.acc_world_m_s2) + GRAVITY * up_phone
        acc = skewed("acc", acc, self.acc_axis_error)
        readings = {"acc": acc + self.acc_bias_m_s2 + noise("acc", self.acc_noise_m_s2)}
        if self.gyroscope:
            readings["gyr"] = (
                skewed("gyr", motion.rate_phone_rad_s, self.gyr_axis_error)
                + self.gyr_bias_rad_s
                + self.gyr_drift_rad_s * wander(stream(seed, "drift"), t_s, 60.0, channels=3)
                - np.radians(self.heading_drift_deg_s) * up_phone
                + noise("gyr", self.gyr_noise_rad_s)
            )
        if self.magnetometer:
            doors_ut = motion.field_ut if self.disturbance_ut else 0
            field_ut = to_phone(self.field_at(motion.phone_m) + doors_ut)
            readings["mag"] = field_ut + noise("mag", self.mag_noise_ut)
        if self.barometer:
            readings["pressure"] = self._pressure_hpa(motion, seed)
        single = {sensor: values.astype(np.float32) for sensor, values in readings.items()}
        rates_hz = {s: self.barometer_hz if s == "pressure" else float(RATE_HZ) for s in single}
        return Recording(
            name=name,
            t_s=t_s,
            acc=single["acc"],
            gyr=single.get("gyr"),
            mag=single.get("mag"),
            pressure_hpa=single.get("pressure"),
            source={
                "path": None,
                "format": "simulated",
                "sensors": list(single),
                "rates_hz": rates_hz,
                "inferred": [],
            },
        )

    def _pressure_hpa(self, motion: Motion, seed: int) -> Floats:
        scale_height_m = 8434.0  # Of air at 15 °C.
        t_s = np.arange(np.ceil(motion.t_s[-1] * self.barometer_hz) + 1) / self.barometer_hz
        height_m = np.interp(t_s, motion.t_s, motion.phone_m[:, 2])
        hpa = (
            self.ground_hpa * np.exp(-height_m / scale_height_m)
            + self.weather_hpa_h * t_s / 3600
            + self.barometer_noise_hpa * stream(seed, "pressure").normal(size=len(t_s))
        )
        return np.interp(motion.t_s, t_s, hpa)
