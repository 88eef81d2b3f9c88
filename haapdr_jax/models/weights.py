"""Weights on disk: one npz of numeric arrays, with a JSON description. Never a pickle."""

import io
import json
import zipfile
import zlib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from haapdr_jax.errors import UsageError

FORMAT_VERSION = 1

Weights = dict[str, Any]
"""Arrays by name. The pipeline turns them all into floats."""

PUBLISHED = "published"
"""The part of a model that follows its paper to the letter. Files of release 0.2 lack it."""


class Trained(NamedTuple):
    """A model as training leaves it."""

    name: str
    weights: Weights
    about: dict[str, Any]
    """JSON values: `trained_on`, `licences`, and what was measured."""

    def to_bytes(self) -> bytes:
        about = {"format_version": FORMAT_VERSION, "model": self.name, **self.about}
        arrays = {key: np.asarray(value, np.float32) for key, value in self.weights.items()}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, about=json.dumps(about), allow_pickle=False, **arrays)
        return buffer.getvalue()


def part_of(weights: Weights, name: str) -> Weights:
    """The arrays whose names begin with `name` and a dot, without that beginning."""
    start = f"{name}."
    return {key.removeprefix(start): weights[key] for key in weights if key.startswith(start)}


@cache
def shipped(name: str) -> Trained:
    file = resources.files("haapdr_jax.models") / "shipped" / f"{name}.npz"
    with resources.as_file(file) as path:
        return _read(path, name)


def load(name: str, path: str | None) -> Trained:
    """The shipped model, or the one in a file that `haapdr train` wrote."""
    if path is None:
        return shipped(name)
    file = Path(path) / f"{name}.npz" if Path(path).is_dir() else Path(path)
    model = _read(file, name)
    for key, expected in shipped(name).weights.items():
        if key.startswith(f"{PUBLISHED}.") and not part_of(model.weights, PUBLISHED):
            continue
        found = model.weights.get(key)
        if found is None or found.ndim != expected.ndim or np.isnan(found).any():
            raise UsageError(f"{file}: the array {key} is missing or damaged. Train it again.")
    return model


def _read(path: Path, name: str) -> Trained:
    remedy = f"Give the file that `haapdr train {name}` wrote."
    try:
        with path.open("rb") as opened, np.lib.npyio.NpzFile(opened, allow_pickle=False) as file:
            about = dict(json.loads(str(file["about"])))
            weights = {key: file[key].astype(np.float32) for key in file if key != "about"}
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. {remedy}") from error
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise UsageError(f"{path} is damaged, or holds no weights. {remedy}") from error
    if about.pop("format_version", None) not in range(1, FORMAT_VERSION + 1):
        raise UsageError(f"{path} was written by a newer haapdr-jax. Upgrade to read it.")
    if (found := about.pop("model", None)) != name:
        raise UsageError(f"{path} holds the model {found!r}, not {name!r}. {remedy}")
    return Trained(name, weights, about)
