"""What needs Hydra itself, with its complaints put in the user's terms."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import hydra
from hydra._internal.hydra import Hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from haapdr_jax.cli.keys import CONFIG_PACKAGE, hint
from haapdr_jax.errors import UsageError

_EXTRA_LAUNCHERS = ("joblib", "submitit_local", "submitit_slurm")


@contextmanager
def started(command: str) -> Iterator[Hydra]:
    with hydra.initialize_config_module(CONFIG_PACKAGE, job_name=command, version_base="1.3"):
        instance = GlobalHydra.instance().hydra
        assert instance is not None
        yield instance


@contextmanager
def hydra_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error) or str(error.__cause__)
        raise UsageError(cause.strip().partition("\n")[0]) from error


def compose(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    pairs = [line.partition("=")[::2] for line in overrides]
    with started(command) as instance:
        if (launcher := dict(pairs).get("hydra/launcher")) is not None:
            _check_launcher(launcher, instance.config_loader.get_group_options("hydra/launcher"))
        try:
            with hydra_errors():
                return plain(hydra.compose(command, list(overrides)))
        except UsageError as error:
            groups = [f"{key}={value}" for key, value in pairs if key == "pipeline"]
            known = list(_dotted_keys(plain(hydra.compose(command, groups))))
            for key, _ in pairs:
                if key not in known and not key.startswith(("hydra", "+")):
                    raise UsageError(
                        f"{command} has no key {key}.{hint(key, known)} "
                        f"See haapdr {command} --help."
                    ) from error
            raise


def plain(config: DictConfig) -> dict[str, Any]:
    """A config as ordinary dictionaries, its interpolations resolved."""
    with hydra_errors():
        container = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    assert isinstance(container, dict)
    return {str(key): value for key, value in container.items()}


def parse(line: str) -> Override:
    try:
        return OverridesParser.create().parse_overrides([line])[0]
    except HydraException as error:
        raise UsageError(
            f"Cannot read {line}. A value is a number, a word, or with -m a list such as 1,2,3."
        ) from error


def in_quotes(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _check_launcher(name: str, installed: Sequence[str]) -> None:
    if name in installed:
        if name == "submitit_slurm" and not shutil.which("srun"):
            raise UsageError(
                "submitit_slurm needs Slurm's srun, which is not on the PATH. "
                "Run this on the cluster, or try it here with hydra/launcher=submitit_local."
            )
        return
    if name in _EXTRA_LAUNCHERS:
        raise UsageError(
            f"The launcher {name} is not installed. It comes with the extra sweeps: "
            "python -m pip install 'haapdr-jax[sweeps]'"
        )
    raise UsageError(
        f"There is no launcher {name}.{hint(name, [*installed, *_EXTRA_LAUNCHERS])} "
        f"Installed are {', '.join(installed)}; the extra sweeps has joblib's and submitit's."
    )


def _dotted_keys(config: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield prefix + key
        if isinstance(value, Mapping):
            yield from _dotted_keys(value, f"{prefix}{key}.")
