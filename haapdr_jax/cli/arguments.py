"""Sort a command line into paths, flags and overrides, before Hydra sees any of it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from haapdr_jax.cli.commands import Command
from haapdr_jax.cli.keys import hint, pipeline_keys, read_keys
from haapdr_jax.errors import UsageError

HELP_FLAGS = ("-h", "--help")
MULTIRUN_FLAGS = ("-m", "--multirun")

_PAIR = re.compile(r"(\+{0,2})(hydra/[\w/]+|[A-Za-z_][\w.]*)=(.*)", re.DOTALL)


@dataclass(frozen=True)
class Call:
    command: Command
    paths: tuple[Path, ...]
    out: Path | None
    overrides: tuple[tuple[str, str], ...]
    """Keys, with any leading plus signs, and values as they were typed."""
    multirun: bool
    model: str | None = None
    job_count: int = 1
    """How many jobs a sweep has, once its overrides are expanded."""


def parse_call(command: Command, arguments: Sequence[str]) -> Call:
    keys = read_keys(command.name)
    paths, overrides, out, multirun = [], [], None, False
    words = iter(arguments)
    for word in words:
        if word == "--":
            paths += list(words)
        elif word in MULTIRUN_FLAGS:
            multirun = True
        elif os.path.lexists(word):
            paths.append(word)
        elif word.startswith("-"):
            raise UsageError(_unknown_flag(word, command, list(keys)))
        elif pair := _PAIR.fullmatch(word):
            plus, key, value = pair.groups()
            if re.split("[./]", key)[0] not in (*(k.partition(".")[0] for k in keys), "hydra"):
                raise UsageError(_unknown_key(word, key, command))
            if key == "out":
                out = _out_folder(value)
            else:
                overrides.append((plus + key, value))
        else:
            paths.append(word)
    model = _model(command, paths.pop(0) if paths else "") if command.models else None
    if "" in paths:
        raise UsageError("A path is empty. Is a shell variable unset?")
    if command.takes_paths and not paths:
        raise UsageError(f"Give at least one recording, as in: {command.examples[0]}")
    if paths and not command.takes_paths:
        raise UsageError(f"{command.name} takes no path. Did you mean: haapdr track {paths[0]}?")
    return Call(command, tuple(map(Path, paths)), out, tuple(overrides), multirun, model)


def _model(command: Command, word: str) -> str:
    if word not in command.models:
        cause = f"There is no model {word}.{hint(word, command.models)} " if word else ""
        raise UsageError(
            f"{cause}Name one of {', '.join(command.models)} first, as in: {command.examples[0]}"
        )
    return word


def _out_folder(value: str) -> Path:
    if not value:
        raise UsageError("out= is empty. Name a folder, or leave the key out for a new one.")
    # Not every shell expands the tilde in out=~/tracks. This form leaves an unknown ~name as it is.
    return Path(os.path.expanduser(value))  # noqa: PTH111


def _unknown_flag(word: str, command: Command, keys: list[str]) -> str:
    name = word.lstrip("-").partition("=")[0].replace("-", "_")
    if name in keys:
        return f"There is no flag {word}. Write it as a key: {name}=VALUE."
    advice = hint(word, ("--help", "--multirun", "--version"))
    advice = advice or hint(f"{name}=", (f"{key}=" for key in keys))
    return f"There is no flag {word}.{advice} See haapdr {command.name} --help."


def _unknown_key(word: str, key: str, command: Command) -> str:
    keys = read_keys(command.name)
    if "pipeline" in keys:
        keys |= pipeline_keys()
    return (
        f"{command.name} has no key {key}, and there is no file {word}.{hint(key, keys)} "
        f"See haapdr {command.name} --help."
    )
