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
from haapdr_jax.simulate.legs import Kinematics, Leg, Mark, Pace
from haapdr_jax.simulate.motion import Motion, move
from haapdr_jax.simulate.noise import Floats, stream
from haapdr_jax.simulate.routes import STOREY_M
from haapdr_jax.simulate.sensors import SensorModel
from haapdr_jax.simulate.timeline import lay_out
from haapdr_jax.simulate.walker import Walker

TRUTH_HZ = 10
LABEL_SCHEMA = {"start_s": float, "end_s": float, "activity": str, "pose": str, "event": str}


@dataclass(frozen=True, eq=False)
class SimulatedWalk:
    """A simulated recording, with everything that is true about it.

    Attributes:
        recording: The sensors' readings at 50 Hz, ready for `haapdr_jax.track`.
        truth: A table at 10 Hz. It has the walker's `t_s`, `x_m`, `y_m`, `z_m` and `floor`, and the
            phone's attitude in `qw`, `qx`, `qy` and `qz`.
        waypoints: A table with `t_s`, `x_m`, `y_m`, `z_m` and `floor`. It has a row at each `Mark`,
            or without marks wherever a leg starts or ends.
        labels: A table with `start_s` and `end_s`. The rows with `activity` and `pose` cover the
            walk, and the rows with `event` mark its doors and turns.
        step_times_s: The time of each step, taken as the crest of the vertical acceleration's
            fundamental.
        distance_m: The length of the path, measured horizontally, without any `Ride`.
        walker: The walker that was given or drawn.
        sensors: The sensor model that was given or drawn.

    Examples:
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> walk = simulate([Straight(10)])
        >>> walk.waypoints.columns
        ['t_s', 'x_m', 'y_m', 'z_m', 'floor']
        >>> sorted(path.name for path in walk.write("my-walk").iterdir())
        ['labels.parquet', 'sensors.parquet', 'truth.parquet']
    """

    recording: Recording
    truth: pl.DataFrame
    waypoints: pl.DataFrame
    labels: pl.DataFrame
    step_times_s: Floats
    distance_m: float
    walker: Walker
    sensors: SensorModel

    @property
    def steps(self) -> int:
        """The true number of steps."""
        return len(self.step_times_s)

    def write(self, folder: str | Path, dense: bool = False) -> Path:
        """Writes the walk as a recording's folder, for `haapdr track` and `haapdr evaluate`.

        Args:
            folder: The folder, which is made if it does not exist.
            dense: Whether the truth table holds the whole path, and not only the waypoints.

        Returns:
            The folder.
        """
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
    route: Iterable[Leg | Mark | Pace],
    seed: int = 0,
    *,
    walker: Walker | None = None,
    sensors: SensorModel | None = None,
    start_heading_deg: float = 0.0,
    name: str = "simulated",
    storey_m: float = STOREY_M,
) -> SimulatedWalk:
    """Simulates a walk along a route, and what a phone's sensors record of it.

    The walk starts at (0, 0, 0), and magnetic north is y. The same arguments always give the same
    walk.

    Args:
        route: The legs in order, such as `Straight`, `Turn` and `Stairs`, and any marks and
            changes of pace.
        seed: Draws the noise, and also the walker and the sensors if they are not given.
        walker: The person who walks. The default is `Walker.draw(seed)`.
        sensors: The phone and its surroundings. The default is `SensorModel.draw(seed)`.
        start_heading_deg: The direction in which the walker faces at first, clockwise from y.
        name: The name of the recording.
        storey_m: The height of a storey, which serves only to number the floors in the truth.

    Returns:
        The recording with its truth and its labels.

    Raises:
        UsageError: If the route has no leg, or `storey_m` is not above 0.

    Examples:
        >>> from haapdr_jax.simulate import Stand, Straight, simulate
        >>> walk = simulate([Stand(2), Straight(10)], seed=7, start_heading_deg=90)
        >>> round(walk.waypoints["x_m"][-1], 1)
        10.0
        >>> walk.labels["activity"].to_list()
        ['still', 'walk']
    """
    if not storey_m > 0:
        raise UsageError(f"storey_m is {storey_m}: give a height above 0.")
    walker, sensors = walker or Walker.draw(seed), sensors or SensorModel.draw(seed)
    plans: list[Kinematics] = []
    marks, doors = set(), stream(seed, "doors")
    paced = walker
    for leg in route:
        if isinstance(leg, Mark):
            marks.add(len(plans) + 0.5 * leg.halfway)
        elif isinstance(leg, Pace):
            paced = walker.paced(leg.factor, leg.running)
        else:
            plans.append((leg.drawn(doors) if isinstance(leg, Door) else leg).plan(paced))
    if not plans:
        raise UsageError("The route is empty: give at least one leg, such as Straight(10).")
    timeline = lay_out(plans, walker.cadence_hz)
    motion = move(timeline, walker, seed, start_heading_deg)
    riding = timeline.during("vehicle")
    truth = _truth(motion, storey_m, riding)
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
        distance_m=float(np.hypot(*np.diff(motion.body_m[:, :2], axis=0).T)[~riding].sum()),
        walker=walker,
        sensors=sensors,
    )


def _truth(motion: Motion, storey_m: float, riding: np.ndarray) -> pl.DataFrame:
    x_m, y_m, z_m = motion.body_m.T
    qx, qy, qz, qw = motion.attitude.as_quat().T
    storeys = (z_m - np.cumsum(np.append(0, np.diff(z_m) * riding))) / storey_m
    # A landing belongs to the floor last visited.
    nearest = np.round(storeys)
    arrived = np.abs(storeys - nearest) < 0.25
    floor = nearest[np.maximum.accumulate(np.arange(len(z_m)) * arrived)].astype(np.int64)
    position = {"t_s": motion.t_s, "x_m": x_m, "y_m": y_m, "z_m": z_m, "floor": floor}
    return pl.DataFrame(position | {"qw": qw, "qx": qx, "qy": qy, "qz": qz})


def _labels(plans: Sequence[Kinematics], bounds_s: Floats, pose: str | None) -> pl.DataFrame:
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
