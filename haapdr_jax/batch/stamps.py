"""Stamps, which tell whether a result on disk is what a job would write. See docs/scale.md.

A result's stamp holds a digest of all that went into it, and a checksum of each of its files.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from stat import S_ISDIR
from typing import Any, NamedTuple

import numpy as np

from haapdr_jax.io.bundle import is_hidden, looks_like_data
from haapdr_jax.io.discover import Source
from haapdr_jax.io.packing import without_gz
from haapdr_jax.io.readers.native import SIDE_FILES
from haapdr_jax.io.readers.registry import MARKS
from haapdr_jax.io.results import STAMP_FILE, SUMMARY_FILE

FORMAT_VERSION = 1

FileState = tuple[str, int, int, int]
"""A name, the size, and when the content and the file last changed. A copy can keep the first of
these times, but not the second."""


class Item(NamedTuple):
    """A recording to be tracked."""

    source: Source
    size: int
    """The bytes of its files, a hint of its length."""
    digest: str = ""
    """Of its files as they were before reading, and of the job's settings."""


def digest_of(*values: Any) -> str:
    """Equal for equal mappings, arrays, and values with a faithful `repr`."""
    digest = hashlib.sha256()
    for part in _parts(dict(enumerate(values))):
        digest.update(part)
    return digest.hexdigest()


def stamped(source: Source, settings: str, *, wifi: bool) -> Item:
    """`settings` is the job's digest, and `wifi` whether it reads scans."""
    files = input_files(source.path, wifi=wifi)
    # Where no file could be seen, no result may pass for current.
    text = ascii((settings, str(source.path), _read_settings(source.read), files or os.urandom(16)))
    digest = hashlib.sha256(text.encode()).hexdigest()
    return Item(source, sum(file[1] for file in files), digest)


def input_files(path: Path, *, wifi: bool = False) -> list[FileState]:
    """The files that tracking may read for this path. What cannot be seen is left out."""
    try:
        status = path.stat()
        if S_ISDIR(status.st_mode):
            return sorted(_folder(str(path), wifi))
        files = [("", status.st_size, status.st_mtime_ns, status.st_ctime_ns)]
        if without_gz(path.name).lower() in MARKS:
            # The main table of a folder brings the tables beside it.
            beside = _folder(str(path.parent), wifi)
            files += (f for f in beside if without_gz(f[0]).lower() in MARKS | SIDE_FILES)
        return sorted(files)
    except OSError:
        return []


def stamp_file(digest: str, files: Mapping[str, bytes]) -> bytes:
    sums = {name: _checksum(content) for name, content in files.items()}
    return json.dumps({"format_version": FORMAT_VERSION, "digest": digest, "files": sums}).encode()


def intact_result(folder: str, digest: str) -> tuple[dict[str, Any], list[str]] | None:
    """The summary and file names of the result in `folder`, if it is whole and has this digest."""
    try:
        stamp = json.loads(_read(f"{folder}/{STAMP_FILE}"))
        if (stamp["format_version"], stamp["digest"]) != (FORMAT_VERSION, digest):
            return None
        files = {name: _read(f"{folder}/{name}") for name in stamp["files"]}
        if {name: _checksum(content) for name, content in files.items()} != stamp["files"]:
            return None
        return json.loads(files[SUMMARY_FILE]), list(files)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _folder(folder: str, wifi: bool, prefix: str = "") -> Iterator[FileState]:
    for entry in list(os.scandir(folder)):
        if entry.is_dir():
            if entry.name.lower() == "meta":
                yield from _folder(entry.path, wifi, f"{prefix}{entry.name}/")
        elif _is_read(entry.name, wifi):
            # A dangling link must not hide the other files.
            with suppress(OSError):
                status = entry.stat()
                yield prefix + entry.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=1024)
def _is_read(name: str, wifi: bool) -> bool:
    if (key := without_gz(name).lower()) in SIDE_FILES:
        return key.startswith(("known.", "wifi.") if wifi else "known.")
    return looks_like_data(name) and not is_hidden(name)


_read_settings = lru_cache(maxsize=8)(repr)


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, Mapping):
        for key in sorted(value):
            yield f"{key!a}{{".encode()
            yield from _parts(value[key])
            yield b"}"
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    else:
        yield ascii(value).encode()


def _checksum(content: bytes) -> list[int]:
    return [len(content), zlib.crc32(content)]


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return file.readall()
