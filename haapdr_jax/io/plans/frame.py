"""A drawing's coordinates, in metres or in longitude and latitude, to the floor's metres."""

import re
from collections.abc import Iterable

import numpy as np
import shapely

from haapdr_jax.errors import InputError
from haapdr_jax.io.geodesy import to_local_m
from haapdr_jax.io.plans.geojson import Drawing, stated_size_m
from haapdr_jax.io.plans.settings import PlanSettings

_RADIUS_M = 6378137.0
# No floor is wider than the first in degrees, or narrower than the second in metres.
_WIDEST_DEG, _NARROWEST_M = 0.1, 2.0
_FARTHEST_M = 50_000.0


def shared_origin_deg(
    drawings: Iterable[Drawing], settings: PlanSettings
) -> tuple[float, float] | None:
    """The origin for all drawings in degrees: as set, or else their south-west corner."""
    if settings.origin_deg is not None:
        return settings.origin_deg
    unsized = (drawing for drawing in drawings if stated_size_m(drawing.path) is None)
    in_degrees = (_in_degrees(drawing, settings) for drawing in unsized)
    corners = [shapely.total_bounds(shapes)[:2] for shapes in in_degrees if shapes is not None]
    if not corners:
        return None
    # Rounded to what the warning prints, so that setting it gives the same frame.
    longitude, latitude = (round(float(angle), 7) for angle in np.min(corners, axis=0))
    return longitude, latitude


def in_metres(
    drawing: Drawing,
    outline: np.ndarray,
    origin_deg: tuple[float, float] | None,
    settings: PlanSettings,
) -> tuple[np.ndarray, list[str]]:
    """The shapes in metres, and warnings. `outline` marks the features that bound the floor."""
    if (size_m := stated_size_m(drawing.path)) is not None:
        low, high = shapely.total_bounds(drawing.shapes[outline]).reshape(2, 2)
        if not (high > low).all():
            raise InputError(f"{drawing.path}: its outline has no area. Draw it as a polygon.")
        return shapely.transform(drawing.shapes, lambda at: (at - low) / (high - low) * size_m), []
    if origin_deg is None or (shapes := _in_degrees(drawing, settings)) is None:
        return drawing.shapes, []
    shapes = shapely.transform(shapes, lambda at_deg: _east_north_m(at_deg, origin_deg))
    origin = f"[{origin_deg[0]:.7f},{origin_deg[1]:.7f}]"
    if (apart_m := abs(shapely.total_bounds(shapes)).max()) > _FARTHEST_M:
        raise InputError(
            f"{drawing.path}: the plan reaches {apart_m / 1000:.0f} km from the origin {origin}. "
            "Give the plans of one site, and plans.origin_deg as [longitude,latitude] near it, "
            "or set plans.units=metres if these are not degrees."
        )
    if settings.origin_deg is not None:
        return shapes, []
    return shapes, [
        f"degrees became metres east and north of {origin}; set plans.origin_deg if the walks' "
        "x and y count from another point"
    ]


def _in_degrees(drawing: Drawing, settings: PlanSettings) -> np.ndarray | None:
    """The shapes in longitude and latitude, or None if they are in metres on the ground."""
    if settings.units == "metres":
        return None
    if re.search(r"\b(3857|900913)\b", drawing.crs):
        return shapely.transform(drawing.shapes, _from_web_mercator)
    bounds = shapely.total_bounds(drawing.shapes).reshape(2, 2)
    on_earth, span = (abs(bounds) <= (180, 90)).all(), np.ptp(bounds, axis=0).max()
    if settings.units == "degrees" and not on_earth:
        raise InputError(
            f"{drawing.path}: plans.units=degrees, but its coordinates pass 180 or 90. Give "
            "longitude before latitude, or set plans.units=metres."
        )
    if settings.units == "degrees" or (on_earth and span <= _WIDEST_DEG):
        return drawing.shapes
    if on_earth and span < _NARROWEST_M:
        raise InputError(
            f"{drawing.path}: its coordinates span {span:.3g}, which is small for metres and "
            "large for degrees. Set plans.units=metres or plans.units=degrees."
        )
    return None


def _from_web_mercator(points: np.ndarray) -> np.ndarray:
    x, y = points.T / _RADIUS_M
    return np.degrees(np.c_[x, np.arctan(np.sinh(y.clip(-10, 10)))])


def _east_north_m(points_deg: np.ndarray, origin_deg: tuple[float, float]) -> np.ndarray:
    return np.stack(to_local_m(points_deg[:, 1], points_deg[:, 0], origin_deg[::-1]), 1)
