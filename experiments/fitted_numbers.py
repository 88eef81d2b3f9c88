"""What the scripts that fit the default's numbers share: batches, descent and writing."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import jax
import jax.flatten_util
import jax.numpy as jnp
import numpy as np
import optax
import yaml

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.pipeline.parameters import Block
from haapdr_jax.training.motion.examples import Annotated

DEFAULT = Path(__file__).parents[1] / "conf/pipeline/default.yaml"
_FITTED = "# experiments/train_default.py writes what follows. base.yaml explains each number.\n"
POINTS, LANES = 40, 32
Numbers = dict[str, dict[str, Any]]


def padded(values: np.ndarray, length: int) -> np.ndarray:
    values = values[:length]
    return np.pad(values, [(0, length - len(values))] + [(0, 0)] * (values.ndim - 1))


def with_truth(walk: Annotated, seen: Any, frames: int) -> dict:
    """The first frames of what was seen of a walk, and some truth points within them."""
    counts = walk.truth is not None and len(walk.truth) > 1
    t_s, points = np.zeros(1), np.zeros(1, complex)
    if counts:
        truth = walk.truth.filter(walk.truth["t_s"] <= max(frames * FRAME_S, walk.truth["t_s"][0]))
        truth = truth.gather_every(1 + len(truth) // POINTS)
        t_s, points = truth["t_s"].to_numpy(), truth.select("x_m", "y_m").to_numpy() @ [1, 1j]
    declination_rad = np.radians(float(walk.info.get("declination_deg") or 0))
    return {
        "seen": jax.tree.map(lambda values: padded(values, frames), seen),
        "t_s": padded(t_s, POINTS),
        "true": padded((points - points[0]) * np.exp(1j * declination_rad), POINTS),
        "counts": padded(np.arange(len(t_s)) > 0, POINTS),
        "north": walk.info.get("north", "").lower() == "true",
    }


def in_batches(rows: list[dict]) -> list[dict]:
    """All of one shape, so that they share a compiled program. Spare lanes count for nothing."""
    stacked = jax.tree.map(lambda *parts: np.stack(parts), *rows)
    return [
        jax.tree.map(lambda values, at=at: jnp.asarray(padded(values[at:], LANES)), stacked)
        for at in range(0, len(rows), LANES)
    ]


def at_truth(walk: dict, values: jax.Array) -> jax.Array:
    return jnp.interp(walk["t_s"], (jnp.arange(len(values)) + 0.9) * FRAME_S, values)


def errors_m(walk: dict, length_m: jax.Array, heading_rad: jax.Array) -> jax.Array:
    """The error at each truth point, as the scorer aligns a track."""
    found = at_truth(walk, jnp.cumsum(length_m * 1j * jnp.exp(-1j * heading_rad)))
    found -= found[0]
    turn = (walk["true"] * found.conj() * walk["counts"]).sum() + 1e-6
    error = found * jnp.where(walk["north"], 1, turn / abs(turn)) - walk["true"]
    return jnp.sqrt((error * error.conj()).real + 1e-4) * walk["counts"]


def descend(
    start: Numbers,
    loss: Callable[[Numbers, dict], jax.Array],
    groups: Callable[[], Iterable[tuple[str, float, list[dict]]]],
    steps: int,
    prior: float,
) -> Numbers:
    """Lower each group's summed loss by as large a share as can be, times the group's cost.

    The numbers move as logarithms, and `prior` times their square pulls them back to the start.
    """

    def numbers(logs: Numbers) -> Numbers:
        return jax.tree.map(lambda value, log: value * jnp.exp(log), start, logs)

    slope = jax.jit(
        jax.value_and_grad(
            lambda logs, batch: jax.vmap(loss, (None, 0))(numbers(logs), batch).sum()
        )
    )
    flat, unflatten = jax.flatten_util.ravel_pytree(jax.tree.map(lambda _: jnp.zeros(()), start))
    optimiser = optax.adam(optax.cosine_decay_schedule(0.12, steps))
    state, first = optimiser.init(flat), {}
    for step in range(steps):
        total, shares, logs = 2 * prior * flat, {}, unflatten(flat)
        for name, cost, batches in groups():
            value, gradient = jax.tree.map(
                lambda *parts: sum(map(np.asarray, parts)), *(slope(logs, b) for b in batches)
            )
            total += cost / value * np.array(jax.tree.leaves(gradient))
            shares[name] = round(float(value / first.setdefault(name, value)), 3)
        updates, state = optimiser.update(total, state)
        flat += updates
        if step % 20 == 19 or step == steps - 1:
            print(f"Step {step + 1}, loss against the start:", shares, flush=True)
    return jax.tree.map(lambda value: float(f"{value:.3g}"), numbers(unflatten(flat)))


def starting_numbers(*blocks: Block) -> Numbers:
    """The records' own numbers, so that a fit does not depend on the one before."""
    return {b.name: {key: each.default for key, each in b.parameters.items()} for b in blocks}


def forget() -> None:
    """Take the fitted numbers out of the default's config, so that a new fit starts afresh."""
    DEFAULT.write_text(DEFAULT.read_text("utf-8").partition(_FITTED)[0] + _FITTED, "utf-8")


def write(numbers: Numbers) -> None:
    """Put these blocks at the end of the default's config, in place of their earlier numbers."""
    head, _, fitted = DEFAULT.read_text(encoding="utf-8").partition(_FITTED)
    blocks = yaml.safe_dump((yaml.safe_load(fitted) or {}) | numbers)
    DEFAULT.write_text(f"{head.rstrip()}\n\n{_FITTED}{blocks}", encoding="utf-8")
