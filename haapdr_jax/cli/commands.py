"""The table of commands.

A command is a row here, `conf/NAME.yaml` and `cli/NAME.py`. That module has `run(job)`, which
returns a `JobResult`, and is imported only once the call is known to be right.
"""

from typing import NamedTuple


class Command(NamedTuple):
    name: str
    summary: str
    takes_paths: bool
    examples: tuple[str, ...]

    @property
    def usage(self) -> str:
        return f"haapdr {self.name}{' PATH...' if self.takes_paths else ''} [key=value...]"


COMMANDS = {
    command.name: command
    for command in (
        Command(
            "demo",
            "Simulate a walk, track it and write the results.",
            takes_paths=False,
            examples=("haapdr demo", "haapdr demo seed=3 out=demo"),
        ),
        Command(
            "track",
            "Turn recordings into tracks.",
            takes_paths=True,
            examples=("haapdr track walk.zip", "haapdr track recordings/ out=tracks"),
        ),
        Command(
            "evaluate",
            "Track recordings, and score them against their truth.",
            takes_paths=True,
            examples=(
                "haapdr evaluate SET split=test",
                "haapdr evaluate SET split=train -m pipeline.weinberg.k=0.36,0.39,0.42",
            ),
        ),
    )
}
