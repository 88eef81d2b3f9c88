"""What the pages call each figure. docs/reference/results.md defines them."""

COUNTS = ("recordings", "failed", "no_truth")
"""The figures that only count recordings."""
_NAMES = {
    "recordings": "Recordings",
    "failed": "Failed",
    "no_truth": "Without truth",
    "position_m": "Mean position error",
    "position_p75_m": "Position error, third quartile",
    "position_pct": "Position error per path length",
    "path_pct": "Path length error",
    "leg_m": "Error between waypoints",
    "ate_m": "Absolute trajectory error",
    "rte_m": "Relative trajectory error",
    "ronin_ate_m": "ATE, as in RoNIN",
    "ronin_rte_m": "RTE, as in RoNIN",
    "pea_t_sum_m": "PEA-T, summed",
    "pea_t_mean_m": "PEA-T, averaged",
    "final_error_m": "Error at the end",
    "within_95_pct": "Inside the 95% circle",
    "radius_95_m": "Radius of the 95% circle",
    "direction_deg": "Direction error",
    "height_m": "Height error",
    "floor_pct": "On the right floor",
    "attitude_deg": "Attitude error",
    "steps_pct": "Step count error",
    "distance_pct": "Distance error",
    "ride_steps_per_min": "Steps per minute of a ride",
    "ride_m_per_min": "Metres on foot per minute of a ride",
    "activity_pct": "Right activity",
    "activity": "Right activity",
    "pose_pct": "Right pose",
    "pose": "Right pose",
    "doors_per_hour": "Doors per hour",
    "steps": "Steps",
    "distance_m": "Distance",
    "duration_s": "Duration",
}
_UNITS = {"m": "m", "s": "s", "deg": "°", "pct": "%", "activity": "%", "pose": "%"}


def described(key: str) -> dict[str, str]:
    """The `key`, `label` and `unit` of a figure such as `direction_deg/pocket`."""
    figure, _, group = key.partition("/")
    label = _NAMES.get(figure, figure) + (f": {group.replace('_', ' ')}" if group else "")
    return {"key": key, "label": label, "unit": _UNITS.get(figure.rpartition("_")[2], "")}


def rank(key: str) -> tuple[int, str]:
    """Sorts figures as they are listed above, with any other last."""
    figure = key.partition("/")[0]
    return [*_NAMES, figure].index(figure), key
