"""Run one checked job in its folder."""

from importlib import import_module

from haapdr_jax.cli.folder.out_folder import held_for_job
from haapdr_jax.cli.job import Job, JobResult


def run_job(job: Job) -> JobResult:
    with held_for_job(job) as job:
        if not job.call.command.tracks:
            # Training compiles through JAX alone. Tracking checks later, while it reads.
            from haapdr_jax.runtime import cpu, devices

            cpu.start()
            if job.material is None:
                job.announce(devices.described(most=1))
            elif job.sources:
                job.announce(devices.described())
        return import_module(job.call.command.module).run(job)
