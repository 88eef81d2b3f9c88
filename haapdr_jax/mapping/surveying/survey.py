"""`survey`: files to a map."""

import datetime
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from tqdm import tqdm

from haapdr_jax.errors import InputError
from haapdr_jax.failures import apart
from haapdr_jax.io.annotations.known import where, with_known
from haapdr_jax.io.annotations.scans import find_scans, wifi_of
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.io.annotations.waypoints import are_fixes, first_place
from haapdr_jax.io.facts import Facts, checked_facts
from haapdr_jax.io.plans.read import read_plans
from haapdr_jax.io.plans.settings import PlanSettings, plan_settings
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.track import Track
from haapdr_jax.io.sets.chunks import Chunk, SourceReader, attempt, read_chunks, read_source
from haapdr_jax.io.sets.discover import AnyPath, Source
from haapdr_jax.mapping.placement import with_azimuth
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.mapping.surveying.build import Heard, build_map, with_radio
from haapdr_jax.mapping.surveying.checks import check_walk, strays
from haapdr_jax.mapping.surveying.learning.learn import Unplaced
from haapdr_jax.mapping.surveying.learning.learnt_map import with_learnt
from haapdr_jax.mapping.surveying.learning.tracks import adjusted_tracks
from haapdr_jax.mapping.surveying.learning.walks import Learnt, Unmarked, reckon_walks
from haapdr_jax.mapping.surveying.origin import SiteFrame, has_plan_in_degrees, site_frame
from haapdr_jax.mapping.surveying.placing import Surveyed, place_walks
from haapdr_jax.mapping.surveying.sources import Material, find_material, floor_in_index
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.runtime.memory import release_freed_memory

Placed = tuple[Surveyed, Heard | None]


def survey(
    paths: AnyPath | Iterable[AnyPath],
    pipeline: Pipeline | str = "default",
    *,
    split: str | None = None,
    site: str | None = None,
    only: str | None = None,
    plan: AnyPath = "auto",
    plans: Mapping[str, Any] | None = None,
    floor_heights_m: Sequence[float] | None = None,
    lowest_floor: int = 0,
    learn: bool = False,
) -> Map:
    """Builds the map of one site from walks with waypoints, from floor plans, or from both.

    This is what `haapdr survey` does. Each walk is tracked and placed between its waypoints, and
    what it measured of Wi-Fi and of the magnetic field becomes the map's fingerprints. A walk that
    cannot be used is left out, and named in the map's `warnings`.

    Args:
        paths: One path or several. Each is a recording, a folder of recordings or a floor plan. A
            recording needs a truth table with at least two waypoints, unless `learn` is set.
        pipeline: The `Pipeline` that tracks the walks, or the name of a shipped one.
        split: Use only the rows of a set's `index.csv` with this split. Without `split` or `only`,
            all but the test split are used.
        site: Use only the rows with this site.
        only: Use only the rows whose id matches this pattern.
        plan: A floor plan or a folder of them. `"auto"` takes the plans that `index.csv` names, and
            `"none"` takes none.
        plans: How floor plans are read, with the keys of the command's `plans` block. An image
            needs `pixel_m`, its scale in metres per pixel.
        floor_heights_m: The height of each floor, from the lowest one up. By default the heights
            are found from the walks.
        lowest_floor: The number of the first floor in `floor_heights_m`.
        learn: Also place the recordings that have no waypoints, by their steps and Wi-Fi scans,
            and add those scans to the map.

    Returns:
        The map, ready for `track` or `write_map`.

    Raises:
        InputError: If a plan cannot be read, or if there is neither a usable walk nor a plan.
        UsageError: If an argument is not understood.

    Examples:
        >>> import haapdr_jax as hp
        >>> from haapdr_jax.simulate import Straight, Turn, simulate
        >>> folder = simulate([Straight(10), Turn(90), Straight(10)]).write("survey-walk")
        >>> site_map = hp.survey(folder, "plain")
        >>> site_map.floors
        (0,)
    """
    given = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    found, failed, _ = survey_material(
        find_material(given, os.fspath(plan), split, site, only),
        load_pipeline(pipeline) if isinstance(pipeline, str) else pipeline,
        plan_settings(plans or {}),
        checked_facts({"floor_heights_m": floor_heights_m, "lowest_floor": lowest_floor}),
        learn=learn,
    )
    return replace(found, warnings=(*found.warnings, *failed.values()))


def survey_material(
    material: Material,
    pipeline: Pipeline,
    settings: PlanSettings,
    facts: Facts,
    read: SourceReader = read_source,
    progress: bool = False,
    *,
    learn: bool = False,
) -> tuple[Map, dict[str, str], dict[str, Learnt]]:
    """The map, by name why each walk that is not in it failed, and where the learnt ones were."""
    plans = read_plans(material.plans, settings)
    frame = site_frame(material, settings)
    walks: dict[str, Placed] = {}
    unplaced: dict[str, Unplaced] = {}
    failed: dict[str, str] = {}
    in_degrees, days = False, []
    bar = tqdm(total=len(material.walks), unit=" rec", leave=False, disable=not progress)
    with bar, ThreadPoolExecutor(2) as pool:
        for chunk in read_chunks(
            material.walks, lambda s: _with_waypoints(s, read(s), frame, learn), pool
        ):
            for source, result in _placed(chunk, pipeline):
                if isinstance(result, Exception):
                    failed[source.name] = str(result)
                elif isinstance(result, Unplaced):
                    unplaced[source.name] = result
                else:
                    walks[source.name] = result
            days += [item.day for _, item in chunk if isinstance(item, Recording)]
            in_degrees |= any(isinstance(item, Recording) and item.origin_deg for _, item in chunk)
            bar.update(len(chunk))
            chunk.clear()
            release_freed_memory()
    failed |= strays({name: walk for name, (walk, _) in walks.items()})
    kept = [walk for name, walk in walks.items() if name not in failed]
    if failed and not kept and not plans:
        raise InputError(f"No walk can be used. The first: {next(iter(failed.values()))}")
    if unplaced and not kept and not plans:
        raise InputError(
            "No walk has waypoints, so none can be placed. Survey some on every floor."
        )
    found, scans = build_map(kept, plans, facts, pipeline.params["barometer"]["storey_m"])
    learnt: dict[str, Learnt] = {}
    if unplaced:
        found, learnt, left_out = with_learnt(found, kept, unplaced)
        failed |= left_out
    if not learnt:
        found = with_radio(found, scans)
    found = replace(found, warnings=(*material.notes, *found.warnings), origin_deg=frame.origin_deg)
    if frame.origin_deg is not None and not in_degrees:
        in_degrees = has_plan_in_degrees(material, settings)
    found = with_azimuth(found, in_degrees, min(days, default=datetime.date.today()))
    return found, failed, learnt


def learnt_tracks(
    sources: Sequence[Source],
    learnt: Mapping[str, Learnt],
    pipeline: Pipeline,
    site_map: Map,
    read: SourceReader = read_source,
) -> Iterator[tuple[Source, Track | Exception]]:
    """The adjusted track of each walk that was learnt."""
    chosen = [source for source in sources if source.name in learnt]
    with ThreadPoolExecutor(2) as pool:
        for chunk in read_chunks(chosen, lambda s: _unmarked(read(s)), pool):
            yield from ((source, item) for source, item in chunk if isinstance(item, Exception))
            good = [(source, item) for source, item in chunk if isinstance(item, Recording)]
            places = [learnt[source.name] for source, _ in good]
            tracks = adjusted_tracks([item for _, item in good], places, pipeline, site_map)
            yield from zip((source for source, _ in good), tracks, strict=True)
            chunk.clear()


def _placed(
    chunk: Chunk, pipeline: Pipeline
) -> Iterator[tuple[Source, Placed | Unplaced | Exception]]:
    def results(work: Callable[..., Any], has_waypoints: bool) -> Iterator[Any]:
        good = [item for _, item in chunk if isinstance(item, Recording)]
        own = [item for item in good if (item.known is not None) == has_waypoints]
        done = apart(partial(work, pipeline=pipeline), own, lambda item: Path(where(item)))
        return iter(done if own else ())

    placed, reckoned = results(place_walks, True), results(reckon_walks, False)
    for source, item in chunk:
        if isinstance(item, Exception):
            yield source, item
        elif isinstance(walk := next(reckoned if item.known is None else placed), Exception):
            yield source, walk
        elif item.known is None:
            yield source, attempt(partial(_unplaced, source, item), walk, source)
        else:
            yield source, attempt(partial(_with_scans, item), walk, source)


def _with_scans(recording: Recording, walk: Surveyed) -> Placed:
    check_walk(walk, where(recording))
    scans = find_scans(recording.wifi)
    return walk, scans and Heard.of(scans)


def _unplaced(source: Source, recording: Recording, walk: Unmarked) -> Unplaced:
    if len(walk.t_s) and (scans := find_scans(recording.wifi)):
        heard = Heard.of(scans).during(walk.t_s)[0]
        if heard.level_db.nnz:
            return Unplaced(walk, heard, floor_in_index(source))
    raise InputError(
        f"{source.path}: it has neither waypoints nor Wi-Fi scans along a track, so it cannot be "
        "placed. Add a wifi table on the sensors' clock, or a truth table."
    )


def _unmarked(recording: Recording) -> Recording:
    """In its own frame, with magnetic north, whatever else is known of it."""
    return replace(recording, known=None, origin_deg=None, declination=None)


def _with_waypoints(
    source: Source, recording: Recording, frame: SiteFrame, learn: bool = False
) -> Recording:
    """With its waypoints as the known points; or, with `learn` and without any, with none."""
    truth = read_truth(source.path, recording.origin_s, read=source.read)
    if learn and (truth is None or truth["t_s"].n_unique() < 2 or are_fixes(truth)):
        return replace(_unmarked(recording), wifi=wifi_of(recording))
    if truth is None or truth["t_s"].n_unique() < 2:
        raise InputError(
            f"{source.path}: it has fewer than two waypoints. Add a truth table with t_s, x_m "
            "and y_m, or give learn=true to have it placed by its Wi-Fi scans."
        )
    if are_fixes(truth):
        raise InputError(
            f"{source.path}: it has only satellite fixes, which are metres off and worse indoors, "
            "so they would bend the map. Add a truth table with t_s and either x_m and y_m or "
            "latitude and longitude."
        )
    origin = frame.origin_deg[::-1] if frame.origin_deg and first_place(truth) else None
    # The waypoints replace the recording's own known points, and so the frame that those gave it.
    recording = replace(recording, origin_deg=origin, declination=None)
    truth = frame.placed(truth, source)
    told = pl.col("floor").forward_fill().backward_fill()
    indexed = floor_in_index(source) if source.info.get("plan") or "floor" not in truth else None
    floor = told if "floor" in truth else pl.lit(indexed or 0)
    waypoints = truth.select("t_s", "x_m", "y_m", *["z_m"] * ("z_m" in truth), floor=floor)
    return replace(with_known(recording, waypoints, "truth"), wifi=wifi_of(recording))
