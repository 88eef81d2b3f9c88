"""Refuse a job whose results would replace a file that it reads."""

from pathlib import Path

from haapdr_jax.batch.files import RUN_FILES, check_files_are_safe, check_inputs_are_safe
from haapdr_jax.cli.job import Job
from haapdr_jax.io.map_files import ARRAYS, DESCRIPTION
from haapdr_jax.io.results import RESULT_FILES


def check_job_is_safe(job: Job, out: Path) -> None:
    check_inputs_are_safe(job.sources, out)
    named = [job.config.get(key) for key in ("params", "calibration")]
    named += (job.config["pipeline"].get("models") or {}).values()
    inputs = [Path(name) for name in named if isinstance(name, str)]
    inputs += job.material.plans if job.material else ()
    check_files_are_safe(inputs, [out / source.name for source in job.sources], RESULT_FILES)
    own = {
        "fit": ("params.yaml", "loss.png"),
        "survey": (DESCRIPTION, ARRAYS, "coverage_floor*.png"),
        "train": (f"{job.call.model}.npz",),
    }.get(job.call.command.name, ())
    inputs += [source.path for source in job.sources]
    check_files_are_safe(inputs, [out], RUN_FILES + own)
