"""The calling shape that every reader has."""

from collections.abc import Callable
from typing import NamedTuple

from haapdr_jax.io.bundle import Bundle
from haapdr_jax.io.clock import Signals


class Reader(NamedTuple):
    format: str
    """As it appears in a summary."""
    marks: frozenset[str]
    """Lower-case file names, any of which makes a folder one recording, not a folder of many."""
    recognises: Callable[[Bundle], bool]
    """Decides from the beginnings of the files."""
    read: Callable[[Bundle], Signals]
