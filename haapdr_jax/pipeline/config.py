"""A pipeline's description: static choices of stages, and one pytree of numbers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from haapdr_jax.advice import advice
from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.catalogue import (
    shipped_blocks,
    shipped_models,
    shipped_records,
    shipped_stages,
)
from haapdr_jax.pipeline.choices import Stages, checked_stages
from haapdr_jax.pipeline.parameters import Block, Parameter, checked_value

Params = dict[str, dict[str, Any]]
Config = dict[str, Any]

STATIC_BLOCKS = ("name", "stages", "models")


@dataclass(frozen=True, eq=False)
class Pipeline:
    """A choice of stages with all their numbers, as `load_pipeline` returns it.

    Attributes:
        name: The name of the pipeline that it started from.
        stages: The implementation of each stage, as in `stages.length`. It is static under
            `jax.jit`, so another choice compiles anew.
        params: Every number, as `params[block][key]`, and the weights of the models in use. It is
            a pytree, and changing a number compiles nothing.
        model_files: The files that stand in for shipped models, by model.

    Examples:
        >>> import haapdr_jax as hp
        >>> pipeline = hp.load_pipeline("plain")
        >>> pipeline.stages.length, pipeline.params["weinberg"]
        ('weinberg', {'k': 0.4})
    """

    name: str
    stages: Stages
    params: Params
    model_files: dict[str, str] = field(default_factory=dict)


def default_config() -> Config:
    """Return what every pipeline starts from, as the records of the shipped stages declare it."""
    static = {"name": "base", "stages": asdict(Stages()), "models": dict.fromkeys(shipped_models())}
    return static | _defaults(shipped_blocks())


def pipeline_from_config(config: Mapping[str, Any]) -> Pipeline:
    """Check a composed config, and part its static settings from its numbers."""
    config = updated(default_config(), config)
    for block, values in config.items():
        if block != "name" and not isinstance(values, Mapping):
            raise _no_key(block)
    stages, files = checked_stages(config["stages"]), config["models"]
    params = checked_params(config, stages) | _weights(stages, files)
    own = {model: str(Path(str(file)).absolute()) for model, file in files.items() if file}
    return Pipeline(str(config["name"]), stages, params, own)


def numbers_of(pipeline: Pipeline) -> dict[str, float]:
    """Return every number but the models' weights, by `block.key`."""
    return {
        f"{block}.{key}": float(value)
        for block, values in pipeline.params.items()
        if not block.endswith("_model")
        for key, value in values.items()
    }


def declared_blocks(stages: Stages) -> dict[str, Block]:
    """Return the shipped blocks, and those that the outside stages declare."""
    blocks = dict(shipped_blocks())
    for choice in stages.outside.values():
        for block in choice.record.blocks:
            same = blocks.setdefault(block.name, block)
            if block.name in STATIC_BLOCKS or same.parameters != block.parameters:
                raise UsageError(
                    f"{choice} declares the block {block.name}, whose name is taken. Rename it."
                )
    return blocks


def parameter_of(stages: Stages, dotted: str) -> Parameter:
    """Return the declaration of `block.key`. A number that nobody declared has no bounds."""
    name, _, key = dotted.partition(".")
    block = declared_blocks(stages).get(name)
    return (block and block.parameters.get(key)) or Parameter(0.0)


def checked_params(config: Config, stages: Stages) -> Params:
    """Check a config's numbers against their declarations, and return them as floats."""
    blocks = declared_blocks(stages)
    # A stage that declares nothing may read any number.
    is_open = any(not choice.record.blocks for choice in stages.outside.values())
    params: Params = {}
    for name, values in updated(_defaults(blocks), config).items():
        if name in STATIC_BLOCKS:
            continue
        declared, params[name] = blocks[name].parameters if name in blocks else {}, {}
        for key, value in values.items():
            is_new = is_open and not isinstance(value, str) and not name.endswith("_model")
            if key not in declared and not is_new:
                raise _no_key(f"{name}.{key}", blocks)
            parameter = declared.get(key) or Parameter(value if isinstance(value, bool) else 0.0)
            params[name][key] = checked_value(f"{name}.{key}", value, parameter)
    return params


def _weights(stages: Stages, files: Mapping[str, Any]) -> Params:
    from haapdr_jax.models import weights

    used = {record.model for record in stages.records.values() if record.model}
    if stray := (files.keys() | used) - set(shipped_models()):
        model = min(stray)
        raise UsageError(f"pipeline.models.{model} is not a key. {advice(model, shipped_models())}")
    given = {model: str(file) for model, file in files.items() if file is not None}
    if unused := given.keys() - used:
        model = min(unused)
        users = " or ".join(
            sorted({each.name for each in shipped_records() if each.model == model})
        )
        raise UsageError(
            f"pipeline.models.{model} would not be used. Choose a pipeline with the stage {users}."
        )
    if stages.outside:
        # A user's stage may build on one that the default had before.
        earlier = [(r.kind, r.replaces) for r in stages.records.values() if r.replaces]
        used |= {m for kind, name in earlier if (m := shipped_stages()[kind][name].model)}
    return {f"{m}_model": dict(weights.load(m, given.get(m)).weights) for m in sorted(used)}


def _no_key(dotted: str, blocks: Mapping[str, Block] | None = None) -> UsageError:
    known = {**default_config(), **_defaults(blocks or {})}
    keys = [f"{block}.{key}" for block in known if block != "name" for key in known[block]]
    otherwise = "haapdr track --help lists the keys. "
    otherwise += "A new one must be a number, and needs a stage of your own."
    return UsageError(f"pipeline.{dotted} is not a key. {advice(dotted, keys, otherwise)}")


def _defaults(blocks: Mapping[str, Block]) -> Config:
    return {
        name: {key: parameter.default for key, parameter in block.parameters.items()}
        for name, block in blocks.items()
    }


def updated(config: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """Return a copy of a config with single keys of its blocks changed."""
    result = dict(config)
    for block, values in changes.items():
        both = isinstance(values, Mapping) and isinstance(config.get(block), Mapping)
        result[block] = {**config[block], **values} if both else values
    return result
