"""`haapdr fit`: fit parameters to what is known of some walks, and write params.yaml."""

import shlex
import sys

from haapdr_jax.cli.job import Job, JobResult
from haapdr_jax.cli.results.printing import print_some
from haapdr_jax.fitting.fit import FEWEST_TO_HOLD_OUT, fit_sources
from haapdr_jax.fitting.request import REQUEST_KEYS, check_request
from haapdr_jax.fitting.result import Fit
from haapdr_jax.io.results.files import write_rows
from haapdr_jax.report.loss import draw_loss
from haapdr_jax.runtime import cpu


def run(job: Job) -> JobResult:
    cpu.start(keep_programs=True)
    config, file = job.config, job.out / "params.yaml"
    told = check_request(job.pipeline, len(job.sources), *(config[key] for key in REQUEST_KEYS))
    settings = config["free"], told, config["iterations"], config["seed"]
    found = fit_sources(
        job.sources, job.pipeline, *settings, job.progress, job.read, config["gnss"]
    )
    found.write(file)
    write_rows(job.out / "summary.csv", [_row(found, source.name) for source in job.sources])
    draw_loss(found.losses, job.out / "loss.png")
    for message in found.failed.values():
        print(f"failed: {message}", file=sys.stderr)
    print_some("warning", list(found.poor_fixes.values()), "are not shown; see summary.csv")
    lines = [*_values_text(found, len(job.sources)), "", *_errors_text(found), ""]
    # A file never causes an import, so the call has to name such stages again.
    own = [f"pipeline.stages.{kind}={name}" for kind, name in job.pipeline.stages.outside.items()]
    lines.append(f"Use it with: {shlex.join([f'params={file}', *own])}")
    return JobResult("\n".join(lines), len(found.failed), found.after)


def _row(found: Fit, name: str) -> dict[str, object]:
    status = (
        "failed" if name in found.failed else "no_truth" if name in found.without_truth else "ok"
    )
    return {
        "name": name,
        "status": status,
        "held_out": str(name in found.held_out).lower(),
        "message": found.failed.get(name) or found.poor_fixes.get(name),
    }


def _values_text(found: Fit, recordings: int) -> list[str]:
    fitted = [key for key in found.values if key not in found.undetermined]
    lines = [
        f"Fitted {len(fitted)} of {len(found.values)} free parameters "
        f"to {len(found.used)} of {recordings} recordings."
    ]
    width = max(map(len, found.values))
    lines += [f"  {k:<{width}}  {found.start[k]:.4g} -> {found.values[k]:.4g}" for k in fitted]
    lines += [
        f"  {key} is not determined, and stays {found.start[key]:g}: {why}."
        for key, why in found.undetermined.items()
    ]
    if fitted and found.values == found.start:
        lines.append("No other values did better than the starting ones.")
    if found.from_fixes:
        lines.append(f"Satellite fixes told the distance of {len(found.from_fixes)}.")
    if found.without_truth:
        lines.append(f"Nothing is known of {len(found.without_truth)}; summary.csv names them.")
    return lines


def _errors_text(found: Fit) -> list[str]:
    figures = [f"  {k:<12}  {was:.2f} -> {found.after[k]:.2f}" for k, was in found.before.items()]
    if found.held_out:
        return [
            f"Error on {len(found.held_out)} held-out recordings, before and after a fit to the "
            "others:",
            *figures,
            f"The written values were then refitted on all {len(found.used)}.",
        ]
    return [
        "Error on the fitted recordings, before and after:",
        *figures,
        f"Expect more on other walks: with fewer than {FEWEST_TO_HOLD_OUT}, none is held out.",
    ]
