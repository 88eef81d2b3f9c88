"""Train the motion network on any set, from whatever is known of each recording."""

from collections.abc import Sequence

from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.tables import read_labels, read_truth
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.io.sets.index import number_in
from haapdr_jax.models.weights import Trained
from haapdr_jax.training.checked import Claim, refuted
from haapdr_jax.training.motion import simulated
from haapdr_jax.training.motion.examples import Annotated, examples_of
from haapdr_jax.training.motion.learning import FRAMES_PER_BATCH, fit, mean_losses
from haapdr_jax.training.motion.losses import MOTION, Objective
from haapdr_jax.training.preparing import prepare_all, read_usable
from haapdr_jax.training.sampling import fifth_and_rest
from haapdr_jax.training.trainer import Request, trainer

EPOCHS = 30

_LEAST_BATCHES = 20


@trainer("motion", EPOCHS)
def train(request: Request) -> Trained:
    """Train on from the pipeline's motion network, or else the shipped one, holding a fifth out."""
    return train_further(MOTION, request)


def train_further(objective: Objective, request: Request) -> Trained:
    """Train this network on from the request's weights."""
    annotated, skipped = read_annotated(request.sources, request.progress)
    held, kept = fifth_and_rest(annotated, request.seed)
    count = min(len(kept), 160) if request.simulated else 0
    kept += simulated.indoor_walks(count)
    if objective is not MOTION:
        kept += [*simulated.varied_walks(count), *simulated.rides(count // 3)]
    examples = prepare_all(examples_of, [*kept, *held])
    fitted, unseen = examples[: len(kept)], examples[len(kept) :]
    frames = sum(len(targets.leg) for _, targets in fitted)
    batches = max(_LEAST_BATCHES, request.epochs * frames // FRAMES_PER_BATCH)
    start, groups = request.starting_weights(), [each.group for each in kept]
    weights = fit(objective, fitted, groups, batches, request.seed, request.progress, start=start)
    figures = {
        f"{name}_{when}": value
        for when, found in (("before", start), ("after", weights))
        for name, value in (mean_losses(objective, found, unseen) if unseen else {}).items()
    }
    return request.trained_further(weights, len(annotated) - len(held), figures, skipped)


def read_annotated(
    sources: Sequence[Source], progress: bool = False
) -> tuple[list[Annotated], dict[str, str]]:
    """The recordings that can teach something, and why each of the others cannot."""
    usable, skipped = read_usable(sources, _annotated, progress, _refuted)
    return list(usable.values()), skipped


def _refuted(walks: Sequence[Annotated]) -> dict[str, str]:
    return refuted([Claim(w.recording, w.truth, float(w.info.get("distance_m", 0))) for w in walks])


def _annotated(source: Source) -> Annotated:
    recording, info = read_recording(source.path, source.name, read=source.read), dict(source.info)
    truth = read_truth(source.path, recording.origin_s, read=source.read)
    if truth is not None and len(truth) > truth["t_s"].n_unique() == 1:
        raise InputError(f"{source.path}: all its truth points have one time. Give each its own.")
    labels = read_labels(source.path, recording.origin_s)
    for key in ("distance_m", "walk_start_s", "walk_end_s", "declination_deg"):
        if number_in(info, key, source.path) is None:
            info.pop(key, None)
    told = any(
        info.get(key) for key in ("activity", "pose", "distance_m", "walk_start_s", "vehicle")
    )
    if truth is None and labels is None and not told:
        raise InputError(
            f"{source.path}: nothing is known of it. Add a truth or labels table, or a "
            "distance_m, activity or pose column to the set's index.csv."
        )
    kinds = (info.get(key, "") for key in ("pose", "activity", "vehicle", "person"))
    group = "/".join([source.path.parent.name, *kinds])
    return Annotated(recording, info, truth, labels, group)
