"""The steps that `track`, `evaluate` and `demo` share."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

from tqdm import tqdm

from haapdr_jax.batch.files import Outcome, describe_failure, track_files
from haapdr_jax.cli.job import Job
from haapdr_jax.errors import InputError
from haapdr_jax.evaluation.truth import load_truth
from haapdr_jax.io.facts import checked_facts
from haapdr_jax.io.known import with_facts
from haapdr_jax.io.results import PICTURE_FILE, read_track

T = TypeVar("T")


def track_job(job: Job) -> list[Outcome]:
    from haapdr_jax.batch.cache import enable_compilation_cache

    enable_compilation_cache()
    calibrate = job.calibrate or (lambda recording: recording)
    facts = checked_facts(job.config)
    return track_files(
        job.sources,
        job.pipeline,
        job.out,
        attitude=job.config["save_attitude"],
        progress=job.progress,
        site_map=job.site_map,
        seed=job.config["seed"],
        exports=job.exports,
        read=lambda source: with_facts(calibrate(job.read(source)), facts),
    )


def draw_pictures(job: Job, outcomes: Sequence[Outcome], *, with_truth: bool) -> int:
    """Draw each result, if the job asks for it, and count the pictures that failed."""
    if not job.switch("picture", auto=len(outcomes) == 1):
        return 0
    failures = 0
    for source in shown(job, [each.source for each in outcomes if not each.failure], "drawing"):
        from haapdr_jax.report.picture import draw_track

        try:
            track, truth = read_track(job.out / source.name), None
            if with_truth:
                # Scoring reports truth that cannot be read. The track is still worth drawing.
                with suppress(InputError):
                    absolute = job.config.get("absolute", False)
                    truth = load_truth(source, track, absolute).drawn_over(track)
            draw_track(track, job.out / source.name / PICTURE_FILE, truth, job.site_map)
        except Exception as error:
            failures += 1
            tqdm.write(f"no picture: {describe_failure(source.path, error)}", file=sys.stderr)
    return failures


def shown(job: Job, items: Sequence[T], doing: str) -> Iterator[T]:
    """The items, behind a progress bar if the job has them."""
    return iter(tqdm(items, desc=doing, unit=" rec", leave=False, disable=not job.progress))
