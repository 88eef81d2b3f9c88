"""The table of commands.

A command is a row here, `conf/NAME.yaml` and `cli/commands/NAME.py`. That module has `run(job)`,
which returns a `JobResult`, and is imported only once the call is known to be right.
"""

from typing import NamedTuple


class Command(NamedTuple):
    name: str
    summary: str
    takes_paths: bool
    examples: tuple[str, ...]
    models: tuple[str, ...] = ()
    """The choices for a NAME before the paths. Each has a `train` in `haapdr_jax.training.NAME`."""
    writes: bool = True
    """If not, it has no jobs and no sweeps, and its module has `launch(call)` instead."""
    tracks: bool = False
    """Whether it writes a result folder for each recording."""

    @property
    def module(self) -> str:
        return f"haapdr_jax.cli.commands.{self.name}"

    @property
    def usage(self) -> str:
        words = " NAME" * bool(self.models) + " PATH..." * self.takes_paths
        return f"haapdr {self.name}{words} [key=value...]"


COMMANDS = {
    command.name: command
    for command in (
        Command(
            "demo",
            "Simulate a walk, track it and write the results.",
            takes_paths=False,
            examples=("haapdr demo", "haapdr demo seed=3 out=demo"),
            tracks=True,
        ),
        Command(
            "track",
            "Turn recordings into tracks.",
            takes_paths=True,
            examples=("haapdr track walk.zip", "haapdr track recordings/ out=tracks"),
            tracks=True,
        ),
        Command(
            "live",
            "Turn rows on standard input into positions, as they arrive.",
            takes_paths=False,
            examples=("logger | haapdr live", "haapdr live map=MAP out=walk < sensors.csv"),
            writes=False,
        ),
        Command(
            "inspect",
            "Show what is read from recordings, and what looks wrong.",
            takes_paths=True,
            examples=("haapdr inspect walk.zip", "haapdr inspect walk.csv read.gyr_unit=deg/s"),
            writes=False,
        ),
        Command(
            "evaluate",
            "Track recordings, and score them against their truth.",
            takes_paths=True,
            examples=(
                "haapdr evaluate SET split=test",
                "haapdr evaluate SET split=train -m pipeline.network.scale=0.94,0.97,1",
            ),
            tracks=True,
        ),
        Command(
            "fit",
            "Fit parameters to known waypoints, distances, step counts or loops.",
            takes_paths=True,
            examples=(
                "haapdr fit walk.zip distance_m=120 out=mine",
                "haapdr fit SET 'free=[solver,network.scale]'",
            ),
        ),
        Command(
            "survey",
            "Build a map from surveyed walks and floor plans.",
            takes_paths=True,
            examples=(
                "haapdr survey SET split=train site=site1 out=MAP",
                "haapdr survey SET learn=true out=MAP  # also from walks without waypoints",
                "haapdr survey plans/ out=MAP",
            ),
        ),
        Command(
            "train",
            "Train one of the models on labelled recordings.",
            takes_paths=True,
            examples=(
                "haapdr train activity SET out=mine",
                "haapdr train gait SET out=mine    # the network of pipeline=default",
                "haapdr train motion SET out=mine  # that of pipeline=default_v1",
                "haapdr train door SET epochs=20",
            ),
            models=(
                "activity",
                "door",
                "gait",
                "motion",
                "modes",
                "step",
                "convlstm",
                "activity_published",
            ),
        ),
    )
}
