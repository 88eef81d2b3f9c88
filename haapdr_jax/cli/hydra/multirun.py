"""A multirun through Hydra's sweepers and launchers."""

import copy
import logging
import pickle
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, TypeVar

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.experimental.callback import Callback
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, RunMode, TaskFunction
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from haapdr_jax.cli.hydra.compose import Composer, Config, hydra_errors
from haapdr_jax.cli.hydra.overrides import as_text, in_quotes, parse
from haapdr_jax.errors import HaapdrError, UsageError
from haapdr_jax.runtime.accelerator.sharing import take_share

_QUIET_HYDRA = (
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.output_subdir=null",
    "hydra.job.chdir=false",
)


class Scored(Protocol):
    @property
    def score(self) -> float | None:
        """What a sweeper that searches is told of a job."""


R = TypeVar("R", bound=Scored)
Task = Callable[[int, Config, list[str]], R]
"""Runs a job, given its number, config and overrides. It may be sent to another process."""


class Multirun:
    """The sweep that a call asks for."""

    def __init__(self, composer: Composer) -> None:
        self._composer = composer
        self._config = composer.compose(composer.overrides, RunMode.MULTIRUN)
        hydra = self._config.hydra
        self._own: list[str] = _unresolved(hydra.overrides.hydra)
        self._arguments: list[str] = _unresolved(hydra.overrides.task)
        self._launcher = str(hydra.runtime.choices["hydra/launcher"])
        self._sweeper = str(hydra.runtime.choices["hydra/sweeper"])

    @property
    def is_search(self) -> bool:
        """Whether the sweeper draws each job from the results of earlier ones, as Optuna does."""
        return self._sweeper != "basic"

    @property
    def needs_launcher(self) -> bool:
        """If not, the jobs can simply be called in turn, and need not be composed again."""
        hydra = self._config.hydra
        extras = self._own or hydra.callbacks or hydra.job.env_set
        return self.is_search or self._launcher != "basic" or bool(extras)

    @property
    def runs_elsewhere(self) -> bool:
        """Whether the launcher is known to run all jobs in other processes."""
        return self._is_submitit or (self._launcher == "joblib" and self._joblib_processes() > 1)

    @property
    def trials(self) -> int:
        """How many jobs a search will run, if its sweeper says so."""
        trials = self._config.hydra.sweeper.get("n_trials", 1)
        if trials < 1 or self._config.hydra.sweeper.get("n_jobs", 1) < 1:
            raise UsageError("hydra.sweeper.n_trials and hydra.sweeper.n_jobs must be 1 or more.")
        return trials

    @property
    def maximises(self) -> bool:
        direction = self._config.hydra.sweeper.get("direction", "minimize")
        name = str(getattr(direction, "name", direction))
        if name not in ("minimize", "maximize"):
            raise UsageError(f"hydra.sweeper.direction is {name}. Give minimize or maximize.")
        return name == "maximize"

    def jobs(self) -> list[tuple[list[str], Config]]:
        """The overrides and config of every job. For a search, those of some that it could draw."""
        settings = self._config.hydra.sweeper
        params = _unresolved(settings.get("params") or OmegaConf.create())
        lines = [f"{key}={value}" for key, value in params.items()] + self._arguments
        space = [parse(line) for line in lines]
        self._check([each for each in space if each.is_sweep_override()])
        jobs = _samples(space) if self.is_search else self._listed()
        return [(job, self._composer.job([*self._own, *job])) for job in jobs]

    def run(self, task: Task[R], out: Path, jobs: int) -> list[R]:
        """Have the sweeper and the launcher run so many jobs, and give their results in order."""
        with tempfile.TemporaryDirectory(prefix="haapdr-") as scratch:
            folder = self._folder(out, Path(scratch))
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix="results-", dir=folder) as results:
                function = _HydraTask(
                    self._composer, task, Path(results), Path(scratch), self._neighbours(jobs)
                )
                with hydra_errors(), _plugin_errors(folder), _quiet_plugins(self._sweeper):
                    self._sweep(function, folder)
                return function.results()

    def logs(self, out: Path) -> Path | None:
        """Where the launcher keeps what the jobs print, unless that reaches the terminal."""
        return self._folder(out, out) / ".submitit" if self._is_submitit else None

    @property
    def _is_submitit(self) -> bool:
        return self._launcher.startswith("submitit")

    def _joblib_processes(self) -> int:
        wanted = self._config.hydra.launcher.n_jobs
        # joblib refuses other values itself.
        if type(wanted) is not int or not wanted:
            return 1
        return import_module("joblib").effective_n_jobs(wanted)

    def _neighbours(self, jobs: int) -> int:
        """The processes of this machine that may be alive at once, with a job done or under way."""
        if self._launcher == "joblib":
            return min(self._joblib_processes(), jobs)
        if self._launcher == "submitit_local":
            return min(self._config.hydra.sweeper.get("n_jobs", jobs), jobs)
        return 1

    def _check(self, swept: Sequence[Override]) -> None:
        for each in swept:
            if each.is_interval_sweep() and not self.is_search:
                raise UsageError(
                    f"{each.input_line} has no end of values. Give a list such as 1,2,3, or a "
                    "range(), or search it with hydra/sweeper=optuna."
                )
            if each.is_discrete_sweep() and next(each.sweep_string_iterator(), None) is None:
                raise UsageError(f"{each.input_line} gives no value to run.")
        settings = self._config.hydra.sweeper
        has_space = swept or settings.get("custom_search_space") or settings.get("search_space")
        if self._sweeper == "optuna" and not has_space:
            raise UsageError(
                "There is nothing to search. Give a key several values, as in "
                "'pipeline.network.scale=interval(0.9,1.1)'."
            )

    def _folder(self, out: Path, scratch: Path) -> Path:
        if self._composer.call.sets("hydra.sweep.dir"):
            with hydra_errors():
                return Path(self._config.hydra.sweep.dir).absolute()
        if not self._is_submitit:
            return scratch
        # Submitit hands over jobs as files, which every node has to see, as it does `out`.
        folder = out.absolute() / "launcher"
        if "${" in str(folder) or "%" in str(folder):
            raise UsageError(
                f"Submitit cannot keep its files in {folder}, as it gives ${{ and % a meaning. "
                "Give hydra.sweep.dir= another folder that all nodes share."
            )
        return folder

    def _listed(self) -> list[list[str]]:
        """The jobs that Hydra's basic sweeper launches, without running them."""
        config, listing = copy.deepcopy(self._config), _Listing()
        with tempfile.TemporaryDirectory(prefix="haapdr-") as scratch, hydra_errors():
            config.hydra.sweep.dir = as_text(scratch)
            sweeper = self._set_up(config, lambda _: None, Callback())
            sweeper.launcher = listing
            sweeper.sweep(self._arguments)
        return [self._composer.as_typed(job) for job in listing.jobs]

    def _sweep(self, function: TaskFunction, folder: Path) -> None:
        overrides = [*_QUIET_HYDRA, *self._composer.overrides]
        overrides.append(f"hydra.sweep.dir={in_quotes(str(folder))}")
        config = self._composer.compose(overrides, RunMode.MULTIRUN)
        config.hydra.mode, callbacks = RunMode.MULTIRUN, _Callbacks(config)
        callbacks.each("on_multirun_start", config=config, config_name=self._composer.name)
        self._set_up(config, function, callbacks).sweep(self._arguments)
        callbacks.each("on_multirun_end", config=config, config_name=self._composer.name)

    def _set_up(self, config: DictConfig, function: TaskFunction, callbacks: Any) -> Sweeper:
        context = HydraContext(self._composer.loader, callbacks)
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=function, config=config
        )
        # `jobs` composes and checks each job. Composing is most of what a short job costs.
        sweeper.validate_batch_is_legal = lambda batch: None  # type: ignore[method-assign]
        return sweeper


class _Listing(Launcher):
    """A launcher that only notes the jobs."""

    def __init__(self) -> None:
        self.jobs: list[Sequence[str]] = []

    def setup(self, **_: Any) -> None:
        pass

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        self.jobs += job_overrides
        return []


class _Callbacks(Callback):
    """Those under `hydra.callbacks`, as one."""

    def __init__(self, config: DictConfig) -> None:
        self._callbacks = [instantiate(each) for each in config.hydra.callbacks.values()]

    def each(self, event: str, **arguments: Any) -> None:
        for callback in self._callbacks[:: -1 if event.endswith("_end") else 1]:
            getattr(callback, event)(**arguments)

    def on_job_start(self, config: DictConfig, **arguments: Any) -> None:
        self.each("on_job_start", config=config, **arguments)

    def on_job_end(self, config: DictConfig, job_return: JobReturn, **arguments: Any) -> None:
        self.each("on_job_end", config=config, job_return=job_return, **arguments)


@dataclass(frozen=True)
class _HydraTask:
    """What a launcher calls. A sweeper takes one number from a job and need not hand back more,
    so each job leaves its whole result in a new, private folder.
    """

    composer: Composer
    task: Task[Any]
    folder: Path
    scratch: Path
    neighbours: int

    def __call__(self, composed: DictConfig) -> float | None:
        if self.neighbours > 1:
            take_share(self.scratch, self.neighbours)
        hydra = HydraConfig.get()
        overrides = self.composer.as_typed(_unresolved(hydra.overrides.task))
        result = self.task(hydra.job.num, self.composer.finished(composed), overrides)
        (self.folder / str(hydra.job.num)).write_bytes(pickle.dumps(result))
        return result.score

    def results(self) -> list[Any]:
        files = sorted(self.folder.iterdir(), key=lambda file: int(file.name))
        return [pickle.loads(file.read_bytes()) for file in files]


def _unresolved(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=False)


def _samples(space: Sequence[Override]) -> list[list[str]]:
    """Jobs that have between them every choice, and the middle of every interval and range."""
    lines = {each.get_key_element(): _sample_lines(each) for each in space}
    first = {key: each[0] for key, each in lines.items()}
    others = (first | {key: line} for key, each in lines.items() for line in each[1:])
    return [list(job.values()) for job in (first, *others)]


def _sample_lines(override: Override) -> list[str]:
    key, value = override.get_key_element(), override.value()
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if isinstance(value, IntervalSweep):
        start, end = value.start or 0, value.end or 0
        if start >= end:
            raise UsageError(f"{override.input_line} is empty. Give the lower end first.")
        middle = (start + end) / 2
        return [f"{key}={int(middle) if isinstance(start + end, int) else middle}"]
    lines = [f"{key}={each}" for each in override.sweep_string_iterator()]
    return [lines[len(lines) // 2]] if override.is_range_sweep() else lines


@contextmanager
def _quiet_plugins(sweeper: str) -> Iterator[None]:
    """Their logs would repeat what the jobs and the comparison say."""
    loggers = [logging.getLogger("hydra_plugins")]
    if sweeper == "optuna":
        loggers.append(import_module("optuna.logging").get_logger("optuna"))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _plugin_errors(folder: Path) -> Iterator[None]:
    """A launcher raises its own errors for a job that was killed, or could not be submitted, and
    Optuna for settings that it cannot use.
    """
    try:
        yield
    except Exception as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        module = frame.f_globals.get("__name__", "")
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        if module.startswith(("optuna.storages.", "sqlalchemy.")):
            raise UsageError(
                f"Optuna cannot use hydra.sweeper.storage ({cause}). Check the address. "
                "Optuna 2 also needs older libraries for it: "
                "python -m pip install 'sqlalchemy<2' 'alembic<1.14'"
            ) from error
        if module.startswith(("optuna.", "hydra_plugins.hydra_optuna_sweeper.")):
            raise UsageError(f"Optuna cannot search with these settings: {cause}") from error
        if (library := type(error).__module__.partition(".")[0]) not in ("joblib", "submitit"):
            raise
        logs = f" The logs are in {folder}/.submitit." if library == "submitit" else ""
        raise HaapdrError(
            f"{library} could not finish a job: {cause}{logs} "
            "Finished results are kept. If memory or time ran out, give the jobs more."
        ) from error
