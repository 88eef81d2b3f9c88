"""The files of one recording, whether they lie in a folder, in a zip or alone."""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from haapdr_jax.errors import InputError
from haapdr_jax.io.table import HEAD_BYTES

SPREADSHEET = (
    "it is a spreadsheet, which cannot be read. Export the recording as CSV "
    "(in phyphox: Export Data, then any CSV format) and give that zip or folder."
)
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


@dataclass(frozen=True)
class File:
    label: str
    """What messages call it, after the path that the user gave."""
    read: Callable[[int], bytes]
    """Its first so many bytes, or all of them for -1."""

    def head(self) -> bytes:
        return self.read(HEAD_BYTES)

    def content(self) -> bytes:
        return self.read(-1)


Bundle = dict[str, File]
"""Files by their lower-case path within the recording, such as `meta/time.csv`."""


def is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def top_level(bundle: Bundle) -> Bundle:
    return {name: file for name, file in bundle.items() if "/" not in name}


@contextmanager
def open_bundle(path: Path) -> Iterator[Bundle]:
    """List the files at `path`. An InputError raised inside gets the path put in front."""
    try:
        if path.is_dir():
            yield _folder(path)
        elif not path.is_file():
            raise InputError("there is no such file or folder. Check the path.")
        elif _read(path, 4) in (b"PK\x03\x04", b"PK\x05\x06"):
            with _open_zip(path) as archive:
                yield _zipped(archive)
        else:
            yield {path.name.lower(): File("the file", partial(_read, path))}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: it cannot be read ({error.strerror or error}). "
            "Check that it is all there and that you may read it."
        ) from None


def _read(path: str | Path, size: int) -> bytes:
    with Path(path).open("rb") as file:
        return file.read(size)


def _folder(path: Path, prefix: str = "") -> Bundle:
    bundle: Bundle = {}
    for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
        name = prefix + entry.name
        if name.lower() == "meta" and entry.is_dir():
            bundle |= _folder(Path(entry.path), name + "/")
        elif not is_hidden(entry.name) and (entry.is_file() or not Path(entry.path).exists()):
            bundle[name.lower()] = File(name, partial(_read, entry.path))
    return bundle


def _open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (*ZIP_FAULTS, NotImplementedError):
        raise InputError("the zip is truncated or damaged. Export or copy it again.") from None


def _zipped(archive: zipfile.ZipFile) -> Bundle:
    members = {}
    for member in archive.infolist():
        name = member.filename.replace("\\", "/")
        parts = PurePosixPath(name).parts
        if parts and not name.endswith("/") and not any(map(is_hidden, parts)):
            members[parts] = member
    if ("[Content_Types].xml",) in members or ("content.xml",) in members:
        raise InputError(SPREADSHEET)
    # Repacking wraps an export in a folder, at times beside a note.
    data = [parts for parts in members if looks_like_data(parts[-1])]
    root = tuple(os.path.commonprefix([parts[:-1] for parts in data]))  # noqa: RUF071
    bundle: Bundle = {}
    for parts, member in sorted(members.items(), key=lambda item: item[0]):
        if parts[: len(root)] == root:
            name = "/".join(parts[len(root) :])
            bundle[name.lower()] = File(name, partial(_unzip, archive, member))
    return bundle


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int) -> bytes:
    try:
        with archive.open(member) as file:
            return file.read(size)
    except ZIP_FAULTS:
        raise InputError(f"{member.filename} is damaged. Export or copy the zip again.") from None
    except RuntimeError:
        raise InputError(
            f"{member.filename} is encrypted or packed in an unusual way. Unzip it first."
        ) from None


NOT_DATA_SUFFIX = re.compile(
    r"\.(md|rst|pdf|docx?|rtf|html?|css|js|png|jpe?g|gif|svg|webp|heic|bmp|tiff?|mp[34]|mov|m4a"
    r"|wav|caf|pyc?|ipynb|sh|m|r|ya?ml|toml|ini|cfg|geojson)"
)
NOT_DATA_STEMS = ("readme", "license", "licence", "notes", "changelog", "thumbs", "makefile")


def looks_like_data(name: str) -> bool:
    """False for documents, pictures and code, which often lie beside recordings."""
    path = PurePosixPath(name.lower())
    return not NOT_DATA_SUFFIX.fullmatch(path.suffix) and path.stem not in NOT_DATA_STEMS
