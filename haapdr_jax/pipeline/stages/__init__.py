"""The implementations of each stage. All are pure functions of a `Walk`."""

from collections.abc import Callable
from typing import Any

from haapdr_jax.pipeline.stages import (
    attitude,
    direction,
    heading,
    height,
    length,
    recogniser,
    steps,
)
from haapdr_jax.pipeline.walk import Walk

IMPLEMENTATIONS: dict[str, dict[str, Callable[[Walk], Any]]] = {
    "attitude": {"mahony": attitude.mahony},
    "recogniser": {"steps": recogniser.from_steps},
    "steps": {"peaks": steps.peaks},
    "length": {"weinberg": length.weinberg},
    "direction": {"phone": direction.phone},
    "heading": {"compass": heading.compass, "gyroscope": heading.gyroscope},
    "height": {"barometer": height.barometer},
}
