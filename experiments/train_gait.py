"""Train the gait network from scratch: the shipped one, and one without each fold of people."""

from corpus import Corpus, argument_parser, unless_absent
from gait_data import FOLD_NETWORKS, FOLDS, fold_of, training_walks
from shipping import PROGRESS, ship

from haapdr_jax.models.weights import Trained
from haapdr_jax.training.motion import simulated
from haapdr_jax.training.motion.examples import Annotated, examples_of, without_gyroscope
from haapdr_jax.training.motion.learning import fit
from haapdr_jax.training.motion.losses import GAIT

STEPS, FOLD_STEPS = 32_000, 8_000
# How often each set is drawn, every how many recordings one is also given without its gyroscope,
# and how often those are drawn.
SETS = {
    "malls": (30, 4, 2),
    "museum": (8, 4, 0.7),
    "mocap": (9, 1, 2),
    "outdoor": (10, 3, 1.2),
    "lengths": (11, 1, 0),
    "steps": (5, 1, 1.5),
    "stairs": (6, 4, 0.7),
    "motionsense": (5, 4, 0.6),
    "arcore": (4, 2, 0.5),
    "streets": (4, 2, 0.5),
    "paces": (5, 1, 1.5),
    "rides": (4, 1, 1.2),
}
SIMULATED = {"simulated": 8, "simulated people": 10, "simulated rides": 3}


def training_data(corpus: Corpus) -> tuple[list[tuple[str, Annotated]], dict[str, float]]:
    """Every walk with the name of its set, and how often each set is drawn."""
    corpus.require(SETS)
    made = [*simulated.indoor_walks(200), *simulated.varied_walks(400), *simulated.rides(120)]
    walks = [("", walk) for walk in [*made, *map(without_gyroscope, made[200::5])]]
    shares = SIMULATED | {f"bare {name}": share / 8 for name, share in SIMULATED.items()}
    for name, (share, every, bare_share) in SETS.items():
        own = training_walks(corpus, name)
        bare = [without_gyroscope(w) for w in own[::every] if w.recording.gyr is not None]
        walks += [(name, walk) for walk in own + bare]
        shares |= {name: share, f"bare {name}": bare_share}
    return walks, shares


def main(corpus: Corpus, folds: list[str]) -> None:
    walks, shares = training_data(corpus)
    examples = examples_of([walk for _, walk in walks])
    for fold in folds:
        kept = [
            at for at, (name, walk) in enumerate(walks) if str(fold_of(name, walk.info)) != fold
        ]
        own, groups = [examples[at] for at in kept], [walks[at][1].group for at in kept]
        steps = STEPS if fold == "shipped" else FOLD_STEPS
        weights = fit(GAIT, own, groups, steps, 0, PROGRESS, shares=shares)
        if fold == "shipped":
            ship("gait", weights, SETS, steps=steps)
        else:
            FOLD_NETWORKS.mkdir(parents=True, exist_ok=True)
            (FOLD_NETWORKS / f"{fold}.npz").write_bytes(Trained("gait", weights, {}).to_bytes())
        print(f"Trained {fold} on {len(kept)} recordings.", flush=True)


if __name__ == "__main__":
    every = ["shipped", *map(str, range(FOLDS))]
    parser = argument_parser(__doc__)
    parser.add_argument("folds", nargs="*", help=f"some of {', '.join(every)}; by default all")
    given = parser.parse_args()
    if unknown := set(given.folds) - set(every):
        parser.error(f"there is no fold {min(unknown)}. Give some of {', '.join(every)}.")
    with unless_absent("the training, as the networks need every set"):
        main(given.corpus, given.folds or every)
