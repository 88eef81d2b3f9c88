"""The whole pipeline as one pure function."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels import paths, quaternions, windows
from haapdr_jax.pipeline.config import Params, Stages
from haapdr_jax.pipeline.signals import Signals, split_signals
from haapdr_jax.pipeline.stages import IMPLEMENTATIONS
from haapdr_jax.pipeline.start import shift_onto
from haapdr_jax.pipeline.walk import Walk

jax.tree_util.register_static(Stages)


class Estimate(NamedTuple):
    """The walk, in frames of 0.2 s. Read the fields by name: later releases may add more."""

    sample: Int[Array, " frame"]
    """The row of the signals that each frame's values refer to: its step, if it has one."""
    valid: Bool[Array, " frame"]
    """False in gaps and padding, where the position stands still."""
    x_m: Float[Array, " frame"]
    y_m: Float[Array, " frame"]
    z_m: Float[Array, " frame"]
    floor: Int[Array, " frame"]
    heading_rad: Float[Array, " frame"]
    """The walking direction, clockwise from y; not wrapped."""
    step: Float[Array, " frame"]
    """1 where the frame holds a step, else 0."""
    length_m: Float[Array, " frame"]
    """The distance covered in the frame."""
    activity: Int[Array, " frame"]
    """Index into `ACTIVITIES`, or -1."""
    pose: Int[Array, " frame"]
    """Index into `POSES`, or -1."""
    turn_rad: Float[Array, " frame"]
    """During a turn, its whole angle, clockwise; else 0."""
    turn_quarters: Int[Array, " frame"]
    """During a turn, its class in right angles, clockwise; else 0."""
    door: Bool[Array, " frame"]
    magnetic_north: Bool[Array, ""]
    """Whether y is magnetic north, and not the first walking direction or a known heading."""
    attitude: Float[Array, "time 4"] | None
    """w, x, y, z at every sample. Under `jit` it costs nothing unless it is used."""


def start_walk(params: Params, signals: Signals, stages: Stages) -> Walk:
    sensors = split_signals(signals)
    dtype = sensors.pressure_hpa.dtype
    params = jax.tree.map(lambda value: jnp.asarray(value, dtype), params)
    chosen = {stage: options[getattr(stages, stage)] for stage, options in IMPLEMENTATIONS.items()}
    return Walk(params, sensors, jax.tree.map(jnp.asarray, signals.known), chosen)


def estimate(params: Params, signals: Signals, stages: Stages) -> Estimate:
    """Track one recording. Pure: use it under `jax.jit`, `jax.vmap` and `jax.grad`."""
    walk = start_walk(params, signals, stages)
    known = {} if walk.known is None else walk.known._asdict()
    length_m = walk.moves.length_m
    heading_rad = walk.moves.heading_rad + walk.heading.offset_rad
    corrected_deg = jnp.degrees(heading_rad + walk.rotation_rad)
    start_rad = jnp.radians(shift_onto(corrected_deg, known.get("heading_deg")))
    rotation_rad = walk.rotation_rad + start_rad
    moves = paths.rotate_segments(paths.displacements(length_m, heading_rad), rotation_rad)
    x_m, y_m = paths.integrate(moves)
    own_frame = walk.known is not None and jnp.isfinite(walk.known.heading_deg).any()
    return Estimate(
        sample=_reference_samples(walk),
        valid=walk.valid,
        x_m=x_m + shift_onto(x_m, known.get("x_m")),
        y_m=y_m + shift_onto(y_m, known.get("y_m")),
        z_m=walk.height.z_m + shift_onto(walk.height.z_m, known.get("z_m")),
        floor=walk.height.floor + shift_onto(walk.height.floor, known.get("floor")),
        heading_rad=heading_rad + rotation_rad,
        step=walk.steps.weight,
        length_m=length_m,
        activity=jnp.where(walk.valid, walk.recognition.activity, -1),
        pose=jnp.where(walk.valid, walk.recognition.pose, -1),
        turn_rad=walk.turns.angle_rad,
        turn_quarters=walk.turns.quarters,
        door=walk.doors & walk.valid,
        magnetic_north=walk.heading.magnetic & jnp.logical_not(own_frame),
        attitude=_world_attitude(walk, rotation_rad)[: jnp.shape(signals.acc)[0]],
    )


def _reference_samples(walk: Walk) -> Array:
    """A frame's step; else its last sample, or its first if the frame opens a run."""
    present = walk.sensors.samples_present
    edge = jnp.where(windows.shift(walk.valid, 1) & walk.valid, present - 1, -present % FRAME)
    return jnp.arange(len(edge)) * FRAME + jnp.where(
        walk.steps.weight > 0.5, walk.steps.place, edge
    )


def _world_attitude(walk: Walk, rotation_rad: Array) -> Array:
    turn_rad = rotation_rad + walk.heading.offset_rad + walk.facing_rad - walk.facing_level_rad
    w, x, y, z = map(windows.per_sample, quaternions.from_heading(turn_rad))
    return jnp.stack(quaternions.multiply((w, x, y, z), walk.attitude.quaternion), 1)
