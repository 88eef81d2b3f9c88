"""Fit a pipeline's parameters to what is known of some recordings."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from tqdm import tqdm

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.failures import apart
from haapdr_jax.fitting.descent import Example, Problem, descend
from haapdr_jax.fitting.limits import check_stride
from haapdr_jax.fitting.request import check_request, without_test_split
from haapdr_jax.fitting.result import Fit
from haapdr_jax.fitting.space import Space, default_free, free_keys, once_fitted
from haapdr_jax.fitting.targets import read_targets
from haapdr_jax.io.sets.chunks import SourceReader, attempt, read_source
from haapdr_jax.io.sets.discover import Source, find_recordings
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.devices import core_count
from haapdr_jax.runtime.probe import as_it_is_now
from haapdr_jax.seeds import checked_seed
from haapdr_jax.training.checked import Claim, refuted
from haapdr_jax.training.preparing import path_of

FEWEST_TO_HOLD_OUT = 8
_HELD_OUT_SHARE = 0.25


def fit(
    recordings: str | os.PathLike[str] | Iterable[Source],
    pipeline: Pipeline | str = "default",
    *,
    free: str | Sequence[str] | None = None,
    distance_m: float | None = None,
    steps: int | None = None,
    loop: bool = False,
    iterations: int = 100,
    seed: int = 0,
    progress: bool = False,
) -> Fit:
    """Fits a pipeline's parameters to what is known of some recordings, by gradient descent.

    This is what `haapdr fit` does. What is known may be waypoints in a truth table, a distance, a
    number of steps, or that a walk ends where it began. For several recordings, the last three go
    in the columns `distance_m`, `steps` and `closed_loop` of their `index.csv`. The values change
    only if that lowers the loss on the recordings.

    Args:
        recordings: A path, which stands for its recordings outside the test split, or what
            `find_recordings` gives, which is used as it is.
        pipeline: The `Pipeline` to start from, or the name of a shipped one.
        free: The parameters to fit, as keys such as `"weinberg.k"`, as blocks or as patterns. By
            default they are those of the step length and, if enough recordings have their truth
            aligned with north, the offset of the walking direction.
        distance_m: How far a single walk went.
        steps: How many steps a single walk took.
        loop: Whether a single walk ended where it began.
        iterations: The number of steps of gradient descent.
        seed: Draws the held-out recordings and the batches.
        progress: Whether to show a progress bar.

    Returns:
        The fitted pipeline, with its values and the errors before and after.

    Raises:
        InputError: If there is no recording to fit to.
        UsageError: If an argument is not understood.

    Examples:
        >>> import haapdr_jax as hp
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> folder = simulate([Straight(20)]).write("walk")  # its truth has the start and the end
        >>> found = hp.fit(folder, "plain", free="weinberg.k", iterations=10)
        >>> found.after["position_m"] < found.before["position_m"]
        True
    """
    if isinstance(recordings, str | os.PathLike):
        recordings = without_test_split(find_recordings(recordings), "fit to")
    sources = list(recordings) if isinstance(recordings, Iterable) else [recordings]
    if not all(isinstance(source, Source) for source in sources):
        raise UsageError("fit takes one path, or what find_recordings gives for several.")
    pipeline = load_pipeline(pipeline) if isinstance(pipeline, str) else pipeline
    told = check_request(pipeline, len(sources), free, distance_m, steps, loop, iterations)
    return fit_sources(sources, pipeline, free, told, iterations, checked_seed(seed), progress)


def fit_sources(
    sources: Sequence[Source],
    pipeline: Pipeline,
    free: str | Sequence[str] | None,
    told: Mapping[str, str],
    iterations: int,
    seed: int,
    progress: bool,
    read: SourceReader = read_source,
) -> Fit:
    cpu.start()
    shown = tqdm(sources, desc="reading", unit=" rec", leave=False, disable=not progress)
    examples, failed, without_truth = _read_examples(shown, read, told)
    if not examples:
        raise InputError(_nothing_to_fit(failed, without_truth))
    with_north = sum(bool(e.targets.north_known) for e in examples.values())
    space = Space(pipeline, free_keys(pipeline, free or default_free(pipeline, with_north)))
    names, random = list(examples), np.random.default_rng(seed)
    total = iterations * (1 + (len(names) >= FEWEST_TO_HOLD_OUT))
    with (
        ThreadPoolExecutor(core_count()) as pool,
        tqdm(total=total, desc="compiling", leave=False, disable=not progress) as bar,
    ):
        problem = Problem(as_it_is_now(pipeline), space, list(examples.values()), pool)
        members, listed = [], list(examples.values())
        at_start = partial(problem.each, problem.origin)
        tried = apart(at_start, range(len(names)), lambda member: path_of(listed[member]))
        for member, found in enumerate(tried):
            if isinstance(found, Exception):
                failed[names[member]] = str(found)
            elif all(np.isfinite(part).all() for part in found):
                members.append(member)
            else:
                failed[names[member]] = (
                    f"{names[member]}: its loss or gradient is not finite. "
                    "Check its truth and the pipeline's settings."
                )
        if not members:
            raise InputError(_nothing_to_fit(failed, without_truth))
        held_out, losses = _held_out(members, random), {}
        before = problem.figures(problem.origin, held_out or members)
        start_m = problem.step_m(problem.origin, members)
        # Only a distance or waypoints tell the stride.
        if {"position_m", "distance_pct"} & problem.figures(problem.origin, members).keys():
            pipeline = _with_values(pipeline, once_fitted(pipeline, space.keys))
            problem.use(pipeline)
        if held_out:
            rest = sorted(set(members) - set(held_out))
            trial = descend(problem, rest, iterations, random, _shown(bar, "fitting"))
            losses["without the held-out recordings"] = trial.losses
        doing = "refitting on all" if held_out else "fitting"
        final = descend(problem, members, iterations, random, _shown(bar, doing))
        losses["all recordings"] = final.losses
        after = problem.figures((trial if held_out else final).point, held_out or members)
        steps_m = start_m, problem.step_m(final.point, members)
    start = dict(zip(space.keys, space.start.tolist(), strict=True))
    values = dict(zip(space.keys, space.at(final.point)[0].tolist(), strict=True))
    values = {k: v if v == start[k] else float(f"{v:.6g}") for k, v in values.items()}
    check_stride(pipeline.stages, start, values, *steps_m)
    return Fit(
        pipeline=_with_values(pipeline, values),
        start=start,
        values=values,
        undetermined=final.undetermined,
        before=before,
        after=after,
        used=[names[member] for member in members],
        held_out=[names[member] for member in held_out],
        without_truth=without_truth,
        failed=failed,
        losses=losses,
    )


def _read_examples(
    sources: Iterable[Source], read: SourceReader, told: Mapping[str, str]
) -> tuple[dict[str, Example], dict[str, str], list[str]]:
    def example_of(source: Source) -> tuple[Example, Claim] | None:
        recording = read(source)
        found = read_targets(source, recording, told)
        return found and (Example(recording, found[0]), found[1])

    examples, claims, failed, without_truth = {}, [], {}, []
    for source in sources:
        found = attempt(example_of, source, source)
        if isinstance(found, Exception):
            failed[source.name] = str(found)
        elif found is None:
            without_truth.append(source.name)
        else:
            examples[source.name] = found[0]
            claims.append(found[1])
    failed |= refuted(claims)
    return {name: e for name, e in examples.items() if name not in failed}, failed, without_truth


def _nothing_to_fit(failed: Mapping[str, str], without_truth: Sequence[str]) -> str:
    causes = list(failed.values())[:5]
    if without_truth:
        causes.append(
            f"Nothing is known of {', '.join(without_truth[:3])}{'...' * (len(without_truth) > 3)}"
            ": give distance_m=, steps= or loop=true for a single walk, or add a truth table or "
            "the columns distance_m, steps or closed_loop to index.csv."
        )
    return "\n".join(["There is no recording to fit to.", *causes])


def _held_out(members: Sequence[int], random: np.random.Generator) -> list[int]:
    count = round(_HELD_OUT_SHARE * len(members)) if len(members) >= FEWEST_TO_HOLD_OUT else 0
    return sorted(random.permutation(members)[:count].tolist())


def _shown(bar: tqdm, doing: str) -> Callable[[float], None]:
    def advance(loss: float) -> None:
        bar.set_description_str(f"{doing}, loss {loss:.4f}", refresh=False)
        bar.update()

    return advance


def _with_values(pipeline: Pipeline, values: Mapping[str, float]) -> Pipeline:
    params = {block: dict(held) for block, held in pipeline.params.items()}
    for dotted, value in values.items():
        block, _, key = dotted.partition(".")
        params[block][key] = value
    return replace(pipeline, params=params)
