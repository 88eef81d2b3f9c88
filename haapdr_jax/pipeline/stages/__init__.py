"""The implementations of each stage. All are pure functions of a `Walk`."""

from collections.abc import Callable
from typing import Any

from haapdr_jax.pipeline.stages import (
    activity,
    attitude,
    corrections,
    direction,
    doors,
    heading,
    height,
    length,
    recogniser,
    steps,
    turns,
)
from haapdr_jax.pipeline.walk import Walk

IMPLEMENTATIONS: dict[str, dict[str, Callable[[Walk], Any]]] = {
    "attitude": {"mahony": attitude.mahony},
    "recogniser": {"steps": recogniser.from_steps, "svm": activity.svm},
    "steps": {"peaks": steps.peaks, "activity_peaks": steps.activity_peaks},
    "length": {"weinberg": length.weinberg, "activity": length.activity},
    "direction": {"phone": direction.phone, "sideways": direction.sideways},
    "heading": {"compass": heading.compass, "gyroscope": heading.gyroscope},
    "height": {"barometer": height.barometer, "stairs": height.stairs},
    "turns": {"none": turns.none, "heading_range": turns.heading_range},
    "doors": {"none": corrections.no_doors, "autoencoder": doors.autoencoder},
    "door_correction": {"none": corrections.steps_as_they_are, "passage": corrections.passage},
    "turn_correction": {"none": corrections.no_rotation, "rotation": corrections.rotation},
}
