"""Train the shipped activity model, and print its figures on held-out training recordings."""

from corpus import Corpus
from shipping import retrain, with_activity

from haapdr_jax.io.sets.discover import Source
from haapdr_jax.training.activity import train

SETS = "stairs", "malls", "museum", "outdoor", "steps", "lengths", "mocap"


def held_in_hand(corpus: Corpus, name: str, split: str = "train") -> list[Source]:
    sources = corpus.sources([name], split)
    return [with_activity(source) for source in sources if source.info["pose"] == "hold"]


if __name__ == "__main__":
    retrain(__doc__, train, held_in_hand, SETS)
