"""What every trainer does before it learns: check its request, read, and hold recordings out."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.discover import Source

T = TypeVar("T")

FIRST_SEED = 1_000_000
"""Of simulated walkers. Lower seeds are free for tests, but for the few that `motion` takes."""

HELD_OUT_SHARE = 0.15


def checked_epochs(epochs: int | None, default: int) -> int:
    if epochs is not None and epochs < 1:
        raise UsageError(f"epochs is {epochs}: give 1 or more.")
    return default if epochs is None else epochs


def read_usable(
    sources: Sequence[Source], read: Callable[[Source], T], progress: bool = False
) -> tuple[dict[int, T], dict[str, str]]:
    """What `read` makes of each source, by its place, and why it refused the others, by name."""
    usable, skipped = {}, {}
    shown = tqdm(sources, desc="reading", leave=False, disable=not progress)
    for place, source in enumerate(shown):
        try:
            usable[place] = read(source)
        except InputError as error:
            skipped[source.name] = str(error)
    for name, reason in skipped.items():
        warnings.warn(f"{name} was left out: {reason}", stacklevel=3)
    if sources and not usable:
        name = next(iter(skipped))
        raise UsageError(f"No recording can be trained on. The first, {name}: {skipped[name]}")
    return usable, skipped


def held_out(kinds: Sequence[Any], rng: np.random.Generator) -> np.ndarray:
    """Flags a share of the recordings of each kind, but never the only one. Kinds must sort."""
    held = np.zeros(len(kinds), bool)
    for kind in sorted(set(kinds)):
        members = rng.permutation([place for place, own in enumerate(kinds) if own == kind])
        held[members[1:][: math.ceil(HELD_OUT_SHARE * len(members))]] = True
    return held


def fifth_and_rest(recordings: Sequence[T], seed: int) -> tuple[list[T], list[T]]:
    """A random fifth to hold out, and those to learn from."""
    if not recordings:
        raise UsageError("No recording can be trained on. Give some.")
    shuffled = [recordings[at] for at in np.random.default_rng(seed).permutation(len(recordings))]
    return shuffled[: len(shuffled) // 5], shuffled[len(shuffled) // 5 :]
