"""The loss of a fit against its iterations."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from haapdr_jax.report.figures import new_figure, save_png


def draw_loss(losses: Mapping[str, Sequence[float]], path: Path) -> None:
    """Write a PNG with a line for each descent."""
    figure = new_figure(7, 4)
    axes = figure.subplots()
    for (label, curve), colour in zip(losses.items(), ("#0072B2", "#E69F00"), strict=False):
        axes.plot(curve, color=colour, label=label, marker="o", markevery=[0])
    axes.set(xlabel="iteration", ylabel="mean loss of the batch", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    save_png(figure, path)
