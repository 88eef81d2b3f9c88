"""The loss of a fit against its iterations."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from haapdr_jax.io.results import write_atomically


def draw_loss(losses: Mapping[str, Sequence[float]], path: Path) -> None:
    """Write a PNG with a line for each descent."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots()
    for (label, curve), colour in zip(losses.items(), ("#0072B2", "#E69F00"), strict=False):
        axes.plot(curve, color=colour, label=label, marker="o", markevery=[0])
    axes.set(xlabel="iteration", ylabel="mean loss of the batch", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    write_atomically(path, picture.getvalue())
