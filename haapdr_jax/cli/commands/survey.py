"""`haapdr survey`: walks with waypoints and floor plans to a map."""

import shlex
import sys
from contextlib import suppress

from haapdr_jax.cli.job import Job, JobResult
from haapdr_jax.io.facts import checked_facts
from haapdr_jax.io.plans.settings import plan_settings
from haapdr_jax.io.results.files import remove_track, write_rows, write_track
from haapdr_jax.mapping.map_files import TRACKS, write_map
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.mapping.surveying.learning.walks import Learnt
from haapdr_jax.mapping.surveying.survey import learnt_tracks, survey_material
from haapdr_jax.report.coverage import draw_coverage
from haapdr_jax.runtime import cpu


def run(job: Job) -> JobResult:
    assert job.material is not None
    cpu.start(keep_programs=True)
    settings = plan_settings(job.config["plans"]), checked_facts(job.config)
    learn = job.config["learn"]
    found, failed, learnt = survey_material(
        job.material, job.pipeline, *settings, job.read, job.progress, learn=learn
    )
    write_map(found, job.out)
    failed |= _write_tracks(job, found, learnt) if learn else {}
    rows = [
        {"name": name, "status": "failed" if name in failed else "ok", "message": failed.get(name)}
        for name in (source.name for source in job.sources)
    ]
    for row in rows if learn else ():
        if (own := learnt.get(str(row["name"]))) is not None:
            row |= {"floor": str(own.floor[0]), "sigma_m": f"{own.sigma_m.mean():.1f}"}
    write_rows(job.out / "summary.csv", rows, ("name", "status", "message"))
    for outdated in job.out.glob("coverage_floor*.png"):
        outdated.unlink()
    for floor in found.floors:
        draw_coverage(found, floor, job.out / f"coverage_floor{floor}.png")
    for message in failed.values():
        print(f"failed: {message}", file=sys.stderr)
    lines = [
        f"Mapped {len(found.floors)} floor(s) from {len(job.sources) - len(failed):,} walk(s).",
        *[f"  {len(learnt):,} had no waypoints. Their tracks are in {job.out / TRACKS}."] * learn,
        *(_floor_text(found, floor) for floor in found.floors),
        *(f"  warning: {warning}" for warning in found.warnings),
        f"Use it with: {shlex.quote(f'map={job.out}')}",
    ]
    return JobResult("\n".join(lines), len(failed))


def _write_tracks(job: Job, found: Map, learnt: dict[str, Learnt]) -> dict[str, str]:
    """By name, why any could not be written."""
    failed = {}
    for earlier in (job.out / TRACKS).glob("*/"):
        remove_track(earlier)
        with suppress(OSError):
            earlier.rmdir()
    for source, track in learnt_tracks(job.sources, learnt, job.pipeline, found, job.read):
        if isinstance(track, Exception):
            failed[source.name] = str(track)
        else:
            write_track(track, job.out / TRACKS / source.name)
    return failed


def _floor_text(found: Map, floor: int) -> str:
    parts = ["plan"] * (floor in found._plans) + ["magnetic field"] * (floor in found._field)
    if radio := found._radio.get(floor):
        heard = (radio.hearings > 0).sum()
        parts.append(f"{len(radio.scans_m):,} Wi-Fi scans of {heard:,} access points")
        parts += [] if radio.sigma_m is None else [f"{(radio.sigma_m > 0).sum():,} of them learnt"]
    return f"  floor {floor}: {', '.join(parts) or 'nothing'}"
