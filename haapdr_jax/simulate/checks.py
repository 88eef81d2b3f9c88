"""Refuse values that would give a meaningless walk."""

import math

from haapdr_jax.errors import UsageError


def require_positive(owner: object, *fields: str) -> None:
    for field in fields:
        if not 0 < (value := getattr(owner, field)) < math.inf:
            raise UsageError(
                f"{type(owner).__name__} has {field}={value}: give a finite number above 0."
            )


def require_nonzero(owner: object, field: str) -> None:
    if not 0 < abs(value := getattr(owner, field)) < math.inf:
        raise UsageError(
            f"{type(owner).__name__} has {field}={value}: give a finite number other than 0."
        )
