"""`params=FILE`: a fit's settings, between the pipeline's own and those of the command line."""

import copy
import sys
from typing import Any

from haapdr_jax.cli.arguments import Call
from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.config import config_with_params
from haapdr_jax.pipeline.params_file import read_params


def with_params_file(call: Call, config: dict[str, Any]) -> dict[str, Any]:
    """The config with the file's settings in its pipeline."""
    keys = [key.lstrip("+") for key, _ in call.overrides]
    if any(key.lstrip("+") == "params" and not value for key, value in call.overrides):
        raise UsageError("params= is empty. Name a params.yaml, or leave the key out.")
    if config.get("params") is None:
        return config
    path, typed = str(config["params"]), config["pipeline"]
    name = typed["name"] if "pipeline" in keys else None
    pipeline = copy.deepcopy(config_with_params(path, name))
    if name not in (None, own := read_params(path).pipeline):
        print(
            f"warning: {path} was fitted for pipeline={own}, and its values may not suit {name}.",
            file=sys.stderr,
        )
    for dotted in keys:
        match dotted.split("."):
            case ["pipeline", block]:
                pipeline[block] = typed[block]
            case ["pipeline", block, key, *_] if isinstance(typed[block], dict):
                pipeline.setdefault(block, {})[key] = typed[block][key]
    return config | {"pipeline": pipeline}
