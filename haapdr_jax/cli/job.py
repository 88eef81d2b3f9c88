"""One run of a command: its checked config, its recordings and its folder."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from tqdm import tqdm

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.calibration import Calibrator, load_calibrator
from haapdr_jax.cli.params import with_params_file
from haapdr_jax.cli.place import require_a_place
from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.fitting.request import REQUEST_KEYS, check_request, without_test_split
from haapdr_jax.io.facts import checked_facts
from haapdr_jax.io.plans.settings import plan_settings
from haapdr_jax.io.results.exports import Exports, checked_exports
from haapdr_jax.io.sensors.settings import read_settings
from haapdr_jax.io.sets.chunks import SourceReader, read_source
from haapdr_jax.io.sets.discover import Source, find_recordings
from haapdr_jax.jobs.dask.keys import Cluster, checked_cluster
from haapdr_jax.jobs.outcomes import Earlier
from haapdr_jax.jobs.sweeping import NumberSweep
from haapdr_jax.mapping.map_files import DESCRIPTION, read_map
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.mapping.surveying.sources import Material, find_material
from haapdr_jax.pipeline.config import Pipeline, pipeline_from_config
from haapdr_jax.report.by_walk import SweepJob
from haapdr_jax.report.street_map import tile_server
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.accelerator.sharing import leave_gpus_to_workers
from haapdr_jax.seeds import checked_seed

_SWITCHES = ("save_attitude", "absolute", "simulated", "resume", "learn")
_AUTO_SWITCHES = ("picture", "report", "progress", "gnss")
_maps: WeakValueDictionary[tuple[str, bytes], Map] = WeakValueDictionary()


def announce_devices(described: str) -> None:
    with tqdm.external_write_mode():
        print(f"Computing on {described}", flush=True)


@dataclass(frozen=True)
class Job:
    call: Call
    config: dict[str, Any]
    pipeline: Pipeline
    sources: Sequence[Source]
    out: Path = Path()
    read: SourceReader = read_source
    calibrate: Calibrator | None = None
    site_map: Map | None = None
    material: Material | None = None
    exports: Exports = field(default_factory=Exports)
    cluster: Cluster | None = None
    earlier: Earlier = ()
    sweep: NumberSweep | None = None
    announce: Callable[[str], None] = announce_devices
    settings: Mapping[str, str] | None = None
    """In a sweep, the keys that the call gave, with this job's values."""

    def switch(self, key: str, auto: bool) -> bool:
        """The value of a key that is true, false or auto."""
        return auto if self.config[key] == "auto" else self.config[key]

    @property
    def uses_fixes(self) -> bool:
        """Whether satellite fixes are asked for, or are the only place that an export can have."""
        placed = self.site_map is not None and self.site_map.origin_deg is not None
        return "gnss" in self.config and self.switch(
            "gnss", self.exports.lacks_place and not placed
        )

    @property
    def progress(self) -> bool:
        return self.switch("progress", auto=sys.stderr.isatty())


@dataclass(frozen=True)
class JobResult:
    text: str
    """The closing summary, for a person."""
    failures: int = 0
    figures: Mapping[str, float | None] = field(default_factory=dict)
    """This job's row in the table that compares the jobs of a multirun. None is not measured."""
    entry: SweepJob | None = None
    """This job's row, walks and curves in the report of a multirun."""


def prepare_job(call: Call, config: dict[str, Any]) -> Job:
    """Check every value and find the recordings. Nothing is written."""
    cpu.check_environment()
    for key, value in config.items():
        if key in _SWITCHES and not isinstance(value, bool):
            raise UsageError(f"{key}={value} is not understood. Give true or false.")
        if key in _AUTO_SWITCHES and not isinstance(value, bool) and value != "auto":
            raise UsageError(f"{key}={value} is not understood. Give true, false or auto.")
        if key == "seed":
            checked_seed(value)
        if key == "epochs" and value is not None and (type(value) is not int or value < 1):
            raise UsageError(f"epochs={value} is not understood. Give a whole number of 1 or more.")
    config = with_params_file(call, config)
    pipeline = pipeline_from_config(config["pipeline"])
    checked_facts(config)
    exports, cluster = checked_exports(config), checked_cluster(config)
    tile_server(config.get("tiles"))
    if cluster:
        leave_gpus_to_workers()
    sources = []
    selection = {key: config.get(key) for key in ("split", "site", "only")}
    material, read = None, read_settings(config.get("read"))
    if call.command.name == "survey":
        plan_settings(config["plans"])
        material = find_material(call.paths, str(config["plan"] or "none"), **selection, read=read)
        sources = material.walks
    elif call.command.takes_paths:
        sources = find_recordings(call.paths, **selection, read=read)
    if call.model and config["split"] is None:
        sources = without_test_split(sources, "train on")
    if call.command.name == "fit":
        if config["split"] is None and config["only"] is None:
            sources = without_test_split(sources, "fit to")
        check_request(pipeline, len(sources), *(config[key] for key in REQUEST_KEYS))
    calibrate = load_calibrator(config.get("calibration"), read)
    site_map = _load_map(call, config)
    if exports.lacks_place:
        require_a_place(config.get("gnss"), sources, site_map)
    return Job(
        call,
        config,
        pipeline,
        sources,
        calibrate=calibrate,
        site_map=site_map,
        material=material,
        exports=exports,
        cluster=cluster,
    )


class Preparer:
    """`prepare_job` for the jobs of one call. Those that differ only in their pipeline share
    their recordings, calibration and map, which are found once.
    """

    def __init__(self, call: Call) -> None:
        self._call = call
        self._jobs: dict[str, Job] = {}

    def __call__(self, config: dict[str, Any]) -> Job:
        rest = repr({key: value for key, value in config.items() if key != "pipeline"})
        if rest not in self._jobs:
            self._jobs[rest] = prepare_job(self._call, config)
            return self._jobs[rest]
        config = with_params_file(self._call, config)
        pipeline = pipeline_from_config(config["pipeline"])
        return replace(self._jobs[rest], config=config, pipeline=pipeline)


def _load_map(call: Call, config: dict[str, Any]) -> Map | None:
    if ("map", "") in call.overrides:
        raise UsageError("map= is empty. Name the folder of a map, or leave the key out.")
    try:
        return None if config.get("map") is None else _read_map_once(str(config["map"]))
    except InputError as error:
        raise UsageError(str(error)) from None


def _read_map_once(folder: str) -> Map:
    """The jobs of a sweep share one copy."""
    try:
        stamp = folder, (Path(folder) / DESCRIPTION).read_bytes()
    except OSError:
        return read_map(folder)
    found = _maps[stamp] = _maps.get(stamp) or read_map(folder)
    return found
