"""Configs whose overrides only give literal values to existing keys.

Importing Hydra and composing take longer than tracking an hour of walking, and a sweep would
compose three times for each job. So the usual call is answered here, with what Hydra would give.
Everything else, and every complaint, is left to Hydra.
"""

import copy
import re
from collections.abc import Sequence
from typing import Any

from haapdr_jax.pipeline.config import composed

_INTEGER = r"-?(?:0|[1-9][0-9]*)"
_NUMBER = rf"{_INTEGER}(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?"
_WORD = r"(?!(?i:inf|nan)\b)[A-Za-z][A-Za-z0-9_]*"
# OmegaConf gives `$` and `???` a meaning, even in quotes.
_QUOTED = r"'[^'\\$?]*'"
_SCALAR = re.compile(f"{_NUMBER}|{_WORD}|{_QUOTED}")
_LIST = re.compile(rf"\[(?:{_SCALAR.pattern})(?:,(?:{_SCALAR.pattern}))*\]")
_CONSTANTS = {"true": True, "false": False, "null": None}


def is_literal(value: str) -> bool:
    return bool(_SCALAR.fullmatch(value) or _LIST.fullmatch(value))


def compose_literals(command: str, overrides: Sequence[str]) -> dict[str, Any] | None:
    """The config of one job, or None if it takes Hydra."""
    pairs = [line.partition("=")[::2] for line in overrides]
    config = copy.deepcopy(composed(command, dict(pairs).get("pipeline")))
    for dotted, value in pairs:
        if dotted == "pipeline" and "pipeline" in config:
            continue
        *blocks, key = dotted.split(".")
        node: Any = config
        for block in blocks:
            node = node.get(block) if isinstance(node, dict) else None
        is_leaf = isinstance(node, dict) and key in node and not isinstance(node[key], dict)
        if not (is_leaf and is_literal(value)):
            return None
        scalars = [_scalar(text) for text in _SCALAR.findall(value)]
        node[key] = scalars if value.startswith("[") else scalars[0]
    return config


def _scalar(text: str) -> Any:
    if text.startswith("'"):
        return text[1:-1]
    if text[0].isalpha():
        return _CONSTANTS.get(text.lower(), text)
    return int(text) if re.fullmatch(_INTEGER, text) else float(text)
