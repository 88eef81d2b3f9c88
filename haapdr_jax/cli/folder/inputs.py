"""Refuse a job whose results would replace a file that it reads."""

import os
from pathlib import Path

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.job import Job
from haapdr_jax.errors import UsageError
from haapdr_jax.io.results.files import CONFIG_FILE, RESULT_FILES, RUN_FILES
from haapdr_jax.jobs.folder.safety import (
    check_files_are_safe,
    check_inputs_are_safe,
    result_folders,
)
from haapdr_jax.mapping.map_files import ARRAYS, DESCRIPTION, TRACKS


def product_files(call: Call) -> tuple[str, ...]:
    """Name the files that only this command writes into its folder.

    Args:
        call: The command, and for `train` its model.

    Returns:
        Names and patterns.
    """
    return {
        "fit": ("params.yaml", "loss.png"),
        "survey": (DESCRIPTION, ARRAYS, "coverage_floor*.png"),
        "train": (f"{call.model}.npz",),
    }.get(call.command.name, ())


def check_job_is_safe(job: Job, out: Path) -> None:
    own = product_files(job.call)
    check_inputs_are_safe(job.sources, out, own)
    named = [job.config.get(key) for key in ("params", "calibration")]
    named += (job.config["pipeline"].get("models") or {}).values()
    inputs = [Path(name) for name in named if isinstance(name, str)]
    inputs += job.material.plans if job.material else ()
    check_files_are_safe(inputs, result_folders(job.sources, out), RESULT_FILES)
    check_files_are_safe(inputs, [os.path.realpath(out)], RUN_FILES + own)
    if job.config.get("learn"):
        _check_tracks_folder(job, out / TRACKS)


def _check_tracks_folder(job: Job, folder: Path) -> None:
    """A survey that learns removes all the results in this folder, and writes its own there."""
    check_inputs_are_safe(job.sources, folder)
    if os.path.lexists(folder / CONFIG_FILE):
        raise UsageError(
            f"{folder} holds the results of another run, which learn=true would remove. "
            "Move it away, or give out= another folder."
        )
