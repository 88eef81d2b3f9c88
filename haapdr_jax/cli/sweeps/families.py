"""Find the jobs of a sweep that an accelerator can track together."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from haapdr_jax.cli.job import Job
from haapdr_jax.jobs.sweeping import NumberSweep
from haapdr_jax.pipeline.config import numbers_of


def in_families(jobs: Sequence[Job]) -> list[Job]:
    """The same jobs. Those that differ only in their pipelines' numbers share a `sweep`."""
    families: dict[Hashable, list[int]] = defaultdict(list)
    for number, job in enumerate(jobs):
        command = job.call.command
        if command.tracks and command.takes_paths and job.site_map is None and job.cluster is None:
            rest = {key: value for key, value in job.config.items() if key != "pipeline"}
            pipeline = job.pipeline
            shape = pipeline.stages, repr(pipeline.model_files), frozenset(numbers_of(pipeline))
            families[repr(rest), shape].append(number)
    joined = list(jobs)
    for numbers in families.values():
        if len(numbers) > 1:
            sweep = NumberSweep([jobs[number].pipeline for number in numbers])
            for number in numbers:
                joined[number] = replace(jobs[number], sweep=sweep)
    return joined
