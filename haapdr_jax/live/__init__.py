"""Tracking a walk while it goes on. docs/guide/live.md shows how.

`Live` is for one walker. `begin`, `advance` and `advance_all` are the pure functions under it.
"""

from haapdr_jax.live.opening import begin
from haapdr_jax.live.programs import advance_all
from haapdr_jax.live.results import Event, Position
from haapdr_jax.live.state import Present, State
from haapdr_jax.live.step import advance
from haapdr_jax.live.tracker import Live

__all__ = ["Event", "Live", "Position", "Present", "State", "advance", "advance_all", "begin"]
