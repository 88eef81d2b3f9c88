"""A walk with satellite fixes, cut into its visits to a map and joined again as one path.

The particle filter follows each visit as a walk of its own, so it never sees the street. The
functions take one walk, and `for_each` makes a program of them for a batch.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import LEG_FRAMES, NORTH_SIGMA_RAD
from haapdr_jax.kernels import angles
from haapdr_jax.mapping.coverage import Coverage, distance_m
from haapdr_jax.mapping.particle_filter.legs import Reckoned
from haapdr_jax.mapping.particle_filter.locate import Located

# So far from the map, a walker is surely off it: indoors, fixes claim too much.
_SURE_SIGMAS, _SURE_M = 3.0, 3.0
# Without scans there is less to lose by believing them.
_LIKELY_SIGMAS = 1.5
# In sigmas: the fixes' point for the filter at a visit's start, and then every so many legs.
FIRST_SIGMAS, _LATER_SIGMAS, _EVERY = 1.4, 1.5, 16
# Over this distance outside, what the map showed of the fixes' error stops holding.
_FADING_M = 40.0


class Earth(NamedTuple):
    """How a walk's estimate lies on the map, and what its fixes showed: scalars, but for two."""

    has_fixes: Any
    """Whether it was estimated in the plane of the fixes, even if none was of use."""
    fused: Any
    azimuth_rad: Any
    shift_m: Any
    """Where the estimate's zero is on the map: [2]."""
    north_sigma_rad: Any
    sigma_m: Any
    """[frame]."""


def for_each(shared: Any, batches: Any, name: str) -> dict[str, Any]:
    """A function of this module for every walk. A stored program is found by the `name`."""
    function: Callable[..., dict[str, Any]] = _BY_NAME[name]
    return jax.vmap(partial(function, shared))(*batches)


def find_visits(coverage: Coverage, walk: Reckoned, earth: Earth) -> dict[str, Any]:
    """The walk in the map's frame, and for each frame the number of its visit, or 0 outside."""
    place = (walk.x_m + 1j * walk.y_m) * jnp.exp(1j * earth.azimuth_rad)
    x_m, y_m = place.real + earth.shift_m[0], place.imag + earth.shift_m[1]
    away_m, gone_m = distance_m(coverage, x_m, y_m), _gone_m(x_m, y_m)
    surely = earth.fused & walk.valid & surely_off(away_m, earth.sigma_m, walk.level_db.any())
    # The street goes on until the path comes to the map.
    (off_before, off_after), (on_before, on_after) = _around(surely), _around(away_m == 0)
    street = (off_before > on_before) | (off_after < on_after)
    # And by one sigma more, so that the filter starts beyond the outer wall.
    near = [_apart_m(gone_m, at) < earth.sigma_m for at in _around(street)]
    outside = (street | near[0] | near[1]).reshape(-1, LEG_FRAMES).any(1)
    inside = ~outside.repeat(LEG_FRAMES)
    opens = inside & ~jnp.append(False, inside[:-1])
    north_rad = jnp.where(jnp.isfinite(walk.north_rad), 0.0, jnp.nan)
    north_rad = jnp.where(earth.fused & (earth.north_sigma_rad < NORTH_SIGMA_RAD), 0.0, north_rad)
    return {
        "x_m": x_m,
        "y_m": y_m,
        "heading_rad": walk.heading_rad - earth.azimuth_rad,
        "north_rad": jnp.where(earth.has_fixes, north_rad, walk.north_rad),
        "visit": jnp.cumsum(opens) * inside,
        "off_map": earth.fused & (away_m > earth.sigma_m),
    }


def surely_off(away_m: Array, sigma_m: Array, has_scans: Array | bool) -> Array:
    """Whether a walker whom fixes put so far from the map is not on it."""
    return away_m > jnp.where(has_scans, _SURE_SIGMAS, _LIKELY_SIGMAS) * sigma_m + _SURE_M


def cut_visit(
    shared: tuple[Array, Array], walk: Reckoned, earth: Earth, chosen: Array
) -> dict[str, Any]:
    """The chosen frames as a walk of their own, with the fixes as loose known points.

    `shared` is whether Wi-Fi counts, and the floor on which people come in from the street.
    """
    (with_wifi, ground), frames = shared, jnp.arange(len(chosen))
    first, count = chosen.argmax(), chosen.sum()
    at, within = first + jnp.minimum(frames, jnp.maximum(count - 1, 0)), frames < count
    cut: dict[str, Any] = {n: getattr(walk, n)[at] for n in ("x_m", "y_m", "z_m", "heading_rad")}
    cut |= {"step": walk.step[at] * within, "valid": walk.valid[at] & within}
    cut |= {name: part[at] for name, part in walk.cues._asdict().items()}
    legs = at[::LEG_FRAMES] // LEG_FRAMES
    level_db = walk.level_db[legs] * within[::LEG_FRAMES, None]
    has_scans, entered = with_wifi & level_db.any(), first > 0

    known = jnp.where(within[:, None], walk.known[at], jnp.nan)
    free = ~jnp.isfinite(known[:, 0]).reshape(-1, LEG_FRAMES).any(1).repeat(LEG_FRAMES)
    # Indoors, scans place a walker better than fixes do, so these then only show the entrance.
    due = jnp.where(has_scans, entered & (frames == 0), frames % (_EVERY * LEG_FRAMES) == 0)
    sigma_m = earth.sigma_m[at] * jnp.where(frames == 0, FIRST_SIGMAS, _LATER_SIGMAS)
    points = jnp.stack([cut["x_m"], cut["y_m"], known[:, 2], sigma_m], 1)
    known = jnp.where((earth.fused & cut["valid"] & free & due)[:, None], points, known)

    # A floor that was given before the visit holds for its entrance, unless scans can tell.
    given = _around(jnp.isfinite(walk.known[:, 2]) & ~(frames > first))[0][-1]
    floor = jnp.where(given >= 0, walk.known[given, 2], ground)
    needs_floor = entered & ~has_scans & jnp.isnan(known[0, 2])
    return cut | {
        "known": known.at[0, 2].set(jnp.where(needs_floor, floor, known[0, 2])),
        "access_point": walk.access_point[legs],
        "level_db": level_db,
        "floor_assumed": needs_floor & (given < 0),
    }


def put_back(_: None, whole: Located, part: Located, chosen: Array) -> dict[str, Any]:
    """`whole`, with what the filter made of `cut_visit` in the chosen frames."""
    at = jnp.maximum(jnp.arange(len(chosen)) - chosen.argmax(), 0)
    merged = jax.tree.map(lambda old, new: jnp.where(chosen, new[at], old), whole, part)
    return dict(merged._asdict())


def join(
    ground: Array, located: Located, walk: Reckoned, earth: Earth, inside: Array
) -> dict[str, Any]:
    """The filter's path inside. Outside it is the fused one, moved to meet that at each door.

    The fused path's error is taken for a Markov process, which is known at the doors and at the
    user's points. `ground` is the floor of a walk that is never inside, counted from the lowest.
    """
    pinned, gone_m = inside | jnp.isfinite(walk.known[:, 0]), _gone_m(walk.x_m, walk.y_m)
    before, after = _around(pinned)
    a, b = (jnp.exp(-_apart_m(gone_m, at) / _FADING_M) for at in (before, after))
    both = jnp.maximum(1 - (a * b) ** 2, 1e-6)
    shares = a * (1 - b**2) / both, b * (1 - a**2) / both

    def faded(within: Array, at_points: Array | float = 0.0) -> Array:
        values = jnp.where(inside, within, at_points)
        ends = (values.at[at].get(mode="clip") for at in (before, after))
        return jnp.where(pinned, values, shares[0] * next(ends) + shares[1] * next(ends))

    own_m = earth.sigma_m * jnp.sqrt((1 - a**2) * (1 - b**2) / both)
    left, entering = _around(inside)
    nearest = jnp.where(_apart_m(gone_m, left) < _apart_m(gone_m, entering), left, entering)
    outside = Located(
        x_m=walk.x_m + faded(located.x_m - walk.x_m),
        y_m=walk.y_m + faded(located.y_m - walk.y_m),
        floor=jnp.where(inside.any(), located.floor.at[nearest].get(mode="clip"), ground),
        turn_rad=faded(angles.wrap(located.turn_rad)),
        sigma_m=jnp.hypot(own_m, faded(located.sigma_m, earth.sigma_m)),
        blocked=jnp.zeros_like(a),
        jumped=jnp.zeros_like(a),
    )
    joined = jax.tree.map(partial(jnp.where, inside), located, outside)
    return dict(joined._replace(turn_rad=joined.turn_rad - earth.azimuth_rad)._asdict())


_BY_NAME: dict[str, Any] = {f.__name__: f for f in (find_visits, cut_visit, put_back, join)}


def _around(chosen: Array) -> tuple[Array, Array]:
    """For each frame the last chosen one, or -1, and the next, or the number of frames."""
    frames = jnp.arange(len(chosen))
    return (
        jax.lax.associative_scan(jnp.maximum, jnp.where(chosen, frames, -1)),
        jax.lax.associative_scan(jnp.minimum, jnp.where(chosen, frames, len(chosen)), reverse=True),
    )


def _gone_m(x_m: Array, y_m: Array) -> Array:
    # A little for every frame, so that no two are the same distance along.
    return jnp.cumsum(jnp.hypot(*(jnp.diff(part, prepend=part[:1]) for part in (x_m, y_m))) + 0.01)


def _apart_m(gone_m: Array, at: Array) -> Array:
    """Along the path from each frame to one from `_around`."""
    exists = (at >= 0) & (at < len(at))
    return jnp.where(exists, abs(gone_m - gone_m.at[at].get(mode="clip")), jnp.inf)
