"""params.yaml: a pipeline's name, and the settings that differ from it. Imports no JAX."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from haapdr_jax.errors import UsageError

FORMAT_VERSION = 1
_LARGEST_BYTES = 1_000_000
_REMEDY = "Give the params.yaml that haapdr fit wrote."


class ParamsFile(NamedTuple):
    pipeline: str
    settings: dict[str, dict[str, Any]]
    """By block and key, as in conf/pipeline/."""

    def to_text(self, remarks: Mapping[str, str]) -> str:
        """YAML, with the remark on each `block.key` beside its value."""
        lines = [
            "# Written by haapdr fit. Use it with params=FILE; the values may be edited.",
            f"format_version: {FORMAT_VERSION}",
            f"pipeline: {self.pipeline}",
            "settings:" if self.settings else "settings: {}",
        ]
        for block, values in self.settings.items():
            lines.append(f"  {block}:")
            for key, value in values.items():
                style = '"' if block == "models" else None
                text = yaml.safe_dump(value, default_style=style, width=_LARGEST_BYTES)
                remark = remarks.get(f"{block}.{key}")
                lines.append(f"    {key}: {text.splitlines()[0]}" + f"  # {remark}" * bool(remark))
        return "\n".join(lines) + "\n"


def read_params(path: str | os.PathLike[str]) -> ParamsFile:
    """Read a file and check its layout. The pipeline's config checks the keys and values."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
        content = yaml.safe_load(data) if len(data) <= _LARGEST_BYTES else None
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}). {_REMEDY}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise UsageError(f"{path} is not valid YAML. {_REMEDY}") from None
    if not isinstance(content, dict) or not {"format_version", "settings"} <= content.keys():
        raise UsageError(f"{path} lacks format_version or settings. {_REMEDY}")
    if (version := content["format_version"]) != FORMAT_VERSION:
        raise UsageError(
            f"{path} has format_version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade haapdr-jax, or fit again."
        )
    if stray := sorted(map(str, content.keys() - {"format_version", "pipeline", "settings"})):
        raise UsageError(f"{path} has the unknown key {stray[0]}. Blocks belong under settings.")
    if not isinstance(content.get("pipeline"), str):
        raise UsageError(f"{path} names no pipeline. Add a line such as 'pipeline: default'.")
    settings = content["settings"] or {}
    if not isinstance(settings, dict) or not all(
        isinstance(block, str) and block != "name" and isinstance(values, dict)
        for block, values in settings.items()
    ):
        raise UsageError(
            f"{path}: settings must hold blocks of keys, such as weinberg: {{k: 0.4}}."
        )
    for model, weights in settings.get("models", {}).items():
        if isinstance(weights, str):
            settings["models"][model] = str(Path(path).parent / weights)
    return ParamsFile(content["pipeline"], settings)
