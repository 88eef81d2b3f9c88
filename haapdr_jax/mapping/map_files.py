"""A `Map` to its folder and back. The format is in docs/reference/maps.md."""

import hashlib
import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from haapdr_jax.conventions import PLACES
from haapdr_jax.errors import InputError
from haapdr_jax.io.plans.plan import FloorPlan
from haapdr_jax.io.results.files import write_atomically, write_json
from haapdr_jax.mapping.site_map import FieldMap, Map, RadioMap

FORMAT_VERSION = 2
"""Only a map with learnt scans needs it. Any other is written as version 1."""
DESCRIPTION, ARRAYS = "map.json", "map.npz"
TRACKS = "tracks"
"""The folder beside them, with the track of each walk that was learnt."""
_REMEDY = "Give the folder that haapdr survey wrote, or survey again."
_MOST_BYTES = 4_000_000_000


def write_map(site_map: Map, folder: str | os.PathLike[str]) -> None:
    """Writes a map to a folder, in place of any earlier map there.

    Args:
        site_map: The map from `survey` or `read_map`.
        folder: The folder, which is made if it does not exist.

    Examples:
        >>> import os
        >>> from PIL import Image
        >>> import haapdr_jax as hp
        >>> Image.new("L", (200, 100), "white").save("hall.png")
        >>> hp.write_map(hp.survey("hall.png", plans={"pixel_m": 0.1}), "hall-map")
        >>> sorted(os.listdir("hall-map"))
        ['map.json', 'map.npz']
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    arrays: dict[str, Any] = {"access_points": np.array(site_map._access_points, str)}
    for floor, plan in site_map._plans.items():
        arrays |= {f"plan/{floor}/{n}": getattr(plan, n) for n in ("kinds", "corner_m", "cell_m")}
    layers: dict[str, dict[int, Any]] = {"radio": site_map._radio, "field": site_map._field}
    for layer, floors in layers.items():
        for floor, parts in floors.items():
            named = parts._asdict().items()
            arrays |= {f"{layer}/{floor}/{name}": part for name, part in named if part is not None}
    packed = io.BytesIO()
    np.savez_compressed(packed, allow_pickle=False, **arrays)
    write_atomically(folder / ARRAYS, packed.getvalue())
    description = {
        "format_version": FORMAT_VERSION if any("sigma_m" in name for name in arrays) else 1,
        "floors": site_map.floors,
        "levels_m": site_map.levels_m,
        "measured": site_map._measured,
        "north_deg": site_map.north_deg,
        "origin_deg": site_map.origin_deg,
        "y_azimuth_deg": site_map.y_azimuth_deg,
        "warnings": site_map.warnings,
        "sha256": hashlib.sha256(packed.getvalue()).hexdigest(),
    }
    write_json(folder / DESCRIPTION, description)


def read_map(folder: str | os.PathLike[str]) -> Map:
    """Reads a map that `haapdr survey` or `write_map` wrote.

    The files hold only numbers and text, so reading a map never runs code.

    Args:
        folder: The map's folder, or either of the two files in it.

    Returns:
        The map, ready for `track`.

    Raises:
        InputError: If the folder holds no map, or one that is damaged or in a newer format.

    Examples:
        >>> from PIL import Image
        >>> import haapdr_jax as hp
        >>> Image.new("L", (200, 100), "white").save("hall.png")
        >>> hp.write_map(hp.survey("hall.png", plans={"pixel_m": 0.1}), "hall-map")
        >>> hp.read_map("hall-map").floors
        (0,)
    """
    folder = Path(folder)
    folder = folder.parent if folder.name in (DESCRIPTION, ARRAYS) else folder
    try:
        description = json.loads((folder / DESCRIPTION).read_bytes())
        if (version := description["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"{folder}: the map's format_version is {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade haapdr-jax, or survey again."
            )
        packed = (folder / ARRAYS).read_bytes()
        if hashlib.sha256(packed).hexdigest() != description["sha256"]:
            raise ValueError(f"{ARRAYS} is not the one that {DESCRIPTION} describes")
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            if sum(member.file_size for member in arrays.zip.infolist()) > _MOST_BYTES:
                raise ValueError(f"{ARRAYS} unpacks to over {_MOST_BYTES / 1e9:g} GB")
            return _checked(_assembled(description, dict(arrays)))
    except OSError as error:
        cause = f"{error.strerror or error} ({Path(error.filename or folder).name})"
        raise InputError(f"{folder}: no map can be read there: {cause}. {_REMEDY}") from None
    except (ValueError, LookupError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{folder}: the map is damaged ({error}). {_REMEDY}") from None


def _assembled(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Map:
    layers: dict[str, dict[int, dict[str, Any]]] = {"plan": {}, "radio": {}, "field": {}}
    access_points = tuple(arrays.pop("access_points").tolist())
    for key, values in arrays.items():
        layer, floor, name = key.split("/")
        layers[layer].setdefault(int(floor), {})[name] = values if values.ndim else values.item()
    north_deg = description["north_deg"]
    return Map(
        tuple(map(int, description["floors"])),
        tuple(map(float, description["levels_m"])),
        tuple(map(bool, description["measured"])),
        None if north_deg is None else float(north_deg),
        tuple(description["warnings"]),
        {
            floor: FloorPlan(parts["kinds"], tuple(parts["corner_m"].tolist()), parts["cell_m"])
            for floor, parts in layers["plan"].items()
        },
        access_points,
        {floor: RadioMap(**parts) for floor, parts in layers["radio"].items()},
        {floor: FieldMap(**parts) for floor, parts in layers["field"].items()},
        origin_deg=_origin_deg(description.get("origin_deg")),
        y_azimuth_deg=_azimuth_deg(description.get("y_azimuth_deg")),
    )


def _azimuth_deg(stored: Any) -> float | None:
    if stored is not None and not (isinstance(stored, int | float) and abs(stored) <= 360):
        raise ValueError("y_azimuth_deg is no number from -360 to 360")
    return None if stored is None else float(stored)


def _origin_deg(stored: Any) -> tuple[float, float] | None:
    if stored is None:
        return None
    longitude, latitude = map(float, stored)
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        raise ValueError("origin_deg is no longitude and latitude")
    return longitude, latitude


def _checked(found: Map) -> Map:
    """The filter reads these arrays without bounds checks."""
    layers: list[dict[int, Any]] = [found._plans, found._radio, found._field]
    floors = {floor for layer in layers for floor in layer}
    sound = (
        floors
        and floors <= set(found.floors)
        and len(found.floors) == len(found.levels_m) == len(found._measured)
        and np.isfinite([*found.levels_m, found.north_deg or 0]).all()
        and (np.diff(found.floors) > 0).all()
        and (np.diff(found.levels_m) > 0).all()
        and all(_is_placed(grid) for layer in layers for grid in layer.values())
        and all(
            _holds(plan.kinds, "u", None, None) and plan.kinds.max() < len(PLACES)
            for plan in found._plans.values()
        )
        and all(_holds(field.values, "f", None, None, 6) for field in found._field.values())
        and all(_is_sound(radio, len(found._access_points)) for radio in found._radio.values())
    )
    if not sound:
        raise ValueError("its floors, levels and arrays do not agree")
    return found


def _is_placed(grid: FloorPlan | RadioMap | FieldMap) -> bool:
    return _holds(np.asarray(grid.corner_m), "fi", 2) and 0 < grid.cell_m < np.inf


def _is_sound(radio: RadioMap, names: int) -> bool:
    return (
        _holds(radio.covered, "b", None, None)
        and _holds(radio.access_points, "iu", None)
        and _holds(radio.hearings, "iu", len(radio.access_points))
        and _holds(radio.level_db, "u", len(radio.access_points), radio.covered.sum())
        and _holds(radio.scans_m, "f", None, 2)
        and (radio.sigma_m is None or _holds(radio.sigma_m, "f", len(radio.scans_m)))
        and radio.level_db.dtype == np.uint8
        and 0 <= radio.access_points.min() <= radio.access_points.max() < names
    )


def _holds(values: Any, kinds: str, *shape: int | None) -> bool:
    """Whether it is a finite array of one of NumPy's `kinds`. None in `shape` is any size but 0."""
    return (
        isinstance(values, np.ndarray)
        and values.dtype.kind in kinds
        and values.ndim == len(shape)
        and values.size > 0
        and all(want in (None, has) for want, has in zip(shape, values.shape, strict=True))
        and (values.dtype.kind != "f" or bool(np.isfinite(values).all()))
    )
