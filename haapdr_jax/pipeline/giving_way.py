"""What was trained or fitted for an earlier default takes that default back."""

from collections.abc import Mapping
from typing import Any

from haapdr_jax.pipeline.catalogue import shipped_records, shipped_stages
from haapdr_jax.pipeline.config import STATIC_BLOCKS, Config, updated
from haapdr_jax.pipeline.record import Stage


def superseded_model(config: Config) -> str | None:
    """Name a model that has a file in the config, while the model that replaced it has none."""
    files = config.get("models")
    if not isinstance(files, Mapping):
        return None
    for record in shipped_records():
        if record.replaces and record.model and not files.get(record.model):
            earlier = shipped_stages()[record.kind][record.replaces].model
            if earlier and files.get(earlier):
                return earlier
    return None


def given_way(config: Config, chosen: Config, now: Config, earlier: Config) -> Config:
    """Put back the stages that newer ones replaced, with the numbers that they had.

    Args:
        config: A pipeline's whole config. It is not checked yet.
        chosen: The settings that the user made, which all stay.
        now: The config of today's default.
        earlier: That of the earlier default.

    Returns:
        The config, which is unchanged if it has no such stage.
    """

    def inherited(block: str) -> dict[str, Any]:
        values, own = config.get(block), chosen.get(block, {})
        if not isinstance(values, Mapping) or not isinstance(own, Mapping):
            return {}
        return {key: value for key, value in values.items() if key not in own}

    choices = inherited("stages")
    newer: list[Stage] = [
        record
        for record in shipped_records()
        if record.replaces and choices.get(record.kind) == record.name
    ]
    if not newer:
        return config
    same = {
        kind: earlier["stages"][kind]
        for kind, name in now["stages"].items()
        if choices.get(kind) == name
    }
    back: Config = {"stages": same | {record.kind: record.replaces for record in newer}}
    for block in now.keys() - set(STATIC_BLOCKS):
        keys = [key for key, v in inherited(block).items() if (key, v) in now[block].items()]
        if keys:
            back[block] = {key: earlier[block][key] for key in keys}
    if config.get("name") == now["name"]:
        back["name"] = earlier["name"]
    return updated(config, back)
