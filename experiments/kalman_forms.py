"""Measure the rounding errors of the Kalman smoother's two forms, in the default's own solvers.

python experiments/kalman_forms.py [MINUTES]

Both forms run in float32 on one simulated walk with a bus ride in it, and are compared with the
sequential form in float64.
"""

import sys
from functools import partial
from unittest.mock import patch

import jax
import numpy as np

import haapdr_jax as hp
from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels import kalman
from haapdr_jax.kernels.position_solver import Fixes, solve_position
from haapdr_jax.kernels.velocity_smoother import smooth_velocity
from haapdr_jax.pipeline.stages import heading, velocity
from haapdr_jax.simulate import Ride, simulate, varied_route
from haapdr_jax.training.features import per_frame


def solved(seen: tuple, fixes: Fixes, params: dict) -> dict:
    moving, facing = seen
    found = smooth_velocity(moving, params)
    way = facing.length_m * jax.numpy.exp(1j * facing.direction_rad)
    path = solve_position((way.real, way.imag), facing.valid, True, fixes, params["uncertainty"])
    offset_rad = heading.solved(facing, params["solver"], params["steel"]).offset_rad
    return found._asdict() | path._asdict() | {"heading_rad": offset_rad}


def run(given: tuple, dtype: type, associative: bool) -> dict:
    def cast(part: np.ndarray) -> np.ndarray:
        return np.asarray(part, None if np.asarray(part).dtype == bool else dtype)

    forms = {
        name: partial(getattr(kalman, name), associative=associative)
        for name in ("solve", "innovations")
    }
    with patch.multiple(kalman, **forms), jax.enable_x64(dtype == np.float64):
        # A new function, as JAX would otherwise reuse the other form's trace.
        return jax.device_get(jax.jit(partial(solved))(*jax.tree.map(cast, given)))


def inputs(seconds: float) -> tuple:
    route = [
        *varied_route(0, 0.45 * seconds),
        Ride(0.1 * seconds),
        *varied_route(1, 0.45 * seconds),
    ]
    pipeline = hp.load_pipeline("default")
    [seen] = per_frame(
        lambda walk: (velocity.observed(walk), heading.observed(walk)),
        [simulate(route).recording],
        pipeline,
    )
    # A known point each minute, from which the path drifts away.
    t_s = np.arange(len(seen[0].valid)) * FRAME_S
    off_m = np.random.default_rng(0).normal(0, 0.2, (2, len(t_s))).cumsum(1)
    return seen, Fixes(*off_m, 100.0 * (np.abs(t_s % 60 - 30) < FRAME_S / 2)), pipeline.params


def main() -> None:
    given = inputs(60 * float(sys.argv[1] if sys.argv[1:] else 2))
    exact = run(given, np.float64, False)
    forms = [run(given, np.float32, associative) for associative in (False, True)]
    print(f"{'Largest error':20} {'sequential':>12} {'associative':>12}")
    for name, expected in exact.items():
        errors = np.array([found[name] - expected for found in forms])
        errors = np.angle(np.exp(1j * errors)) if name == "direction_rad" else errors
        print(f"{name:20}", *(f"{error:12.1e}" for error in np.abs(errors).max(1)))


if __name__ == "__main__":
    main()
