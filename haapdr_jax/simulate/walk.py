"""A route to a recording, with everything that is true about it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.io.recording import Recording
from haapdr_jax.simulate.door import Door
from haapdr_jax.simulate.legs import Leg, Mark, Plan
from haapdr_jax.simulate.motion import Motion, move
from haapdr_jax.simulate.noise import Floats, stream
from haapdr_jax.simulate.routes import STOREY_M
from haapdr_jax.simulate.sensors import Sensors
from haapdr_jax.simulate.timeline import lay_out
from haapdr_jax.simulate.walker import Walker

TRUTH_HZ = 10
LABEL_SCHEMA = {"start_s": float, "end_s": float, "activity": str, "pose": str, "event": str}


@dataclass(frozen=True, eq=False)
class SimulatedWalk:
    recording: Recording
    truth: pl.DataFrame
    """At 10 Hz: the walker's `t_s`, `x_m`, `y_m`, `z_m`, `floor` and the phone's `qw` to `qz`."""
    waypoints: pl.DataFrame
    """`t_s`, `x_m`, `y_m`, `z_m`, `floor` at the marks, or else wherever a leg starts or ends."""
    labels: pl.DataFrame
    """`start_s`, `end_s`, and either `activity` with `pose`, covering the walk, or `event`."""
    step_times_s: Floats
    """The crests of the vertical acceleration's fundamental."""
    distance_m: float
    """Measured horizontally."""
    walker: Walker
    sensors: Sensors

    @property
    def steps(self) -> int:
        return len(self.step_times_s)

    def write(self, folder: str | Path, dense: bool = False) -> Path:
        """Write a recording's folder. Its truth is the waypoints, or the whole path if `dense`."""
        folder, recording = Path(folder), self.recording
        columns: dict[str, np.ndarray] = {"t_s": recording.t_s}
        for sensor in ("acc", "gyr", "mag"):
            if (values := getattr(recording, sensor)) is not None:
                columns |= {f"{sensor}_{axis}": values[:, i] for i, axis in enumerate("xyz")}
        if recording.pressure_hpa is not None:
            columns["pressure_hpa"] = recording.pressure_hpa
        folder.mkdir(parents=True, exist_ok=True)
        pl.DataFrame(columns).write_parquet(folder / "sensors.parquet")
        (self.truth if dense else self.waypoints).write_parquet(folder / "truth.parquet")
        self.labels.write_parquet(folder / "labels.parquet")
        return folder


def simulate(
    route: Iterable[Leg | Mark],
    seed: int = 0,
    *,
    walker: Walker | None = None,
    sensors: Sensors | None = None,
    start_heading_deg: float = 0.0,
    name: str = "simulated",
    storey_m: float = STOREY_M,
) -> SimulatedWalk:
    """Walk `route` from (0, 0, 0). `seed` draws the noise, and the walker and sensors not given.

    `storey_m` only numbers the floors in the truth.
    """
    if not storey_m > 0:
        raise UsageError(f"storey_m is {storey_m}: give a height above 0.")
    walker, sensors = walker or Walker.draw(seed), sensors or Sensors.draw(seed)
    plans: list[Plan] = []
    marks, doors = set(), stream(seed, "doors")
    for leg in route:
        if isinstance(leg, Mark):
            marks.add(len(plans) + 0.5 * leg.halfway)
        else:
            plans.append((leg.drawn(doors) if isinstance(leg, Door) else leg).plan(walker))
    if not plans:
        raise UsageError("The route is empty: give at least one leg, such as Walk(10).")
    timeline = lay_out(plans, walker.cadence_hz)
    motion = move(timeline, walker, seed, start_heading_deg)
    truth = _truth(motion, storey_m)
    waypoints = timeline.bounds
    if marks:
        rows = np.interp(list(marks), np.arange(len(waypoints)), waypoints)
        waypoints = np.unique(rows.astype(int))
    return SimulatedWalk(
        recording=sensors.record(motion, seed, name),
        truth=truth.gather_every(RATE_HZ // TRUTH_HZ),
        waypoints=truth[waypoints].select("t_s", "x_m", "y_m", "z_m", "floor"),
        labels=_labels(plans, motion.t_s[timeline.bounds], walker.grip.pose),
        step_times_s=motion.step_times_s,
        distance_m=float(np.hypot(*np.diff(motion.body_m[:, :2], axis=0).T).sum()),
        walker=walker,
        sensors=sensors,
    )


def _truth(motion: Motion, storey_m: float) -> pl.DataFrame:
    x_m, y_m, z_m = motion.body_m.T
    qx, qy, qz, qw = motion.attitude.as_quat().T
    # A landing belongs to the floor last visited.
    nearest = np.round(z_m / storey_m)
    arrived = np.abs(z_m / storey_m - nearest) < 0.25
    floor = nearest[np.maximum.accumulate(np.arange(len(z_m)) * arrived)].astype(np.int64)
    position = {"t_s": motion.t_s, "x_m": x_m, "y_m": y_m, "z_m": z_m, "floor": floor}
    return pl.DataFrame(position | {"qw": qw, "qx": qx, "qy": qy, "qz": qz})


def _labels(plans: Sequence[Plan], bounds_s: Floats, pose: str | None) -> pl.DataFrame:
    activities: list[list] = []
    events: list[list] = []
    for plan, start_s, end_s in zip(plans, bounds_s[:-1], bounds_s[1:], strict=True):
        if activities and activities[-1][2] == plan.activity:
            activities[-1][1] = end_s
        else:
            activities.append([start_s, end_s, plan.activity, pose, None])
        if plan.event:
            events.append([start_s, end_s, None, None, plan.event])
    return pl.DataFrame(activities + events, LABEL_SCHEMA, orient="row").sort(
        "start_s", maintain_order=True
    )
