"""`haapdr evaluate`: track, then score the written results against the truth."""

import sys
from dataclasses import replace

from haapdr_jax.cli.job import Job, JobResult
from haapdr_jax.cli.results.printing import figures_text, outcomes_text, print_some
from haapdr_jax.cli.results.reporting import with_reports
from haapdr_jax.cli.results.tracking import draw_pictures, shown, track_job
from haapdr_jax.errors import InputError
from haapdr_jax.evaluation.scores import NO_TRUTH, score_quietly
from haapdr_jax.evaluation.truth import aligned
from haapdr_jax.io.results.read_back import read_tracks
from haapdr_jax.jobs.outcomes import Outcome


def run(job: Job) -> JobResult:
    absolute, align = job.config["absolute"], job.config["align"]
    job = replace(job, sources=aligned(job.sources, align, absolute))
    outcomes = track_job(job)
    written = read_tracks(job.out / each.source.name for each in outcomes if not each.failure)
    tracks = (
        InputError(each.failure) if each.failure else next(written)
        for each in shown(job, outcomes, "scoring")
    )
    scores = score_quietly(job.sources, tracks, absolute, align)
    scores.write(job.out)
    for outcome, row in zip(outcomes, scores.rows, strict=True):
        if row["status"] == "failed" and not outcome.failure:
            print(f"not scored: {row['message']}", file=sys.stderr)
    print_some("warning", scores.doubts, "are not shown; see scores.csv")
    unscored = [row for row in scores.rows if row["status"] == "no_truth"]
    explained = [
        f"{row['name']}: {row['message']}" for row in unscored if row["message"] != NO_TRUTH
    ]
    print_some("not scored", explained, "for that reason; see scores.csv")
    if lacking := len(unscored) - len(explained):
        print(
            f"not scored: {lacking} of {len(outcomes)} recordings have no truth, labels or counts "
            "to compare with. scores.csv names them.",
            file=sys.stderr,
        )
    failures = scores.count("failed") if scores.count("ok") else len(outcomes)
    failures += draw_pictures(job, outcomes, with_truth=True)
    text = outcomes_text(outcomes)
    if scores.count("ok"):
        text += f"\n\n{figures_text(scores.metrics)}"
    doubted = [
        _with_warning(outcome, row["message"]) if row["status"] == "ok" else outcome
        for outcome, row in zip(outcomes, scores.rows, strict=True)
    ]
    return with_reports(job, doubted, JobResult(text, failures, scores.metrics), scores)


def _with_warning(outcome: Outcome, text: str) -> Outcome:
    warnings = [*outcome.summary["warnings"], text]
    return replace(outcome, summary=outcome.summary | {"warnings": warnings}) if text else outcome
