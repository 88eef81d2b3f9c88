"""`--cfg` and `--info`, which print how a call is composed. They read no recording."""

import copy
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import hydra
from omegaconf import DictConfig, OmegaConf, read_write

from haapdr_jax.cli.arguments import Call, Show
from haapdr_jax.cli.hydra.compose import Composer, hydra_config_set, hydra_errors
from haapdr_jax.cli.hydra.loader import own_global_hydra
from haapdr_jax.cli.hydra.overrides import as_text
from haapdr_jax.cli.keys import CONFIG_PACKAGE
from haapdr_jax.cli.params import with_params_file
from haapdr_jax.errors import UsageError


def show(call: Call, what: Show) -> None:
    composer = Composer(call)
    composed = composer.compose(composer.overrides)
    if what.info:
        _print_info(composer, what.info)
        return
    with hydra_config_set(composed), hydra_errors():
        print(_config_text(composer, composed, what), end="")


def _config_text(composer: Composer, composed: DictConfig, what: Show) -> str:
    """Hydra's own `--cfg` would lack `out`, the settings of `params=` and a pipeline's name."""
    call, config = composer.call, {}
    if what.cfg != "job":
        own = copy.deepcopy(composed).hydra
        if what.resolve:
            # Unlike `to_container`, this lets a job's number stay missing.
            with read_write(own):
                OmegaConf.resolve(own)
        config["hydra"] = OmegaConf.to_container(own)
    if what.cfg != "hydra":
        job = composer.finished(composed, resolve=False)
        has_weights = any(
            key.lstrip("+").startswith("pipeline.models") for key, _ in call.overrides
        )
        if job.get("params") is not None or has_weights:
            # Files may choose stages, and their settings are checked among the resolved ones.
            job["pipeline"] = with_params_file(call, composer.finished(composed))["pipeline"]
        config |= job
        config |= {"out": as_text(str(call.out))} if call.out else {}
    shown = OmegaConf.create(config)
    if what.package in (None, "_global_"):
        return OmegaConf.to_yaml(shown, resolve=what.resolve)
    absent = object()
    part = OmegaConf.select(shown, str(what.package), default=absent)
    if part is absent:
        raise UsageError(f"The config has no {what.package}. Leave out --package to see all of it.")
    if not OmegaConf.is_config(part):
        return f"{'null' if part is None else part}\n"
    return f"# @package {what.package}\n{OmegaConf.to_yaml(part, resolve=what.resolve)}"


def _print_info(composer: Composer, topic: str) -> None:
    folder = composer.call.config_dir
    flags = [f"--info={topic}", *([f"--config-dir={folder}"] if folder else [])]
    app = hydra.main(f"pkg://{CONFIG_PACKAGE}", composer.name, version_base="1.3")(lambda _: None)
    with own_global_hydra(), _as_command_line([*flags, *composer.overrides]), hydra_errors():
        app()


@contextmanager
def _as_command_line(words: list[str]) -> Iterator[None]:
    """`hydra.main` reads the process's arguments, and prints through the root logger."""
    root = logging.getLogger()
    arguments, level, handlers = sys.argv, root.level, root.handlers[:]
    sys.argv = ["haapdr", *words]
    try:
        yield
    finally:
        sys.argv, root.handlers = arguments, handlers
        root.setLevel(level)
