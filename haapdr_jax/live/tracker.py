"""`Live`: samples in as they arrive, and the present position out."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.facts import checked_facts
from haapdr_jax.io.results.track import Track
from haapdr_jax.io.sensors.arrays import readings_of
from haapdr_jax.io.sensors.plausibility import check_duration
from haapdr_jax.live import saving
from haapdr_jax.live.aids import blank_piece, fix_rows, reading_rows
from haapdr_jax.live.finishing import whole_track
from haapdr_jax.live.opening import ground_of, opened
from haapdr_jax.live.programs import Program
from haapdr_jax.live.progress import Progress, UnusableStartError
from haapdr_jax.live.results import Event, Position, position_of
from haapdr_jax.mapping.map_files import read_map
from haapdr_jax.mapping.particle_filter.preparation import prepare
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.seeds import checked_seed

AnyMap = Map | str | os.PathLike[str] | None

_FACTS = ("start", "floor_heights_m", "lowest_floor", "body_height_m", "gnss")


class Live:
    """Track a walk while it goes on.

    Every 0.8 s the pipeline estimates the last 128 s anew, so the position profits from all that
    has been learnt since. Steps and events are settled about 7 s after they happen. Making a
    tracker compiles its program, which takes some seconds once in a process; no piece does.

    Args:
        pipeline: A `Pipeline` from `load_pipeline`, which also takes fitted parameters, or the
            name of a shipped one.
        start: Where the walk begins: any of `x_m` with `y_m`, `z_m`, `floor` and `heading_deg`.
        floor_heights_m: The level of each floor in rising order, such as `[0, 4.2, 7.8]`.
        lowest_floor: The number of the first floor of `floor_heights_m`.
        body_height_m: The walker's height, which scales the length of a step.
        gnss: Whether `push` will get satellite fixes.
        map: A `Map` or its folder. Positions are then in the site's frame.
        seed: The seed of the particle filter on a map.
        steady: Whether the axes stay put if the compass proves to have been over 25° off at the
            start. If not, y always points north, and the position then swings round the start.
        history: Whether to keep the path for `finish`. It takes 20 MB of temporary files a day.
        name: What the track and messages call the walk.

    Raises:
        UsageError: An argument is not understood.

    Examples:
        >>> import haapdr_jax as hp
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> walk, live = simulate([Straight(10)]).recording, hp.Live("plain")
        >>> for at in range(0, len(walk.t_s), 25):
        ...     piece = slice(at, at + 25)
        ...     events = live.push(walk.t_s[piece], walk.acc[piece], gyr=walk.gyr[piece])
        >>> 8 < live.position.y_m < 12, 8 < live.finish().summary["distance_m"] < 12
        (True, True)
    """

    def __init__(
        self,
        pipeline: Pipeline | str = "default",
        *,
        start: Mapping[str, float] | None = None,
        floor_heights_m: Sequence[float] | None = None,
        lowest_floor: int = 0,
        body_height_m: float | None = None,
        gnss: bool = False,
        map: AnyMap = None,
        seed: int = 0,
        steady: bool = True,
        history: bool = True,
        name: str = "live",
    ) -> None:
        if not isinstance(pipeline, Pipeline | str):
            raise UsageError(f"Live got a {type(pipeline).__name__}. Give a pipeline or its name.")
        if not isinstance(map, Map | str | os.PathLike | None):
            raise UsageError(f"map is a {type(map).__name__}. Give a Map or its folder.")
        keys = {"floor_heights_m": floor_heights_m, "lowest_floor": lowest_floor, "gnss": gnss}
        self._facts = checked_facts(keys | {"start": start, "body_height_m": body_height_m})
        self._pipeline = load_pipeline(pipeline) if isinstance(pipeline, str) else pipeline
        self._map = read_map(map) if isinstance(map, str | os.PathLike) else map
        self._options: dict[str, Any] = {"seed": checked_seed(seed), "steady": steady}
        self._options |= {"history": bool(history), "name": str(name)}
        self._walk = self._new_walk()
        self._program = Program(self._pipeline, ground_of(self._map, self._facts.gnss))
        self._program(self._walk.state, blank_piece(self._walk.state))

    def _new_walk(self) -> Progress:
        given = self._options
        state, placement = opened(
            self._pipeline, self._facts, self._map, given["seed"], given["steady"]
        )
        return Progress(given["name"], state, placement, given["history"])

    def push(
        self,
        t_s: ArrayLike,
        acc: ArrayLike,
        gyr: ArrayLike | None = None,
        mag: ArrayLike | None = None,
        pressure_hpa: ArrayLike | None = None,
        *,
        gnss: Any = None,
        wifi: Any = None,
    ) -> list[Event]:
        """Take in the next samples. A piece may have any size and rate.

        Args:
            t_s: The times in seconds from any origin, or as NumPy datetimes, with shape [time].
            acc: The acceleration in m/s², including gravity, with shape [time, 3]. Put NaN where
                a sensor gave no sample. The axes are those of `from_arrays`.
            gyr: The angular velocity in rad/s, with shape [time, 3].
            mag: The magnetic field in µT, with shape [time, 3].
            pressure_hpa: The air pressure in hPa, with shape [time].
            gnss: New satellite fixes, as `from_arrays` takes them.
            wifi: New Wi-Fi readings for a map, as a table or a dictionary of the columns `t_s`,
                `bssid`, `rssi_dbm` and perhaps `age_s`.

        Returns:
            The steps and other events that these samples have settled. Each comes only once.

        Raises:
            InputError: The piece cannot be used. Nothing of it is taken in, and the next piece
                may follow. If the first 3 s prove unusable as a whole, the walk begins anew.
            UsageError: The walk has ended, or the tracker was not made for fixes or scans.
        """
        walk = self._walk
        if walk.ended:
            raise UsageError(f"{walk.name} has ended. Make a new Live for another walk.")
        if gnss is not None and not self._facts.gnss:
            raise UsageError("This tracker takes no fixes. Make it with Live(gnss=True).")
        if wifi is not None and self._map is None:
            raise UsageError("Wi-Fi scans need a map. Make the tracker with Live(map=...).")
        if np.size(t_s) == 0:
            # An empty poll has no shapes to check, but may bring fixes or scans.
            acc, gyr, mag, pressure_hpa = np.empty((0, 3)), None, None, None
        names = prepare(self._map).access_points if self._map else {}
        try:
            walk.add(
                readings_of(t_s, acc, gyr, mag, pressure_hpa),
                None if gnss is None else fix_rows(gnss),
                None if wifi is None else reading_rows(wifi, names),
            )
        except InputError as error:
            raise InputError(f"{walk.name}, after {walk.duration_s:.1f} s: {error}") from None
        try:
            return walk.catch_up(self._program)
        except UnusableStartError as error:
            self._walk = self._new_walk()
            raise InputError(str(error)) from None

    @property
    def position(self) -> Position | None:
        """Where the walker is at the latest sample, or None until that is known."""
        walk, clock = self._walk, self._walk.arrivals.clock
        return position_of(walk.state, clock, walk.placement) if clock.edges else None

    @property
    def warnings(self) -> list[str]:
        """A sentence for each kind of fault, from when it first occurred."""
        return list(self._walk.warnings.values())

    def flush(self) -> list[Event]:
        """End the walk, and settle its last seconds. `finish` does so by itself.

        Returns:
            The events that `push` has not given yet.
        """
        return self._walk.end(self._program)

    def finish(self) -> Track:
        """End the walk, and give the whole of it.

        Returns:
            A `Track` with the steps and events that were settled. Its path has up to two minutes
            of hindsight, so it is smoother than the positions were.

        Raises:
            InputError: There is less than a second of samples.
            UsageError: The tracker was made with `history=False`.
        """
        walk = self._walk
        if walk.history is None:
            raise UsageError("This tracker has kept no history. Make it with Live(history=True).")
        try:
            check_duration(walk.duration_s)
        except InputError as error:
            raise InputError(f"{walk.name}: {error}") from None
        self.flush()
        return whole_track(walk, self._pipeline, self._map)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tracker to a file, from which `restore` goes on exactly. Nothing is pickled.

        Args:
            path: The file, which is replaced as a whole. Only the history in it grows with time.
        """
        facts = {key: getattr(self._facts, key) for key in _FACTS}
        about = {"pipeline": saving.described(self._pipeline), "map": _described(self._map)}
        arguments = {"arguments": facts | self._options}
        saving.write_tracker(path, about | arguments | self._walk.contents())

    @classmethod
    def restore(
        cls, path: str | os.PathLike[str], pipeline: Pipeline | None = None, *, map: AnyMap = None
    ) -> "Live":
        """Go on with a tracker that `save` wrote.

        Args:
            path: The file.
            pipeline: By default the one that it had. Stages or weights of your own are not in the
                file, and must be given again.
            map: The map that it had, if any.

        Returns:
            The tracker.

        Raises:
            InputError: The file cannot be read, or is damaged.
            UsageError: A pipeline or a map is missing, or the map is another.
        """
        saved = saving.read_tracker(path)
        site_map = read_map(map) if isinstance(map, str | os.PathLike) else map
        try:
            if saved["map"] != _described(site_map):
                had = "another map or none" if site_map else "a map"
                raise UsageError(f"{path} was tracked with {had}. Give the same as map=.")
            keys = saved["arguments"]
            keys["floor_heights_m"] = keys["floor_heights_m"] or None
            live = cls(
                pipeline or saving.pipeline_of(saved["pipeline"], path), map=site_map, **keys
            )
            live._walk.load(saved)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise saving.damaged(path, error) from None
        return live


def _described(site_map: Map | None) -> list[Any] | None:
    """Enough to tell one map from another."""
    if site_map is None:
        return None
    return [[*site_map.floors], len(site_map._access_points), *prepare(site_map).origin_m.tolist()]
