"""Moreira 2021, figure 7: the ConvLSTM's normalised confusion matrix, on the test splits."""

import numpy as np
from corpus import Corpus, argument_parser
from train_convlstm import SETS, labelled

from haapdr_jax.models import weights
from haapdr_jax.models.convlstm import CLASSES
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.training.convlstm import confusion, figures, read, simulated_walks
from haapdr_jax.training.convlstm.examples import MAG, WALK, examples_of, windows_of, with_fields

PAPER_OVERALL_PCT, PAPER_LIFT_PCT = 73, 67
PAPER_WINDOWS = np.array([1147, 1512, 76, 436, 434, 170, 237, 355, 340])
"""Of each class in the paper's test set (Table 2)."""
RAMPS = [CLASSES.index("ramp_down"), CLASSES.index("ramp_up")]
UNSEEN_WALKERS = range(60)


def print_rows(title: str, rows: dict[str, np.ndarray]) -> None:
    print(f"\n{title:28}", *(f"{name:>11}" for name in (*CLASSES, "windows")))
    for name, row in rows.items():
        if row.any():
            print(f"{name:28}", *(f"{100 * n / row.sum():11.0f}" for n in row), f"{row.sum():11}")


def print_summary(name: str, counts: np.ndarray) -> None:
    recall = 100 * counts.diagonal() / counts.sum(1)
    overall = 100 * counts.trace() / counts.sum(), np.average(recall, weights=PAPER_WINDOWS)
    shares = *overall, recall.mean(), np.delete(recall, RAMPS).mean(), figures(counts)["lift_pct"]
    print(f"{name:28}", *(f"{share:14.1f}" for share in shares))


def main(corpus: Corpus, file: str | None) -> None:
    present = corpus.present(SETS, "some real windows")
    model, pipeline = weights.load("convlstm", file).weights, load_pipeline("plain")
    sets = {
        name: examples_of(list(read(labelled(corpus, name, "test"))[0].values()), pipeline)
        for name in present
    }
    real = [part for parts in sets.values() for part in parts]
    made = examples_of(list(simulated_walks(UNSEEN_WALKERS)), pipeline)

    if not real:
        rows = dict(zip(CLASSES, confusion(model, windows_of(made)), strict=True))
        print_rows("Simulated class, % found as", rows)
        return

    def counted(real: list, blank: bool = False) -> np.ndarray:
        both = windows_of(real), windows_of(made)
        for windows in both if blank else ():
            windows.samples[:, MAG] = np.nan
        counts, simulated = (confusion(model, windows) for windows in both)
        counts[RAMPS] = simulated[RAMPS]
        return counts

    counts = counted(real)
    names = [name + " (simulated)" * (code in RAMPS) for code, name in enumerate(CLASSES)]
    rows = dict(zip(names, counts, strict=True))
    print_rows("True class, % found as", rows)
    by_set = {"simulated: walk": confusion(model, windows_of(made))[WALK]}
    for name, parts in sets.items():
        own = confusion(model, windows_of(parts))
        by_set |= {f"{name}: {kind}": row for kind, row in zip(CLASSES, own, strict=True)}
    print_rows("By set", by_set)

    if not counts.any(axis=1).all():
        print("\nSkipped the comparison with the paper, as some classes have no windows.")
        return
    heads = "all windows", "paper's mix", "class mean", "real classes", "lift, any way"
    print(f"\n{'% right, ramps simulated':28}", *(f"{head:>14}" for head in heads))
    print(f"{'paper':28} {'':14} {PAPER_OVERALL_PCT:14} {'':29} {PAPER_LIFT_PCT:14}")
    print_summary("ours", counts)
    print_summary("no magnetometer anywhere", counted(real, blank=True))
    lent = with_fields(real, real, np.random.default_rng(0))
    print_summary("a magnetometer everywhere", counted(lent))


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("file", nargs="?", help="a model, in place of the shipped one")
    main(**vars(parser.parse_args()))
