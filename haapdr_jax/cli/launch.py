"""Run a call: as one job, or as a Hydra multirun."""

import tempfile
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from hydra import initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig

from haapdr_jax.batch.reading import Reader, RememberingReader
from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.compose import compose, each_job, hydra_errors, hydra_overrides, plain
from haapdr_jax.cli.inputs import check_job_is_safe
from haapdr_jax.cli.job import Job, JobResult, make_out_folder, prepare_job, save_config
from haapdr_jax.cli.keys import CONFIG_PACKAGE
from haapdr_jax.cli.printing import comparison_text
from haapdr_jax.cli.reporting import report_sweep
from haapdr_jax.io.results import read_rows, write_rows

_QUIET_HYDRA = (
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.output_subdir=null",
    "hydra.job.chdir=false",
)


def launch(call: Call) -> list[JobResult]:
    name = call.command.name
    with initialize_config_module(CONFIG_PACKAGE, job_name=name, version_base="1.3"):
        # Every job is checked before the first starts, so that a typo costs no work.
        jobs = [prepare_job(call, compose(name, overrides)) for overrides in each_job(call)]
        if call.out is not None:
            for number, job in enumerate(jobs):
                check_job_is_safe(job, call.out)
                if call.multirun:
                    check_job_is_safe(job, call.out / str(number))
        out = make_out_folder(call.out, name)
        if call.multirun:
            return _sweep(call, out)
    result = _run(replace(jobs[0], out=out))
    print(f"{result.text}\n\nResults are in {out}")
    return [result]


def _run(job: Job) -> JobResult:
    save_config(job.call, job.out, job.config)
    return import_module(f"haapdr_jax.cli.{job.call.command.name}").run(job)


@dataclass(frozen=True)
class SweepTask:
    """What Hydra's launcher calls for each job, perhaps in another process."""

    call: Call
    out: Path
    read: Reader = field(default_factory=RememberingReader)

    def __call__(self, config: DictConfig) -> JobResult:
        hydra = HydraConfig.get()
        job = prepare_job(self.call, plain(config))
        out = make_out_folder(self.out / str(hydra.job.num), self.call.command.name)
        print(f"Job {hydra.job.num}: {' '.join(hydra.overrides.task)}", flush=True)
        result = _run(replace(job, out=out, read=self.read))
        if not result.figures:
            print(f"{result.text}\n", flush=True)
        return result


def _sweep(call: Call, out: Path) -> list[JobResult]:
    hydra = GlobalHydra.instance().hydra
    assert hydra is not None
    overrides = hydra_overrides(call)
    save_config(call, out, {"multirun": [f"{key}={value}" for key, value in call.overrides]})
    # Hydra's own notes go to a scratch folder: it would read `${` in the name of `out`.
    with tempfile.TemporaryDirectory(prefix="haapdr-") as scratch, hydra_errors():
        sweep_dir = f"hydra.sweep.dir={QuotedString(scratch, Quote.single).with_quotes()}"
        batches = hydra.multirun(
            call.command.name,
            SweepTask(call, out),
            [*_QUIET_HYDRA, sweep_dir, *overrides],
            with_log_configuration=False,
        )
    returns = [returned for batch in batches for returned in batch]
    results: list[JobResult] = [returned.return_value for returned in returns]
    settings = [_settings(returned.overrides) for returned in returns]
    rows: list[dict[str, Any]] = [
        {"job": returned.hydra_cfg.hydra.job.num, **chosen, **result.figures}
        for returned, chosen, result in zip(returns, settings, results, strict=True)
    ]
    write_rows(out / "comparison.csv", rows)
    write_rows(out / "summary.csv", [each for row in rows for each in _summary(out, row["job"])])
    if any(result.figures for result in results):
        print(f"\n{comparison_text(rows, list(settings[0]))}\n")
    numbers = [row["job"] for row in rows]
    if failures := report_sweep(call, out, list(zip(numbers, settings, results, strict=True))):
        results.append(JobResult("", failures))
    print(f"Results are in {out}: a folder for each job, listed in comparison.csv")
    return results


def _summary(out: Path, job: int) -> list[dict[str, Any]]:
    return [{"job": job, **row} for row in read_rows(out / str(job) / "summary.csv")]


def _settings(overrides: list[str]) -> dict[str, str]:
    pairs = (line.partition("=") for line in overrides)
    return {key.lstrip("+"): value.strip("'") for key, _, value in pairs}
