"""Load a shipped pipeline, with a `params.yaml` and the user's changes laid over it."""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import Any

import yaml

from haapdr_jax.advice import advice
from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.catalogue import shipped_blocks
from haapdr_jax.pipeline.choices import checked_stages
from haapdr_jax.pipeline.config import (
    STATIC_BLOCKS,
    Config,
    Pipeline,
    checked_params,
    default_config,
    pipeline_from_config,
    updated,
)
from haapdr_jax.pipeline.giving_way import given_way, superseded_model
from haapdr_jax.pipeline.outside import is_outside
from haapdr_jax.pipeline.params_file import read_params
from haapdr_jax.pipeline.released_numbers import with_released_numbers
from haapdr_jax.plugins import is_dotted, name_of


def load_pipeline(
    name: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    params: str | os.PathLike[str] | None = None,
) -> Pipeline:
    """Load one of the shipped pipelines, and change its stages or numbers.

    Args:
        name: The pipeline, such as `"default"`, `"plain"` or `"haapdr"`. Without a name it is the
            one that `params` was fitted for, or else `"default"`. With a `params` of format 1,
            or with weights in `"models.motion"`, `"default"` gives way to `"default_v1"`, for
            which they were made.
        overrides: Values by `block.key`, such as `{"weinberg.k": 0.42}`. A key of the block
            `stages` takes the name of a shipped stage, a function of `Walk`, or such a function's
            name as `"module.function"`. With a stage of your own, new blocks and keys are allowed.
        params: A `params.yaml` that `fit` wrote. The overrides win over it. If it names a stage
            that is not shipped, the overrides must give that stage too: a file never causes an
            import.

    Returns:
        A `Pipeline`, for `track`, `fit`, `survey` and `estimate`.

    Raises:
        UsageError: A name or key does not exist, or a value is out of bounds.

    Examples:
        >>> import haapdr_jax as hp
        >>> hp.load_pipeline("plain", {"weinberg.k": 0.42}).params["weinberg"]["k"]
        0.42
        >>> def fixed(walk):
        ...     return walk.steps.weight * walk.params["mine"]["metres"]
        >>> mine = hp.load_pipeline("plain", {"stages.length": fixed, "mine.metres": 0.7})
        >>> mine.params["mine"]
        {'metres': 0.7}
    """
    changes: Config = {}
    for dotted, value in (overrides or {}).items():
        block, _, key = dotted.partition(".")
        if block == "name" or not key:
            raise UsageError(f"{dotted!r} is not a key of a pipeline. Write one like 'weinberg.k'.")
        changes.setdefault(block, {})[key] = value
    start = None if name is None else shipped_config(name)
    if params is not None:
        return pipeline_from_config(config_with_params(params, start, changes))
    config = updated(start or shipped_config("default"), changes)
    return pipeline_from_config(for_given_weights(config, changes))


def pipeline_names() -> list[str]:
    """List the shipped pipelines."""
    names = (entry.name.removesuffix(".yaml") for entry in _folder().iterdir())
    return sorted(name for name in names if name != "base")


def shipped_config(name: str) -> Config:
    """Return the whole config of a shipped pipeline: what its file sets, over the defaults."""
    if name not in pipeline_names():
        raise UsageError(f"There is no pipeline {name!r}. {advice(name, pipeline_names())}")
    return updated(default_config(), _settings_of(name))


def config_with_params(
    path: str | os.PathLike[str], start: Config | None, changes: Config
) -> Config:
    """Lay the settings of a `params.yaml` over a config, and the user's changes over both.

    Args:
        path: The file.
        start: The config that the user chose, or None for the pipeline that the file names.
        changes: The user's own settings, by block and key.

    Returns:
        The config. It names no code that `start` or `changes` did not.
    """
    file, chosen = read_params(path), changes.get("stages", {})
    outside = {kind: choice for kind, choice in chosen.items() if is_outside(choice)}
    checked_stages(outside)
    try:
        start = start or shipped_config(file.pipeline)
        if file.version == 1:
            start = _as_default_v1(start, changes, f"{path} is of format 1, from")
        config = updated(start, file.settings)
        vouched = {
            kind: _vouched_for(path, kind, name, chosen.get(kind), start["stages"].get(kind))
            for kind, name in file.settings.get("stages", {}).items()
            if is_dotted(name)
        }
        config = updated(config, {"stages": outside | vouched})
        config = without_outside_numbers(config) if vouched else config
        # Models are checked once they are used, as a change may still replace them.
        checked_params(config, checked_stages(config["stages"]))
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    config, settings = updated(config, changes), updated(file.settings, changes)
    if file.version == 1:
        today = default_config(), shipped_config("haapdr"), shipped_config("modes")
        config = with_released_numbers(config, settings, today)
    return for_given_weights(config, settings)


def for_given_weights(config: Config, chosen: Config) -> Config:
    """Return the config with the stages that its weights are for, and warn if they are others.

    Args:
        config: A pipeline's whole config.
        chosen: The settings in it that the user made, which all stay.
    """
    if (model := superseded_model(config)) is None:
        return config
    return _as_default_v1(config, chosen, f"pipeline.models.{model} holds weights for")


def _as_default_v1(config: Config, chosen: Config, cause: str) -> Config:
    found = given_way(config, chosen, shipped_config("default"), shipped_config("default_v1"))
    if found is not config:
        warnings.warn(
            f"{cause} the earlier default, so the stages of pipeline=default_v1 are used. "
            "For today's default, fit again or run haapdr train gait.",
            stacklevel=2,
        )
    return found


def _vouched_for(path: object, kind: str, name: str, chosen: Any, started_with: Any) -> Any:
    """The user's own choice for a stage that a file wants to be other people's code."""
    if chosen is None and started_with != name:
        raise UsageError(
            f"it names the stage {name}, which is code, and a file never causes an import. "
            f"If you trust it, name it yourself too: pipeline.stages.{kind}={name}, "
            f'or from Python {{"stages.{kind}": "{name}"}}.'
        )
    own = name_of(chosen) if callable(chosen) else str(chosen or name)
    # A function may have moved from a notebook into a module.
    if own.rpartition(".")[2] != name.rpartition(".")[2]:
        warnings.warn(f"{path} was fitted for the stage {name}, not for {own}.", stacklevel=2)
    return chosen or name


def without_outside_numbers(config: Config) -> Config:
    """Drop the numbers that are meant for outside stages, if the config has no such stage."""
    if not all(isinstance(config.get(name), Mapping) for name in ("stages", *shipped_blocks())):
        # The checks will name what is wrong.
        return config
    if any(map(is_outside, config["stages"].values())):
        return config
    return {name: config[name] for name in STATIC_BLOCKS if name in config} | {
        name: {key: value for key, value in config[name].items() if key in block.parameters}
        for name, block in shipped_blocks().items()
    }


def _folder() -> Any:
    return resources.files("haapdr_jax.conf") / "pipeline"


@cache
def _settings_of(name: str) -> Config:
    settings = yaml.safe_load((_folder() / f"{name}.yaml").read_text("utf-8"))
    # Each shipped file builds on `base` alone, which is `default_config` written out for Hydra.
    return {block: values for block, values in settings.items() if block != "defaults"}
