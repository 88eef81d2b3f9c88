"""Train the shipped step network from scratch, on training splits alone."""

import jax
from corpus import Corpus, argument_parser, unless_absent
from shipping import PROGRESS, ship

import haapdr_jax as hp
from haapdr_jax.models.step import first_weights
from haapdr_jax.training.step.examples import Example, examples_of, read_stepped, simulated_walks
from haapdr_jax.training.step.learning import fit

BATCHES = 40_000
SIMULATED_WALKS = 40
# Every how many recordings of each set one is taken.
SETS = {
    "malls": 3,
    "museum": 1,
    "outdoor": 1,
    "lengths": 1,
    "steps": 1,
    "stairs": 2,
    "motionsense": 1,
}


def training_data(corpus: Corpus) -> list[Example]:
    corpus.require(SETS)
    sources = [
        source
        for name, every in SETS.items()
        for source in corpus.sources([name], "train")[::every]
    ]
    walks = [*read_stepped(sources)[0], *simulated_walks(SIMULATED_WALKS)]
    doubtful = sum(walk.unknown_s is not None for walk in walks)
    steps = sum(len(walk.steps_s) for walk in walks if walk.unknown_s is None)
    print(
        f"{len(sources)} recordings, {doubtful} with a count that disagrees; {steps} steps in all"
    )
    return examples_of(walks, hp.load_pipeline("plain", {"stages.attitude": "complementary"}))


def main(corpus: Corpus, batches: int) -> None:
    with unless_absent("the training, as the shipped network needs every set"):
        weights = fit(training_data(corpus), first_weights(jax.random.key(0)), batches, 0, PROGRESS)
        ship("step", weights, SETS, batches=batches)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("batches", nargs="?", type=int, default=BATCHES, help="how long to train")
    main(**vars(parser.parse_args()))
