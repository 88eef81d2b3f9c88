"""A call to the config of each job. Hydra is imported only for overrides that need it."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.keys import hint
from haapdr_jax.cli.literals import compose_literals, is_literal
from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.config import pipeline_names

_TEXT_KEYS = ("split", "site", "only")
"""Hydra would read `2020_01` as a number and refuse `[24]$`, so these values are quoted for it."""

_SWEPT_TEXT_KEYS = ("split", "site")


def hydra_overrides(call: Call) -> list[str]:
    """The call's overrides in Hydra's grammar."""
    overrides = []
    for key, value in call.overrides:
        if (name := key.lstrip("+")) in _TEXT_KEYS:
            swept = call.multirun and name in _SWEPT_TEXT_KEYS
            value = ",".join(map(_quoted, value.split(",") if swept else [value]))
        elif name in ("calibration", "params", "map", "plan") or name.startswith(
            "pipeline.models."
        ):
            swept = call.multirun and not os.path.lexists(value)
            value = ",".join(map(_quoted_path, value.split(",") if swept else [value]))
        elif name.startswith("read.") and value != "null":
            value = _quoted_names(value, swept=call.multirun)
        overrides.append(f"{key}={value}")
    return overrides


def _quoted_names(value: str, swept: bool) -> str:
    """Column names and units hold spaces, brackets and signs that Hydra's grammar refuses."""
    if value.startswith("[") and value.endswith("]"):
        lists = value[1:-1].split("],[") if swept else [value[1:-1]]
        names = ([_quoted(name.strip()) for name in each.split(",")] for each in lists)
        return ",".join(f"[{','.join(each)}]" for each in names)
    names_or_null = value.split(",") if swept else [value]
    return ",".join(name if name == "null" else _quoted(name) for name in names_or_null)


def each_job(call: Call) -> Iterator[list[str]]:
    """The overrides of every job that the call asks for, in the order of Hydra's sweeper."""
    choices = {line.partition("=")[0]: _choices(line, call) for line in hydra_overrides(call)}
    return map(list, product(*filter(None, choices.values())))


def compose(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    """The config of one job."""
    for key, _, choice in (line.partition("=") for line in overrides):
        if key == "pipeline" and choice not in (choices := pipeline_names()):
            raise UsageError(
                f"There is no pipeline {choice!r}.{hint(choice, choices)} "
                f"The pipelines are {', '.join(choices)}."
            )
    if (config := compose_literals(command, overrides)) is not None:
        return config
    from haapdr_jax.cli import through_hydra

    return through_hydra.compose(command, overrides)


def is_for_hydra(override: str) -> bool:
    """Whether it sets Hydra's own config, such as its launcher, and not the job's."""
    return override.lstrip("+").startswith("hydra")


def _choices(line: str, call: Call) -> list[str]:
    key, _, value = line.partition("=")
    if is_literal(value):
        return [line]
    from haapdr_jax.cli.through_hydra import parse

    override = parse(line)
    if not override.is_sweep_override():
        return [line]
    if not call.multirun:
        raise UsageError(f"{line} gives several values. Add -m to run each, or give one.")
    if is_for_hydra(line):
        raise UsageError(f"{line} gives several values. Hydra's own keys take one.")
    if not override.is_discrete_sweep():
        # Only a sweeper plugin can draw from an interval, so the default stands in for the checks.
        if any(name == "hydra/sweeper" for name, _ in call.overrides):
            return []
        raise UsageError(f"{line} has no end of values. Give a list such as 1,2,3, or a range().")
    if not (lines := [f"{key}={each}" for each in override.sweep_string_iterator()]):
        raise UsageError(f"{line} gives no value to run.")
    return lines


def _quoted_path(text: str) -> str:
    if os.path.lexists(text):
        # A second pair of quotes keeps any that belong to the name.
        return _quoted(f"'{text}'")
    return text if text == "null" else _quoted(os.path.expanduser(text))  # noqa: PTH111


def _quoted(text: str) -> str:
    if not text:
        return "null"
    # Quotes that were typed for Hydra's sake are not part of the text.
    text = re.sub(r"""^(['"])(.*)\1$""", r"\2", text)
    # OmegaConf would take ${ for an interpolation.
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    if "'" not in text and "\\" not in text:
        return f"'{text}'"
    from haapdr_jax.cli.through_hydra import in_quotes

    return in_quotes(text)
