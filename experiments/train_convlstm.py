"""Train the shipped ConvLSTM, and print its figures on held-out training recordings."""

from corpus import Corpus
from shipping import retrain, with_activity

from haapdr_jax.io.sets.discover import Source
from haapdr_jax.training.convlstm import train

SETS = "stairs", "motionsense", "malls", "museum", "outdoor", "steps", "mocap"


def labelled(corpus: Corpus, name: str, split: str = "train") -> list[Source]:
    return [with_activity(source) for source in corpus.sources([name], split)]


if __name__ == "__main__":
    retrain(__doc__, train, labelled, SETS)
