"""`params=FILE`: a fit's settings, between the pipeline's own and those of the command line."""

import sys
from collections.abc import Mapping
from typing import Any

from haapdr_jax.cli.arguments import Call
from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.loading import (
    config_with_params,
    for_given_weights,
    pipeline_names,
    without_outside_numbers,
)
from haapdr_jax.pipeline.params_file import read_params


def with_params_file(call: Call, config: dict[str, Any]) -> dict[str, Any]:
    """The config with the file's settings in its pipeline, and the stages that its weights need."""
    typed = {key.lstrip("+"): value for key, value in call.overrides}
    if typed.get("params") == "":
        raise UsageError("params= is empty. Name a params.yaml, or leave the key out.")
    pipeline = config["pipeline"]
    if config.get("params") is not None:
        path, start = str(config["params"]), pipeline if "pipeline" in typed else None
        pipeline = config_with_params(path, start, _changes(typed, pipeline))
        (own, _, version), name = read_params(path), pipeline["name"]
        # The config that a release of format 1 saved calls its pipeline `default`.
        if name != own and name in pipeline_names() and (version, name) != (1, "default"):
            print(
                f"warning: {path} was fitted for pipeline={own}, "
                f"and its values may not suit {name}.",
                file=sys.stderr,
            )
    else:
        pipeline = for_given_weights(pipeline, _changes(typed, pipeline))
    # Where one of our stages takes the place of a user's, that stage's numbers are left over.
    is_replaced = any(key.startswith("pipeline.stages.") for key in typed)
    is_swept = call.multirun and (is_replaced or "pipeline" in typed)
    if is_swept or (is_replaced and not any(key[0] == "+" for key, _ in call.overrides)):
        pipeline = without_outside_numbers(pipeline)
    return config | {"pipeline": pipeline}


def _changes(typed: Mapping[str, str], pipeline: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of the pipeline that were given on the command line."""
    changes: dict[str, Any] = {}
    for dotted in typed:
        match dotted.split("."):
            case ["pipeline", block] if block in pipeline:
                changes[block] = pipeline[block]
            case ["pipeline", block, key, *_] if (
                isinstance(pipeline.get(block), dict) and key in pipeline[block]
            ):
                changes.setdefault(block, {})[key] = pipeline[block][key]
    return changes
