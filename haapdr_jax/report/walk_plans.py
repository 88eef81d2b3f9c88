"""Floor plans for a walk's page: a picture of each floor, and its walls as lines for 3D."""

import base64
import io
from typing import Any

import numpy as np

from haapdr_jax.conventions import PLACES
from haapdr_jax.io.plans.plan import FloorPlan
from haapdr_jax.io.results.track import Track
from haapdr_jax.mapping.site_map import Map, is_walkable
from haapdr_jax.report.page import numbers
from haapdr_jax.report.plan import PLACE_COLOURS

_AROUND_M, _MOST_WALL_POINTS = 10.0, 20_000


def _tint(colour: tuple[int, int, int, int]) -> list[int]:
    """A see-through colour that gives this one on white, and as faint a one on a dark page."""
    depth = 255 - np.array(colour[:3])
    alpha = max(depth.max(), 1) / 150
    return [round(each) for each in (*(255 - depth / alpha), alpha * colour[3])]


_TINTS = np.array([_tint(PLACE_COLOURS[place]) for place in PLACES], np.uint8)


def plans_of(track: Track, site_map: Map | None) -> dict[str, Any]:
    """The `plans` of the floors that were walked on, and the colours of their `places`."""
    table = track.table.drop_nulls(["x_m", "y_m"])
    if site_map is None or table.is_empty():
        return {"plans": [], "places": {}}
    xy_m = table.select("x_m", "y_m").to_numpy()
    box_m = np.r_[xy_m.min(axis=0) - _AROUND_M, xy_m.max(axis=0) + _AROUND_M]
    floors = sorted(set(table["floor"].fill_null(0)) & set(site_map._plans))
    plans = {floor: site_map._plans[floor] for floor in floors}
    return {
        "plans": [{"floor": floor} | _drawn(plan, box_m) for floor, plan in plans.items()],
        "places": {
            place: f"#{_TINTS[PLACES.index(place)].tobytes().hex()}"
            for place in ("stairs", "lift")
            if any((plan.kinds == PLACES.index(place)).any() for plan in plans.values())
        },
    }


def _drawn(plan: FloorPlan, box_m: np.ndarray) -> dict[str, Any]:
    from PIL import Image

    png = io.BytesIO()
    Image.fromarray(_TINTS[plan.kinds[::-1]]).save(png, "png")
    west_m, south_m = map(float, plan.corner_m)
    height_m, width_m = (float(cells * plan.cell_m) for cells in plan.kinds.shape)
    x_m, y_m = _walls(plan, box_m).T
    return {
        "image": f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
        "west_m": west_m,
        "north_m": south_m + height_m,
        "width_m": width_m,
        "height_m": height_m,
        "walls": {"x_m": numbers(x_m, 1), "y_m": numbers(y_m, 1)},
    }


def _walls(plan: FloorPlan, box_m: np.ndarray) -> np.ndarray:
    """The outline of where one can walk inside a box, as points with NaN between the lines."""
    import shapely

    first, last = ((box_m.reshape(2, 2) - plan.corner_m) / plan.cell_m).clip(0).astype(int)
    free = is_walkable(plan.kinds[first[1] : last[1], first[0] : last[0]])
    lines = []
    for axis in (0, 1):
        cells = np.pad(free if axis == 0 else free.T, 1, "edge") if free.size else free
        edges = np.pad(cells[1:, 1:-1] != cells[:-1, 1:-1], ((0, 0), (1, 1)))
        across, along = np.nonzero(edges[:, 1:] != edges[:, :-1])
        ends = np.c_[along, across] if axis == 0 else np.c_[across, along]
        lines.append((ends + first).reshape(-1, 2, 2) * plan.cell_m + plan.corner_m)
    if not len(runs := np.concatenate(lines)):
        return np.empty((0, 2))
    merged = shapely.line_merge(shapely.multilinestrings(runs))
    parts = shapely.simplify(shapely.get_parts(merged), 1.5 * plan.cell_m)
    longest_first = parts[np.argsort(-shapely.length(parts))]
    points, line = shapely.get_coordinates(longest_first, return_index=True)
    return np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)[:_MOST_WALL_POINTS]
