"""Where the numbers of a live state lie: in the user's frame, and on the Earth."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.io.declination import declination_at
from haapdr_jax.io.geodesy import FARTHEST_DEG, degrees_apart, to_degrees, to_local_m


@dataclass
class Placement:
    """Its fields hold only what JSON can."""

    x_m: float
    y_m: float
    """What was taken off the state's positions, as float32 holds a UTM northing only to 0.5 m."""
    origin_deg: Any = None
    """The latitude and longitude of a point in the user's frame, once one is known."""
    origin_x_m: float = 0.0
    origin_y_m: float = 0.0
    azimuth_deg: float = 0.0
    """The direction of y, clockwise from true north."""

    @property
    def offset(self) -> complex:
        return complex(self.x_m, self.y_m)

    @property
    def turn(self) -> complex:
        """With `zero`, a user's position is `zero + turn * (x + i y)` east and north of origin."""
        return complex(np.exp(-1j * np.radians(self.azimuth_deg)))

    @property
    def zero(self) -> complex:
        return -self.turn * complex(self.origin_x_m, self.origin_y_m)

    def degrees(self, place: complex) -> tuple[float, float]:
        """The latitude and longitude of a position in the user's frame."""
        place = self.zero + self.turn * place
        latitude, longitude = to_degrees(place.real, place.imag, self.origin_deg)
        return float(latitude), float(longitude)

    def of_fixes(
        self, latitude: Any, longitude: Any, here: complex, warnings: list[str]
    ) -> NDArray[np.complex128]:
        """Fixes as the state counts positions. If nothing has placed it, the first is `here`."""
        if self.origin_deg is None:
            self.origin_deg = float(latitude[0]), float(longitude[0])
            self.origin_x_m, self.origin_y_m = self.x_m + here.real, self.y_m + here.imag
        apart_deg = degrees_apart(latitude, longitude, self.origin_deg)
        near = (apart_deg[0] < FARTHEST_DEG[0]) & (apart_deg[1] < FARTHEST_DEG[1])
        if not near.all():
            warnings.append(
                "Satellite fixes lie too far from the first one, or from the map, and were not "
                "used. After a long journey, start a new tracker."
            )
        east_m, north_m = to_local_m(latitude, longitude, self.origin_deg)
        return np.where(near, (east_m + 1j * north_m - self.zero) / self.turn - self.offset, np.nan)

    def declination_deg(self, day: datetime.date) -> float:
        """The heading of magnetic north in the user's frame."""
        latitude, longitude = self.origin_deg
        return declination_at(latitude, longitude, day).degrees - self.azimuth_deg
