"""Train Wu 2021's own activity recogniser on any set with activity labels."""

from functools import partial

from haapdr_jax.models.weights import Trained
from haapdr_jax.pipeline.activity_features import PAPER_COLUMNS, paper_features, paper_tree_features
from haapdr_jax.pipeline.stages.published import classify
from haapdr_jax.training.activity import Method, train_by
from haapdr_jax.training.activity.examples import examples_of
from haapdr_jax.training.activity.learning import fit_as_published
from haapdr_jax.training.trainer import Request, trainer

PUBLISHED = Method(
    partial(examples_of, for_svm=paper_features, for_tree=paper_tree_features),
    fit_as_published,
    lambda weights, for_svm, for_tree, _: classify(weights, for_svm, for_tree),
    PAPER_COLUMNS["pressure"],
)


@trainer("activity_published")
def train(request: Request) -> Trained:
    """Fit an SVM to the paper's 21 features, and a tree of three rules to its other two."""
    return train_by(PUBLISHED, request)
