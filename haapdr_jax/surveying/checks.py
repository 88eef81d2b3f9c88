"""Signs that a survey's waypoints are not what they claim to be."""

from collections.abc import Collection, Sequence

import numpy as np

from haapdr_jax.errors import InputError
from haapdr_jax.surveying.placing import Surveyed

# No site is this small in metres, and none is larger in degrees.
_DEGREES = 0.1
_OF_A_STOREY = 0.9


def check_waypoints(
    walks: Sequence[Surveyed], planned: Collection[int], storey_m: float
) -> list[str]:
    """Warnings, or an InputError. `planned` are the floors that have a plan."""
    if not walks:
        return []
    marks_m = np.concatenate([walk.waypoints.select("x_m", "y_m").to_numpy() for walk in walks])
    if 0 < (extent_m := np.ptp(marks_m, axis=0).max()) < _DEGREES:
        raise InputError(
            f"All waypoints lie within {extent_m:.2g} m, as if they were longitudes and latitudes. "
            "Give x_m and y_m in metres."
        )
    warnings = []
    level = [walk for walk in walks if walk.waypoints["floor"].n_unique() == 1 and len(walk.z_m)]
    if climbing := sum(np.ptp(walk.z_m) > _OF_A_STOREY * storey_m for walk in level):
        warnings.append(
            f"{climbing} walk(s) climb a storey or more, but have all their waypoints on one "
            "floor and are mapped there. Give each waypoint its floor."
        )
    walked = {floor for walk in walks for floor in walk.waypoints["floor"]}
    if (unplanned := walked - set(planned)) and (unwalked := set(planned) - walked):
        warnings.append(
            f"Floor {min(unplanned)} has waypoints but no plan, and floor {min(unwalked)} a plan "
            "but no waypoints. Check that both number the floors alike."
        )
    return warnings
