"""Phone sensor recordings to 3D walking paths.

The names in `__all__` are the public API; docs/reference/python.md describes them. Each is imported
on first use, so that the command can answer `--help` without loading JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from haapdr_jax.api import to_signals, track
    from haapdr_jax.conventions import ACTIVITIES, POSES
    from haapdr_jax.errors import HaapdrError, InputError, UsageError
    from haapdr_jax.evaluation.scores import Scores, score
    from haapdr_jax.fitting.fit import fit
    from haapdr_jax.fitting.result import Fit
    from haapdr_jax.io.annotations.known import tell
    from haapdr_jax.io.read import read_recording
    from haapdr_jax.io.readers.outside import reader
    from haapdr_jax.io.recording import Recording
    from haapdr_jax.io.results.exports import export_track
    from haapdr_jax.io.results.files import read_track, write_track
    from haapdr_jax.io.results.track import Track
    from haapdr_jax.io.sensors.arrays import from_arrays
    from haapdr_jax.io.sets.discover import Source, find_recordings
    from haapdr_jax.live.tracker import Live
    from haapdr_jax.mapping.map_files import read_map, write_map
    from haapdr_jax.mapping.site_map import Map
    from haapdr_jax.mapping.surveying.survey import survey
    from haapdr_jax.pipeline.config import Pipeline
    from haapdr_jax.pipeline.estimate import estimate
    from haapdr_jax.pipeline.loading import load_pipeline
    from haapdr_jax.pipeline.outputs import Estimate
    from haapdr_jax.pipeline.signals import Signals
    from haapdr_jax.pipeline.walk import Walk
    from haapdr_jax.report.plot import plot
    from haapdr_jax.report.walk import write_report
    from haapdr_jax.runtime.calibration import Calibration, calibrate_magnetometer

_HOMES = {
    "api": ("to_signals", "track"),
    "runtime.calibration": ("Calibration", "calibrate_magnetometer"),
    "conventions": ("ACTIVITIES", "POSES"),
    "errors": ("HaapdrError", "InputError", "UsageError"),
    "evaluation.scores": ("Scores", "score"),
    "io.results.files": ("read_track", "write_track"),
    "io.sensors.arrays": ("from_arrays",),
    "io.sets.discover": ("Source", "find_recordings"),
    "io.results.exports": ("export_track",),
    "io.annotations.known": ("tell",),
    "live.tracker": ("Live",),
    "mapping.map_files": ("read_map", "write_map"),
    "mapping.site_map": ("Map",),
    "mapping.surveying.survey": ("survey",),
    "io.read": ("read_recording",),
    "io.readers.outside": ("reader",),
    "io.recording": ("Recording",),
    "io.results.track": ("Track",),
    "pipeline.config": ("Pipeline",),
    "pipeline.loading": ("load_pipeline",),
    "pipeline.estimate": ("estimate",),
    "pipeline.outputs": ("Estimate",),
    "pipeline.signals": ("Signals",),
    "pipeline.walk": ("Walk",),
    "report.plot": ("plot",),
    "report.walk": ("write_report",),
    "fitting.fit": ("fit",),
    "fitting.result": ("Fit",),
}

_PUBLIC_MODULES = ("kernels", "live", "simulate", "stages")

__all__ = [
    "ACTIVITIES",
    "POSES",
    "Calibration",
    "Estimate",
    "Fit",
    "HaapdrError",
    "InputError",
    "Live",
    "Map",
    "Pipeline",
    "Recording",
    "Scores",
    "Signals",
    "Source",
    "Track",
    "UsageError",
    "Walk",
    "calibrate_magnetometer",
    "estimate",
    "export_track",
    "find_recordings",
    "fit",
    "from_arrays",
    "load_pipeline",
    "plot",
    "read_map",
    "read_recording",
    "read_track",
    "reader",
    "score",
    "survey",
    "tell",
    "to_signals",
    "track",
    "write_map",
    "write_report",
    "write_track",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    if name in _PUBLIC_MODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
