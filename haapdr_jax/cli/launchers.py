"""A multirun through one of Hydra's launchers, whose jobs may run in other processes."""

import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.compose import hydra_overrides
from haapdr_jax.cli.launch import Preparer
from haapdr_jax.cli.sweep import Finished, Runner
from haapdr_jax.cli.through_hydra import hydra_errors, in_quotes, plain, started
from haapdr_jax.errors import HaapdrError, UsageError

_QUIET_HYDRA = (
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.output_subdir=null",
    "hydra.job.chdir=false",
)
_shared: dict[str, tuple[Preparer, Runner]] = {}
"""What this process found and read for its latest sweep. A task arrives anew with each job."""


@dataclass(frozen=True)
class SweepTask:
    """What Hydra's launcher calls for each job."""

    call: Call
    out: Path
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, config: DictConfig) -> Finished:
        if self.token not in _shared:
            _shared.clear()
            _shared[self.token] = Preparer(self.call), Runner(self.out)
        (prepare, run), hydra = _shared[self.token], HydraConfig.get()
        return run(hydra.job.num, prepare(plain(config)), list(hydra.overrides.task))


def run_with_launcher(call: Call, out: Path) -> list[Finished]:
    name, keys = call.command.name, {key.lstrip("+"): value for key, value in call.overrides}
    submitit = keys.get("hydra/launcher", "").startswith("submitit")
    with tempfile.TemporaryDirectory(prefix="haapdr-") as scratch, started(name) as hydra:
        # Submitit hands over jobs and results as files, which every node has to see, as it does
        # `out`. It also keeps each job's log there.
        folder = keys.get("hydra.sweep.dir") or (_submitit_folder(out) if submitit else scratch)
        ours = [*_QUIET_HYDRA, f"hydra.sweep.dir={in_quotes(folder)}"]
        try:
            with hydra_errors(), _lost_jobs_explained(folder):
                task, overrides = SweepTask(call, out), [*ours, *hydra_overrides(call)]
                batches = hydra.multirun(name, task, overrides, with_log_configuration=False)
        finally:
            _shared.clear()
    if not isinstance(batches, list):
        raise UsageError("This sweeper hands back no jobs to compare. Leave out hydra/sweeper.")
    finished = [returned.return_value for batch in batches for returned in batch]
    if submitit and (failed := sum(bool(job.result.failures) for job in finished)):
        print(
            f"{failed} of {len(finished)} jobs had failures: see summary.csv, and the logs in "
            f"{folder}/.submitit",
            file=sys.stderr,
        )
    return finished


def _submitit_folder(out: Path) -> str:
    folder = str(out.absolute() / "launcher")
    if "${" in folder or "%" in folder:
        raise UsageError(
            f"Submitit cannot keep its files in {folder}, as it gives ${{ and % a meaning. "
            "Give hydra.sweep.dir= another folder that all nodes share."
        )
    return folder


@contextmanager
def _lost_jobs_explained(folder: str) -> Iterator[None]:
    """A launcher raises its own errors for a job that was killed, or could not be submitted."""
    try:
        yield
    except Exception as error:
        if (library := type(error).__module__.partition(".")[0]) not in ("joblib", "submitit"):
            raise
        logs = f" The logs are in {folder}/.submitit." if library == "submitit" else ""
        cause = str(error).strip().partition("\n")[0]
        raise HaapdrError(
            f"{library} could not finish a job: {cause}{logs} "
            "Finished results are kept. If memory or time ran out, give the jobs more."
        ) from error
