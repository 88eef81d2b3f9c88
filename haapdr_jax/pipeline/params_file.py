"""params.yaml: a pipeline's name, and the settings that differ from it. Imports no JAX."""

import codecs
import os
import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from haapdr_jax.errors import UsageError

FORMAT_VERSION = 2
_VERSIONS = range(1, FORMAT_VERSION + 1)
_LARGEST_BYTES = 1_000_000
_REMEDY = "Give the params.yaml that haapdr fit wrote."


class ParamsFile(NamedTuple):
    pipeline: str
    settings: dict[str, dict[str, Any]]
    """By block and key, as in conf/pipeline/."""
    version: int = FORMAT_VERSION
    """Format 1 has the same layout, but its default was today's `default_v1`."""

    def to_text(self, remarks: Mapping[str, str]) -> str:
        """YAML, with the remark on each `block.key` beside its value."""
        lines = [
            "# Written by haapdr fit. Use it with params=FILE; the values may be edited.",
            f"format_version: {self.version}",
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
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}). {_REMEDY}") from None
    content = _parsed(_text(data), path) if len(data) <= _LARGEST_BYTES else None
    if isinstance(content, dict):
        content = {str(key).lower(): value for key, value in content.items()}
    if not isinstance(content, dict) or not {"format_version", "settings"} <= content.keys():
        raise UsageError(f"{path} lacks format_version or settings. {_REMEDY}")
    if (version := content["format_version"]) not in (*_VERSIONS, *map(str, _VERSIONS)):
        raise UsageError(
            f"{path} has format_version {reprlib.repr(version)}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade haapdr-jax, or fit again."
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
    settings = {block: {str(k): v for k, v in values.items()} for block, values in settings.items()}
    for model, weights in settings.get("models", {}).items():
        if isinstance(weights, str):
            settings["models"][model] = str(Path(path).parent / weights)
    name, version = content["pipeline"], int(version)
    return ParamsFile(
        "default_v1" if (version, name) == (1, "default") else name, settings, version
    )


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"{key.value} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _text(data: bytes) -> str:
    """Whatever an editor, or copying from a page, made of the file."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = re.sub(r"(?m)^```\w*", "", text)
    # Quoted text, such as a path, keeps its no-break spaces.
    return re.sub(r"""(?m)^[^"'\n]+""", lambda start: start[0].replace("\xa0", " "), text)


def _parsed(text: str, path: str | os.PathLike[str]) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        cause = f"line {mark.line + 1}: {error.problem}" if mark else str(error.problem)
        if mark and text[mark.index : mark.index + 1] == "\t":
            cause = f"line {mark.line + 1} has a tab where YAML needs spaces"
    except yaml.YAMLError:
        cause = "it holds control characters or binary data"
    except (ValueError, KeyError, AttributeError, RecursionError):
        cause = "a value is malformed or nested too deeply"
    raise UsageError(f"{path} is not valid YAML ({cause}). Correct it, or fit again.")
