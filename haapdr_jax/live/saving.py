"""A live tracker as a file: NumPy's zip of arrays, with the rest as JSON. Nothing is pickled."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import jax
import numpy as np

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.results.files import write_atomically
from haapdr_jax.live.state import State
from haapdr_jax.pipeline.choices import KINDS
from haapdr_jax.pipeline.config import Pipeline, numbers_of, pipeline_from_config

FORMAT_VERSION = 1
_ARRAY, _HEADER = "__array__", "header"
_MOST_BYTES = 4e9
# A flipped bit may also claim a password or an unknown compression, which are RuntimeErrors.
_FAULTS = ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error
_REMEDY = "Give a file that Live.save wrote."


def write_tracker(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    """`content` is what JSON can hold, with arrays anywhere in it."""
    arrays: dict[str, Any] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays[name := str(len(arrays))] = np.asarray(value)
        return {_ARRAY: name}

    header = json.dumps({"live_format_version": FORMAT_VERSION, **content}, default=set_aside)
    arrays[_HEADER] = np.frombuffer(header.encode(), np.uint8)
    np.savez(packed := io.BytesIO(), allow_pickle=False, **arrays)
    write_atomically(Path(path), packed.getvalue())


def read_tracker(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What `write_tracker` was given, with lists for tuples."""
    try:
        if not zipfile.is_zipfile(io.BytesIO(packed := Path(path).read_bytes())):
            raise ValueError("it is no zip of arrays")
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            if sum(member.file_size for member in arrays.zip.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES / 1e9:g} GB")
            content: dict[str, Any] = json.loads(
                arrays[_HEADER].tobytes(),
                object_hook=lambda found: arrays[found[_ARRAY]] if _ARRAY in found else found,
            )
        version = content["live_format_version"]
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). {_REMEDY}") from None
    except _FAULTS as error:
        raise damaged(path, error) from None
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: it has format version {version}. Upgrade haapdr-jax.")
    return content


def damaged(path: str | os.PathLike[str], cause: object) -> InputError:
    return InputError(f"{path}: it is no saved live tracker, or is damaged ({cause}). {_REMEDY}")


def by_field(state: State) -> dict[str, Any]:
    leaves = jax.tree.leaves_with_path(state)
    return {jax.tree_util.keystr(place): np.asarray(part) for place, part in leaves}


def state_like(blank: State, saved: dict[str, Any]) -> State:
    """The saved arrays in the places of a first state. A ValueError says which does not fit."""
    for name, like in (wanted := by_field(blank)).items():
        if (saved[name].shape, saved[name].dtype) != (like.shape, like.dtype):
            raise ValueError(f"{name[1:]} has the shape {saved[name].shape}, not {like.shape}")
    state: State = jax.tree.unflatten(jax.tree.structure(blank), map(saved.get, wanted))
    return state


def described(pipeline: Pipeline) -> dict[str, Any]:
    """Its stages and numbers. Code and weights of the user's own are only marked as such."""
    stages = {kind: str(getattr(pipeline.stages, kind)) for kind in KINDS}
    is_own = bool(pipeline.stages.outside or pipeline.model_files)
    return {"name": pipeline.name, "stages": stages, "own": is_own, "numbers": numbers_of(pipeline)}


def pipeline_of(saved: dict[str, Any], path: str | os.PathLike[str]) -> Pipeline:
    """The pipeline that `described` told of. A file never causes an import."""
    if saved["own"] or any("." in name for name in saved["stages"].values()):
        raise UsageError(
            f"{path} was tracked with stages or weights of your own, which it does not hold. "
            "Give that pipeline again."
        )
    config: dict[str, Any] = {"name": saved["name"], "stages": saved["stages"]}
    for dotted, value in saved["numbers"].items():
        block, _, key = dotted.partition(".")
        config.setdefault(block, {})[key] = value
    return pipeline_from_config(config)
