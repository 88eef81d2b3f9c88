"""`objective=`: the figure by which the jobs of a sweep are ranked."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.job import JobResult
from haapdr_jax.cli.keys import hint
from haapdr_jax.errors import UsageError
from haapdr_jax.report.names import COUNTS

_BY_CLASS = ("activity", "pose")


class Objective(NamedTuple):
    name: str
    maximise: bool = False

    @property
    def worst(self) -> float:
        return -math.inf if self.maximise else math.inf

    def of(self, result: JobResult) -> float:
        """A job's figure, which is the worst possible if it has none."""
        value = result.figures.get(self.name)
        return value if value is not None and math.isfinite(value) else self.worst

    def check(self, result: JobResult) -> None:
        """Which figures there are depends on the truth, so only a finished job can tell."""
        names = [name for name in result.figures if name not in COUNTS]
        if self.name not in names and (names or not result.failures):
            raise UsageError(
                f"objective={self.name} is not among the figures of these recordings."
                f"{hint(self.name, names)} They give {', '.join(names) or 'none'}."
            )


_USUAL = (
    *map(Objective, ("position_m", "steps_pct", "distance_pct", "attitude_deg")),
    *(Objective(name, maximise=True) for name in ("activity_pct", "pose_pct")),
)


def usual_objective(call: Call, results: Sequence[JobResult]) -> Objective | None:
    """What ranks evaluations if the call names nothing: the first usual figure that they have."""
    given = (each for each in _USUAL if any(each.of(result) != each.worst for result in results))
    return next(given, None) if call.command.name == "evaluate" else None


def checked_objective(
    call: Call, configs: Sequence[Mapping[str, Any]], is_search: bool, maximise: bool
) -> Objective | None:
    """The objective of a sweep, if it searches or the call names one."""
    if not is_search and not call.sets("objective"):
        return None
    if "objective" not in configs[0]:
        raise UsageError(
            f"{call.command.name} gives no figure that a sweeper could minimise. "
            "Search with haapdr evaluate, or leave out hydra/sweeper."
        )
    if any(config["objective"] != configs[0]["objective"] for config in configs):
        raise UsageError("objective= gives several values. Name one figure.")
    if (name := configs[0]["objective"]) is None:
        if is_search:
            raise UsageError(
                f"Name the figure to minimise with objective=. A single {call.command.name} "
                "prints its figures."
            )
        return None
    if call.command.name == "evaluate":
        _check_is_a_score(str(name))
    return Objective(str(name), maximise)


def _check_is_a_score(name: str) -> None:
    from haapdr_jax.evaluation.scores import FIGURES

    if name.partition("/")[0] not in FIGURES or name in _BY_CLASS:
        names = [f"{each}/CLASS" if each in _BY_CLASS else each for each in FIGURES]
        raise UsageError(
            f"objective={name} is not a figure.{hint(name, names)} "
            f"The figures are {', '.join(names)}."
        )
