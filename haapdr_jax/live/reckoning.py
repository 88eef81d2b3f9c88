"""The pipeline's estimate of one window, joined to the path that came before it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME, VEHICLE
from haapdr_jax.kernels.angles import sin_cos
from haapdr_jax.kernels.fix_screening import squared
from haapdr_jax.kernels.levels import at_rest
from haapdr_jax.kernels.windows import cumulative_sum
from haapdr_jax.live.axes import is_young, mean_angle, next_axes
from haapdr_jax.live.floors import last_rest, numbered, with_stay
from haapdr_jax.live.state import ANCHOR, LAG, WINDOW, Axes, Earth, Reckoning, State
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.config import Params
from haapdr_jax.pipeline.estimate import finish_walk, start_walk
from haapdr_jax.pipeline.outputs import Estimate
from haapdr_jax.pipeline.signals import Fixes, Known, Signals
from haapdr_jax.pipeline.stages import doubt, position
from haapdr_jax.pipeline.walk import Walk

# In frames. For so long after a fix, the fixes' own smoother carries the track on.
_FRESH = 150
# On a straight walk, this makes the variance that of a heading that wanders since the start.
_WANDERING = 0.75


class Window(NamedTuple):
    state: State
    """With its reckoning, its axes and what it keeps for fixes brought up to date."""
    found: Estimate
    """In the live track's axes."""
    walk: Walk


def reckon(params: Params, state: State, stages: Stages, hop: int) -> Window:
    """Estimate the window of a state that has been moved on, and has the new samples."""
    by_time, before = state.samples.T, state.reckoning
    sensors = by_time[:, :3], by_time[:, 3:6], by_time[:, 6:9], by_time[:, 9]
    walk = start_walk(params, Signals(*sensors, _known(state)), stages)
    found, own = finish_walk(walk, WINDOW * FRAME, stages), walk.position
    frames = jnp.arange(WINDOW)

    turned_rad = walk.heading.offset_rad + own.rotation_rad
    shared = state.path.valid & walk.valid & (frames >= ANCHOR)
    change_rad = jnp.where(shared, before.yaw_rad - walk.facing_rad - turned_rad, jnp.nan)
    axes = next_axes(state.axes, change_rad, walk.moves.length_m, own.magnetic, state.frames)
    heading_rad = walk.moves.heading_rad + turned_rad
    last = ANCHOR if state.earth is None else jnp.maximum(state.earth.pinned, ANCHOR)
    # The older half has lost its past, so a ride that shows there only now is not believed.
    doubted = (
        (frames < WINDOW // 2) & (found.activity == VEHICLE) & (state.path.activity != VEHICLE)
    )
    found = found._replace(activity=jnp.where(doubted, state.path.activity, found.activity))
    now = _continued(before, walk, axes, last, doubted, stages)
    shown = found._replace(
        heading_rad=heading_rad + axes.turn_rad, length_m=walk.moves.length_m * axes.stretch
    )
    if state.earth is not None:
        assert found.fix_used is not None
        fused = found.fix_used[-_FRESH:].any()
        with_fixes = _fused(now, axes, found, heading_rad, walk.moves.length_m)
        now, axes, shown = jax.tree.map(
            lambda yes, no: jnp.where(fused, yes, no), (*with_fixes, found), (now, axes, shown)
        )
        pinned = jnp.where(fused, WINDOW - 1, state.earth.pinned)
        earth = state.earth._replace(pinned=pinned, placed=state.earth.placed | fused)
        state = state._replace(earth=earth)
    later, state = frames > ANCHOR, state._replace(levels=with_stay(state.levels, found.z_m, hop))
    now = now._replace(
        z_m=jnp.where(later, found.z_m, before.z_m),
        floor=_floors(state, found, walk, stages),
        yaw_rad=walk.facing_rad + turned_rad + axes.turn_rad,
    )
    sigma_m = jnp.sqrt(jnp.maximum(now.passing_m2, 0) + squared(now.lasting))
    if own.sigma_m is None:
        sigma_m = jnp.where(frames <= _pinned(state.earth), sigma_m, jnp.nan)
    place: dict[str, Any] = {"x_m": now.place.real, "y_m": now.place.imag}
    shown = shown._replace(**place, z_m=now.z_m, floor=now.floor, sigma_m=sigma_m)
    return Window(state._replace(reckoning=now, axes=axes), shown, walk)


def _floors(state: State, found: Estimate, walk: Walk, stages: Stages) -> Array:
    """Known levels number the floors by themselves, and a stage of the user's own has its way."""
    floor = found.floor
    if "height" not in stages.outside:
        by_levels = numbered(state, found.z_m, walk.params["barometer"]["storey_m"])
        floor = jnp.where(jnp.isnan(state.told.floor_heights_m[0]), by_levels, floor)
    return jnp.where(jnp.arange(WINDOW) > last_rest(state), floor, state.reckoning.floor)


def _pinned(earth: Earth | None) -> Any:
    return -1 if earth is None else earth.pinned


def _known(state: State) -> Known:
    """What the user knows, and what the past tells of this window."""
    frames, before, told = jnp.arange(WINDOW), state.reckoning, state.told

    def at(frame: Any, value: Any) -> Array:
        return jnp.where(frames == frame, value, jnp.nan).astype(before.z_m.dtype)

    # The height is joined on the level, where no two windows disagree on the course of a climb.
    level = at_rest(before.z_m) & (frames >= ANCHOR) & (frames < WINDOW - 2 * LAG)
    x_m = y_m = sigma_m = jnp.nan
    fixes = None
    if state.earth is not None:
        # What was said then owes nothing to the window's fixes, so none of them counts twice.
        x_m, y_m, sigma_m = state.earth.said[:, 0]
        east_m, north_m, accuracy_m = state.earth.fixes
        fixes = Fixes(east_m, north_m, accuracy_m, same_plane=jnp.ones_like(told.heading_deg))
    return Known(
        x_m=at(0, x_m),
        y_m=at(0, y_m),
        z_m=at(jnp.maximum(level.argmax(), ANCHOR), before.z_m),
        floor=at(last_rest(state), state.settled.floor),
        heading_deg=at(0, jnp.where(is_young(state.axes), told.heading_deg, jnp.nan)),
        sigma_m=at(0, sigma_m),
        body_height_m=told.body_height_m,
        declination_deg=told.declination_deg,
        floor_heights_m=told.floor_heights_m,
        lowest_floor=told.lowest_floor,
        fixes=fixes,
    )


def _continued(
    before: Reckoning, walk: Walk, axes: Axes, last: Any, doubted: Array, stages: Stages
) -> Reckoning:
    """The path so far up to the frame `last`, and from there the window's moves."""
    frames, own = jnp.arange(WINDOW), walk.position

    def joined(old: Array, new: Array) -> Array:
        return jnp.where(frames > last, new + jnp.where(frames == last, old - new, 0).sum(), old)

    sin, cos = sin_cos(axes.turn_rad)
    place = (own.x_m + 1j * own.y_m) * (cos - 1j * sin)
    moves = jnp.diff(place, prepend=place[:1])
    # The window's sigma holds a lasting error too, which has to add up beyond the window.
    share_2 = _lasting_share_2(walk, stages)
    within = cumulative_sum(moves * jnp.sqrt(share_2))
    drift_rad2 = jnp.radians(walk.params["uncertainty"]["drift_deg"]) ** 2 * ~walk.heading.magnetic
    lasting = cumulative_sum(moves * jnp.sqrt(share_2 + _WANDERING * drift_rad2 * axes.behind_m))
    passing_m2 = jnp.zeros_like(own.x_m) if own.sigma_m is None else own.sigma_m**2
    old_m2, new_m2 = (
        jnp.diff(part, prepend=part[:1])
        for part in (before.passing_m2, passing_m2 - squared(within))
    )
    return before._replace(
        place=joined(before.place, place * axes.stretch),
        lasting=joined(before.lasting, lasting),
        passing_m2=joined(before.passing_m2, cumulative_sum(jnp.where(doubted, old_m2, new_m2))),
    )


def _lasting_share_2(walk: Walk, stages: Stages) -> Array:
    """Of other position stages than ours, all the error is taken to pass."""
    function, nothing = stages.records["position"].function, jnp.zeros_like(walk.length_m)
    usual = nothing + walk.params["uncertainty"]["lasting"] ** 2
    if function is doubt.doubted:
        return usual + doubt.doubt_of(doubt.errors(walk), nothing, walk.params["doubt"]).lasting
    return usual if function is position.solver else nothing


def _fused(
    now: Reckoning, axes: Axes, found: Estimate, heading_rad: Array, length_m: Array
) -> tuple[Reckoning, Axes]:
    """The path by the fixes. What they show of heading and stride holds once they have stopped."""
    assert found.sigma_m is not None
    later = jnp.arange(WINDOW) > ANCHOR
    turn_rad = mean_angle(found.heading_rad - heading_rad, length_m)
    axes = axes._replace(
        turn_rad=turn_rad,
        home_rad=jnp.zeros_like(turn_rad),
        stretch=(found.length_m.sum() + 1) / (length_m.sum() + 1),
        held=jnp.ones_like(axes.held),
        has_home=jnp.ones_like(axes.held),
    )
    now = now._replace(
        place=jnp.where(later, found.x_m + 1j * found.y_m, now.place),
        lasting=now.lasting * ~later,
        passing_m2=jnp.where(later, found.sigma_m**2, now.passing_m2),
    )
    return now, axes
