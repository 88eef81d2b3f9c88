"""Which reports a job or a sweep writes, and what goes into them."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.job import Job, JobResult
from haapdr_jax.cli.results.tracking import shown
from haapdr_jax.errors import InputError
from haapdr_jax.evaluation.scores import Scores
from haapdr_jax.evaluation.truth import load_truth
from haapdr_jax.failures import describe_failure
from haapdr_jax.io.results.files import read_track
from haapdr_jax.io.results.ownership import spared
from haapdr_jax.io.results.read_back import read_tracks
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.jobs.outcomes import Outcome
from haapdr_jax.report.by_walk import SweepJob, Walks
from haapdr_jax.report.curves import Chart, batch_charts, error_charts
from haapdr_jax.report.names import COUNTS
from haapdr_jax.report.overview import Entry, write_batch_overview
from haapdr_jax.report.page import REPORT_FILE, spread
from haapdr_jax.report.street_map import tile_server
from haapdr_jax.report.sweep import Best, write_sweep_overview
from haapdr_jax.report.walk import write_scored_report
from haapdr_jax.report.walk_text import alignment_text

FEW_RECORDINGS = 10
_MOST_TRACKS_READ, _MOST_PATHS_NAMED = 100, 3
_TOTALS = ("steps", "distance_m", "duration_s")


def with_reports(
    job: Job, outcomes: Sequence[Outcome], result: JobResult, scores: Scores | None = None
) -> JobResult:
    """Write the reports that the job asks for. The result then says where, and counts failures."""
    if job.config["report"] is False:
        return result
    failed: list[Path] = []
    rows = scores.rows if scores else [{} for _ in outcomes]
    entries = [_entry(outcome, row) for outcome, row in zip(outcomes, rows, strict=True)]
    in_sweep = job.call.multirun
    with_walks = job.switch("report", auto=len(outcomes) <= FEW_RECORDINGS and not in_sweep)
    # A job's overview also gives its settings, which the page of its only walk does not.
    with_overview = len(entries) > 1 or (in_sweep and with_walks)
    if with_walks:
        tracked = [i for i, outcome in enumerate(outcomes) if not outcome.failure]
        for i in shown(job, tracked, "reporting"):
            page = Path(outcomes[i].source.name, REPORT_FILE)
            with _noting_failure(job.out / page, failed):
                _write_walk(job, outcomes[i].source, rows[i], with_overview)
                entries[i] = replace(entries[i], page=page)
    page_of_job = None if with_overview else entries[0].page
    figures, charts = _figures(outcomes, scores), []
    if with_overview or in_sweep:
        with _noting_failure(job.out / REPORT_FILE, failed):
            charts = (error_charts(scores) if scores else []) or _batch_charts(job, outcomes)
            if with_overview:
                title, about = "Evaluation" if scores else "Batch", _about(job.call)
                if in_sweep:
                    title, about = f"{title}, job {job.out.name}", f"A job of the sweep {about}"
                spared(job.out / REPORT_FILE)
                write_batch_overview(job.out, title, about, entries, figures, charts, job.settings)
                page_of_job = Path(REPORT_FILE)
    result = replace(result, failures=result.failures + len(failed))
    if in_sweep:
        entry = _job_entry(entries, figures, page_of_job)
        return replace(result, entry=SweepJob(entry, Walks.of(entries), charts))
    where = "" if page_of_job is None else f"\n\nThe report is {job.out / page_of_job}"
    return replace(result, text=result.text + where)


def report_sweep(call: Call, out: Path, jobs: Sequence[SweepJob], best: Best | None) -> int:
    """Write the page that compares the jobs. Returns 1 if that failed, and otherwise 0."""
    failed: list[Path] = []
    with _noting_failure(out / REPORT_FILE, failed):
        if jobs:
            write_sweep_overview(out, _about(call), jobs, best)
            print(f"The report is {out / REPORT_FILE}")
    return len(failed)


@contextmanager
def _noting_failure(path: Path, failed: list[Path]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        failed.append(path)
        tqdm.write(f"no report: {describe_failure(path, error)}", file=sys.stderr)


def _write_walk(job: Job, source: Source, scores: Mapping[str, Any], listed: bool) -> None:
    track, truth, alignment = read_track(job.out / source.name), None, ""
    if scores:
        # The scores say why truth cannot be read. The track is still worth showing.
        with suppress(InputError):
            known = load_truth(source, track, job.config.get("absolute", False))
            truth, alignment = known.drawn_over(track), alignment_text(track, known)
    path, simulated = spared(job.out / source.name / REPORT_FILE), job.call.command.name == "demo"
    tiles = tile_server(job.config.get("tiles"))
    overview = job.out / REPORT_FILE if listed else None
    write_scored_report(
        track, path, truth, job.site_map, scores, simulated, tiles, alignment, overview
    )


def _entry(outcome: Outcome, row: Mapping[str, Any]) -> Entry:
    scores = {key: value for key, value in row.items() if isinstance(value, float)}
    totals = {key: outcome.summary[key] for key in _TOTALS if key in outcome.summary}
    failure, warnings = outcome.failure, list(outcome.summary.get("warnings", ()))
    if row.get("status") == "failed":
        failure = failure or f"Not scored. {row['message']}"
    elif row.get("status") == "no_truth":
        warnings.append(f"Not scored. {row['message']}")
    return Entry(outcome.source.name, scores | totals, failure, warnings)


def _figures(outcomes: Sequence[Outcome], scores: Scores | None) -> dict[str, float | None]:
    summaries = [each.summary for each in outcomes if not each.failure]
    totals = {key: sum(each[key] for each in summaries) for key in _TOTALS if summaries}
    counts = {"recordings": len(outcomes), "failed": sum(bool(each.failure) for each in outcomes)}
    return {**(scores.metrics if scores else counts), **totals}


def _batch_charts(job: Job, outcomes: Sequence[Outcome]) -> list[Chart]:
    tracked = [outcome for outcome in outcomes if not outcome.failure]
    names = [tracked[i].source.name for i in spread(len(tracked), _MOST_TRACKS_READ)]
    distances_m = [outcome.summary["distance_m"] for outcome in tracked]
    return batch_charts(distances_m, list(read_tracks(job.out / name for name in names)))


def _job_entry(
    entries: Sequence[Entry], figures: Mapping[str, float | None], page: Path | None
) -> Entry:
    figures = {key: value for key, value in figures.items() if key not in COUNTS}
    return Entry("", figures, warnings=entries[0].warnings if len(entries) == 1 else (), page=page)


def _about(call: Call) -> str:
    paths = [str(path) for path in call.paths[:_MOST_PATHS_NAMED]]
    if more := len(call.paths) - len(paths):
        paths.append(f"(and {more:,} more)")
    return " ".join(["haapdr", call.command.name, *paths, *(["-m"] * call.multirun), *call.typed])
