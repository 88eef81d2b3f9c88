"""Overrides to configs, through Hydra, with its complaints put in the user's terms."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.keys import hint
from haapdr_jax.errors import UsageError
from haapdr_jax.pipeline.config import pipeline_names

_TEXT_KEYS = ("split", "site", "only")
"""Hydra would read `2020_01` as a number and refuse `[24]$`, so these values are quoted for it."""

_SWEPT_TEXT_KEYS = ("split", "site")


@contextmanager
def hydra_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error) or str(error.__cause__)
        raise UsageError(cause.strip().partition("\n")[0]) from error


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
    """The overrides of every job that the call asks for."""
    choices = []
    for line in hydra_overrides(call):
        override = _parse(line)
        if not override.is_sweep_override():
            choices.append([line])
        elif not call.multirun:
            raise UsageError(f"{line} gives several values. Add -m to run each, or give one.")
        elif override.is_discrete_sweep():
            key = override.get_key_element()
            choices.append([f"{key}={value}" for value in override.sweep_string_iterator()])
            if not choices[-1]:
                raise UsageError(f"{line} gives no value to run.")
    return map(list, product(*choices))


def compose(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    """The config of one job. Hydra must be initialised."""
    pairs = [line.partition("=")[::2] for line in overrides]
    groups = [f"{key}={value}" for key, value in pairs if key == "pipeline"]
    for group in groups:
        choice, choices = group.partition("=")[2], pipeline_names()
        if choice not in choices:
            raise UsageError(
                f"There is no pipeline {choice!r}.{hint(choice, choices)} "
                f"The pipelines are {', '.join(choices)}."
            )
    try:
        with hydra_errors():
            return plain(hydra.compose(command, list(overrides)))
    except UsageError as error:
        known = list(_dotted_keys(plain(hydra.compose(command, groups))))
        for key, _ in pairs:
            if key not in known and not key.startswith(("hydra", "+")):
                raise UsageError(
                    f"{command} has no key {key}.{hint(key, known)} See haapdr {command} --help."
                ) from error
        raise


def plain(config: DictConfig) -> dict[str, Any]:
    """A config as ordinary dictionaries, its interpolations resolved."""
    with hydra_errors():
        container = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    assert isinstance(container, dict)
    return {str(key): value for key, value in container.items()}


def _parse(line: str) -> Override:
    try:
        return OverridesParser.create().parse_overrides([line])[0]
    except HydraException as error:
        raise UsageError(
            f"Cannot read {line}. A value is a number, a word, or with -m a list such as 1,2,3."
        ) from error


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
    return QuotedString(text, Quote.single).with_quotes()


def _dotted_keys(config: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield prefix + key
        if isinstance(value, Mapping):
            yield from _dotted_keys(value, f"{prefix}{key}.")
